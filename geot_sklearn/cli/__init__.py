"""The ``geot-sklearn`` command. Its flags are public; nothing in this package is."""

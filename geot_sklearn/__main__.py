"""Runs the command line as ``python -m geot_sklearn``."""

import sys

if __name__ == "__main__":
    from geot_sklearn.cli._main import main

    sys.exit(main())

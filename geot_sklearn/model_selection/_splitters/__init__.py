"""The spatial splitters, one scheme a file."""

"""What every other package needs. Nothing in this package is public."""

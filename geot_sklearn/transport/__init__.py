"""Solvers: arrays in, arrays out. Nothing in this package is public."""

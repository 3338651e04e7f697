"""Locations, distances and neighbours. Nothing in this package is public."""

"""Kriging, and regression kriging around any regressor."""

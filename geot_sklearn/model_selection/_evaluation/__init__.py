"""Folds, out-of-fold predictions, and their scores."""

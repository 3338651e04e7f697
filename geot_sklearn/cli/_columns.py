"""The former home of `choose_features`."""

from geot_sklearn.io._screening import choose_features

__all__ = ["choose_features"]

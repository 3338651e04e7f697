"""The former home of `Outlines`."""

from geot_sklearn.space._edge_distances import Outlines

__all__ = ["Outlines"]

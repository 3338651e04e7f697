"""From a fitted model to a map that says where it can be trusted."""

from geot_sklearn.mapping._applicability import AreaOfApplicability
from geot_sklearn.mapping._regressor import MapRegressor
from geot_sklearn.mapping._write_map import write_map

__all__ = ["AreaOfApplicability", "MapRegressor", "write_map"]

"""From a fitted model to a map that says where it can be trusted."""

from geot_sklearn.mapping._applicability import AreaOfApplicability
from geot_sklearn.mapping._regressor import MapRegressor

__all__ = ["AreaOfApplicability", "MapRegressor"]

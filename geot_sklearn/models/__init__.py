"""Spatial regressors with the scikit-learn interface."""

from geot_sklearn.models._forest import ForestRegressor
from geot_sklearn.models._gwr import GWRRegressor
from geot_sklearn.models._kriging._regression_kriging import RegressionKriging
from geot_sklearn.models._kriging._regressor import KrigingRegressor
from geot_sklearn.models._linear import LinearRegressor
from geot_sklearn.models._mgwr import MGWRRegressor
from geot_sklearn.models._sar import SARRegressor
from geot_sklearn.models._sem import SEMRegressor
from geot_sklearn.models._slx import SLXRegressor

__all__ = [
    "ForestRegressor",
    "GWRRegressor",
    "KrigingRegressor",
    "LinearRegressor",
    "MGWRRegressor",
    "RegressionKriging",
    "SARRegressor",
    "SEMRegressor",
    "SLXRegressor",
]

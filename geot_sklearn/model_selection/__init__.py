"""Spatial splitters, pooled cross-validation and search, and the comparison of models."""

from geot_sklearn.model_selection._blocks import SpatialBlockKFold
from geot_sklearn.model_selection._buffered import Buffered
from geot_sklearn.model_selection._clusters import SpatialClusterKFold
from geot_sklearn.model_selection._compare import compare_models
from geot_sklearn.model_selection._comparison import Comparison
from geot_sklearn.model_selection._cross_val import cross_val_ot
from geot_sklearn.model_selection._distances import FoldDistances, fold_distances
from geot_sklearn.model_selection._knndm import KNNDMKFold
from geot_sklearn.model_selection._nndm import NNDMLeaveOneOut
from geot_sklearn.model_selection._predictions import compare_predictions
from geot_sklearn.model_selection._scales import ScaleComparison, compare_scales
from geot_sklearn.model_selection._search import PooledSearchCV
from geot_sklearn.model_selection._spacetime import SpaceTimeSplit
from geot_sklearn.model_selection._variogram import autocorrelation_range
from geot_sklearn.model_selection._zones import make_zones

__all__ = [
    "Buffered",
    "Comparison",
    "FoldDistances",
    "KNNDMKFold",
    "NNDMLeaveOneOut",
    "PooledSearchCV",
    "ScaleComparison",
    "SpaceTimeSplit",
    "SpatialBlockKFold",
    "SpatialClusterKFold",
    "autocorrelation_range",
    "compare_models",
    "compare_predictions",
    "compare_scales",
    "cross_val_ot",
    "fold_distances",
    "make_zones",
]

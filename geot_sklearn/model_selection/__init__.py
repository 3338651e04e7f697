"""Spatial splitters, pooled cross-validation and search, and the comparison of models."""

from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._of_models import compare_models
from geot_sklearn.model_selection._comparing._of_predictions import compare_predictions
from geot_sklearn.model_selection._comparing._scales import ScaleComparison, compare_scales
from geot_sklearn.model_selection._comparing._zones import make_zones
from geot_sklearn.model_selection._cross_val import cross_val_ot
from geot_sklearn.model_selection._search import PooledSearchCV
from geot_sklearn.model_selection._splitters._blocks import SpatialBlockKFold
from geot_sklearn.model_selection._splitters._buffered import Buffered
from geot_sklearn.model_selection._splitters._clusters import SpatialClusterKFold
from geot_sklearn.model_selection._splitters._distances import FoldDistances, fold_distances
from geot_sklearn.model_selection._splitters._knndm import KNNDMKFold
from geot_sklearn.model_selection._splitters._nndm import NNDMLeaveOneOut
from geot_sklearn.model_selection._splitters._spacetime import SpaceTimeSplit
from geot_sklearn.model_selection._splitters._variogram import autocorrelation_range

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

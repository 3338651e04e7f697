from ._comparing._comparison import Comparison
from ._comparing._of_forecasts import compare_forecasts
from ._comparing._of_models import compare_models
from ._comparing._of_predictions import compare_predictions
from ._comparing._scales import ScaleComparison, compare_scales
from ._comparing._zones import make_zones
from ._cross_val import cross_val_ot
from ._forward import ForwardSelector
from ._search import PooledSearchCV
from ._search_spatial import SpatialSearchCV
from ._splitters._blocks import SpatialBlockKFold
from ._splitters._buffered import Buffered
from ._splitters._clusters import SpatialClusterKFold
from ._splitters._distances import FoldDistances, fold_distances
from ._splitters._knndm import KNNDMKFold
from ._splitters._nndm import NNDMLeaveOneOut
from ._splitters._repeated import Repeated
from ._splitters._shuffle import SpatialShuffleSplit, spatial_train_test_split
from ._splitters._spacetime import SpaceTimeSplit
from ._splitters._variogram import autocorrelation_range
from ._with_locations import WithLocations

__all__ = [
    "Buffered",
    "Comparison",
    "FoldDistances",
    "ForwardSelector",
    "KNNDMKFold",
    "NNDMLeaveOneOut",
    "PooledSearchCV",
    "Repeated",
    "ScaleComparison",
    "SpaceTimeSplit",
    "SpatialBlockKFold",
    "SpatialClusterKFold",
    "SpatialSearchCV",
    "SpatialShuffleSplit",
    "WithLocations",
    "autocorrelation_range",
    "compare_forecasts",
    "compare_models",
    "compare_predictions",
    "compare_scales",
    "cross_val_ot",
    "fold_distances",
    "make_zones",
    "spatial_train_test_split",
]

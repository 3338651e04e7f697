"""The spatial splitters, one scheme a file."""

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
    "FoldDistances",
    "KNNDMKFold",
    "NNDMLeaveOneOut",
    "SpaceTimeSplit",
    "SpatialBlockKFold",
    "SpatialClusterKFold",
    "autocorrelation_range",
    "fold_distances",
]

"""Score and compare spatial models with optimal transport in scikit-learn."""

from geot_sklearn import _moved
from geot_sklearn.metrics import (
    LocalTransport,
    PermutationResult,
    RasterTransport,
    Transport,
    evaluate_forecast,
    hotspot_error,
    hotspot_transport,
    local_ot_error,
    local_ot_transport,
    make_hotspot_scorer,
    make_ot_scorer,
    ot_error,
    ot_permutation_test,
    ot_transport,
    raster_ot_error,
    raster_ot_transport,
    residual_moran,
    unpaired_ot_error,
    unpaired_ot_transport,
)
from geot_sklearn.model_selection import compare_models

__version__ = "0.1.0"

_moved.install()

__all__ = [
    "LocalTransport",
    "PermutationResult",
    "RasterTransport",
    "Transport",
    "compare_models",
    "evaluate_forecast",
    "hotspot_error",
    "hotspot_transport",
    "local_ot_error",
    "local_ot_transport",
    "make_hotspot_scorer",
    "make_ot_scorer",
    "ot_error",
    "ot_permutation_test",
    "ot_transport",
    "raster_ot_error",
    "raster_ot_transport",
    "residual_moran",
    "unpaired_ot_error",
    "unpaired_ot_transport",
]

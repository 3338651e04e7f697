"""The errors, their transport plans and their scorers; all are also at the top level."""

from geot_sklearn.metrics._detection import DetectionTransport
from geot_sklearn.metrics._forecast import evaluate_forecast
from geot_sklearn.metrics._hotspots import hotspot_error, hotspot_transport
from geot_sklearn.metrics._kernel import kernel_error
from geot_sklearn.metrics._local import auto_reach, local_ot_error, local_ot_transport
from geot_sklearn.metrics._local_result import LocalTransport
from geot_sklearn.metrics._moran import residual_moran
from geot_sklearn.metrics._paired import ot_error, ot_transport
from geot_sklearn.metrics._permutation import PermutationResult, ot_permutation_test
from geot_sklearn.metrics._raster import (
    LocalRasterTransport,
    RasterTransport,
    raster_ot_error,
    raster_ot_transport,
)
from geot_sklearn.metrics._result import Transport
from geot_sklearn.metrics._scorers import (
    make_hotspot_scorer,
    make_kernel_scorer,
    make_local_ot_scorer,
    make_ot_scorer,
)
from geot_sklearn.metrics._unpaired import unpaired_ot_error, unpaired_ot_transport

__all__ = [
    "DetectionTransport",
    "LocalRasterTransport",
    "LocalTransport",
    "PermutationResult",
    "RasterTransport",
    "Transport",
    "auto_reach",
    "evaluate_forecast",
    "hotspot_error",
    "hotspot_transport",
    "kernel_error",
    "local_ot_error",
    "local_ot_transport",
    "make_hotspot_scorer",
    "make_kernel_scorer",
    "make_local_ot_scorer",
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

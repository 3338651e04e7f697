"""Handing locations to estimators that take them as ``geometry=``."""

from __future__ import annotations

import inspect
from typing import Any

from sklearn.utils.metadata_routing import get_routing_for_object

from geot_sklearn.space._locations import Locations, as_xy


def wants_geometry(estimator: Any, method: str) -> bool:
    """Tell whether a method asks for ``geometry``, as those of PySAL's estimators do."""
    parameter = inspect.signature(getattr(estimator, method)).parameters.get("geometry")
    if parameter is not None and parameter.default is parameter.empty:
        return True
    try:
        return bool(get_routing_for_object(estimator).consumes(method, ["geometry"]))
    except NotImplementedError:  # a meta-estimator that does not route
        return False


def as_geoseries(locations: Locations) -> Any:
    """Return locations in the form that ``geometry=`` takes."""
    import geopandas

    if locations.coords.shape[1] > 2:
        raise ValueError(
            "Locations in three or more dimensions must be columns of X, named in coords."
        )
    shapes = locations.geometry
    if shapes is None:
        shapes = geopandas.points_from_xy(*as_xy(locations.coords).T)
    return geopandas.GeoSeries(shapes, index=locations.labels, crs=locations.crs)

"""Who takes locations as ``geometry=``, and in what form.

A method gets the locations if it has a ``geometry`` parameter, unless its metadata request
declines them. This package's own objects take them as `Locations`; all others get a
GeoSeries, as PySAL's expect.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from sklearn import get_config
from sklearn.frozen import FrozenEstimator
from sklearn.utils.metadata_routing import get_routing_for_object

from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_xy


def takes_geometry(estimator: Any, method: str) -> bool:
    """Tell whether a method itself asks for ``geometry``."""
    parameter = _parameters(estimator, method).get("geometry")
    if parameter is None:
        return False
    if parameter.default is parameter.empty:
        return True
    if isinstance(estimator, UsesLocations):
        return estimator.coords is None
    requests = getattr(getattr(estimator, "_metadata_request", None), method, None)
    return getattr(requests, "requests", {}).get("geometry") is not False


def wants_geometry(estimator: Any, method: str) -> bool:
    """Tell whether a method asks for ``geometry``, for itself or to route it to a part."""
    if takes_geometry(estimator, method):
        return True
    kinds = {parameter.kind for parameter in _parameters(estimator, method).values()}
    return (
        get_config()["enable_metadata_routing"]
        and inspect.Parameter.VAR_KEYWORD in kinds
        # Some routers cannot be asked at all, so ask only where the answer may be yes.
        and any("geometry" in _parameters(part, method) for part in parts(estimator))
        and _requests_geometry(estimator, method)
    )


def respond(estimator: Any, X: Any, method: str, where: Callable[[], Any]) -> Any:
    """Call a fitted estimator, with the locations from ``where`` if it wants them."""
    found = where() if wants_geometry(estimator, method) else None
    extra = {} if found is None else {"geometry": as_geometry(found, estimator, labels_of(X))}
    return getattr(estimator, method)(X, **extra)


def as_geometry(locations: Any, receiver: Any, labels: Any = None) -> Any:
    """Return locations as the receiver takes ``geometry=``, beside an X with ``labels``."""
    if not isinstance(locations, Locations):
        return locations
    if labels is not None:
        locations = replace(locations, labels=labels)
    if is_own(receiver):
        return locations
    if any(kind.__module__.startswith("gwlearn.") for kind in type(receiver).__mro__):
        locations = replace(locations, geometry=None)  # it refuses any shapes but points
    return as_geoseries(locations)


def as_geoseries(locations: Locations) -> Any:
    """Return locations as shapes."""
    import geopandas

    if locations.coords.shape[1] > 2:
        raise ValueError(
            "Locations in three or more dimensions must be columns of X, named in coords."
        )
    shapes = locations.geometry
    if shapes is None:
        shapes = geopandas.points_from_xy(*as_xy(locations.coords).T)
    return geopandas.GeoSeries(shapes, index=locations.labels, crs=locations.crs)


def parts(value: Any, closed: Callable[[Any], bool] = lambda _: False) -> Iterator[Any]:
    """Yield an estimator, and every estimator, splitter and scorer within it.

    Those in a grid of parameters count too. What is ``closed``, or frozen, is not entered.
    """
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from parts(item, closed)
    elif is_estimator(value):
        yield value
        if not closed(value) and not isinstance(value, FrozenEstimator):
            yield from parts(value.get_params(deep=False), closed)
    elif not isinstance(value, type) and (callable(value) or hasattr(value, "get_n_splits")):
        yield value


def is_own(part: Any) -> bool:
    """Tell whether a part is of a class of this package, or of a subclass of one."""
    return any(kind.__module__.startswith("geot_sklearn.") for kind in type(part).__mro__)


def is_own_model(part: Any) -> bool:
    """Tell whether a part is one of our regressors, which take their locations within X."""
    return isinstance(part, UsesLocations) and "geometry" not in _parameters(part, "fit")


def is_spatial_scorer(part: Any) -> bool:
    """Tell whether a part is one of our scorers."""
    return callable(part) and is_own(part) and "geometry" in _parameters(part, "__call__")


def is_spatial_splitter(part: Any) -> bool:
    """Tell whether a part is a splitter, of any library, that takes ``geometry``."""
    return hasattr(part, "get_n_splits") and "geometry" in _parameters(part, "split")


def geometry_for(cv: Any, method: str, locations: Locations | None) -> dict[str, Any]:
    """Return the ``geometry`` argument for a method of a splitter, if it takes one."""
    if locations is None or "geometry" not in _parameters(cv, method):
        return {}
    return {"geometry": as_geometry(locations, cv)}


def is_estimator(value: Any) -> bool:
    """Tell an estimator from any other parameter."""
    return (
        hasattr(value, "get_params") and hasattr(value, "fit") and not isinstance(value, type)
    )


def _parameters(estimator: Any, method: str) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(getattr(estimator, method)).parameters
    except (AttributeError, TypeError, ValueError):
        return {}


def _requests_geometry(estimator: Any, method: str) -> bool:
    try:
        return bool(get_routing_for_object(estimator).consumes(method, ["geometry"]))
    except (AttributeError, NotImplementedError):  # nothing is routed to it, or through it
        return False

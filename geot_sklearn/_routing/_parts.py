"""Which parts of an estimator have a use for the locations."""

from __future__ import annotations

from typing import Any

from geot_sklearn._routing._protocol import (
    is_estimator,
    is_own_model,
    is_spatial_scorer,
    is_spatial_splitter,
    parts,
    takes_geometry,
)
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import positions_among_features
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._crs import as_crs

_METHODS = ("fit", "predict", "predict_proba", "decision_function", "transform")


def asks_for_geometry(part: Any) -> bool:
    """Tell whether another library's estimator takes ``geometry=``."""
    return (
        is_estimator(part)
        and not isinstance(part, UsesLocations)
        and any(takes_geometry(part, method) for method in ("fit", "predict", "transform"))
    )


def may_use_locations(estimator: Any) -> bool:
    """Tell whether any part reads locations, from whatever source."""
    return any(
        isinstance(part, UsesLocations) or _is_spatial_cv(part) or asks_for_geometry(part)
        for part in parts(estimator)
    )


def lacks_locations(estimator: Any) -> bool:
    """Tell whether any estimator within has no way to find its locations in columns."""
    return any(
        part.coords is None if isinstance(part, UsesLocations) else asks_for_geometry(part)
        for part in parts(estimator, _has_coords)
    )


def shares_locations(part: Any, X: Any, rows: RowLocations) -> bool:
    """Tell whether one of our estimators names no locations, or names those of the call."""
    if not isinstance(part, UsesLocations):
        return False
    if rows.locations is None:
        return part.coords is None and uses_shapes_or_labels(part)
    if part.coords is None:
        return True
    own, given = as_crs(part.crs), rows.locations.crs
    return (own is None or given is None or own == given) and rows.is_named_by(part.coords, X)


def uses_shapes_or_labels(model: Any) -> bool:
    """Tell whether a model's neighbours come from polygons, or from a libpysal graph."""
    weights = getattr(model, "weights", None)
    if isinstance(weights, str):
        return weights in ("queen", "rook")
    return any(kind.__module__.startswith("libpysal.") for kind in type(weights).__mro__)


def receivers(estimator: Any, X: Any, rows: RowLocations) -> list[Any]:
    """Return the parts that are to be given the locations of the rows of X."""

    def independent(part: Any) -> bool:
        return isinstance(part, UsesLocations) and not shares_locations(part, X, rows)

    return [
        part
        for part in parts(estimator, independent)
        if _is_spatial_cv(part) or shares_locations(part, X, rows) or asks_for_geometry(part)
    ]


def has_spatial_model(found: list[Any]) -> bool:
    """Tell whether these parts include a model, to which coordinates are no features."""
    return any(
        is_own_model(part) or (asks_for_geometry(part) and hasattr(type(part), "predict"))
        for part in found
    )


def with_coords(found: list[Any]) -> list[Any]:
    """Return those of our estimators among these parts that have ``coords``."""
    return [part for part in found if _has_coords(part)]


def forget_coords(estimator: Any, X: Any, rows: RowLocations) -> None:
    """Have the parts of a clone be handed the locations that they name, as columns may move."""
    for part in with_coords(receivers(estimator, X, rows)):
        part.coords = None


def with_context(estimator: Any) -> list[Any]:
    """Return the models within that hold a ``context``: more rows like those of X."""
    held = (part for part in parts(estimator) if getattr(part, "context", None) is not None)
    return [part for part in held if is_own_model(part)]


def coordinate_columns(found: list[Any], X: Any, rows: RowLocations) -> list[int]:
    """Return the columns to withhold from these receivers, counted without the geometry."""
    if not has_spatial_model(found):
        return []
    positions = rows.coordinates_in(X)
    for part in with_coords(found):
        positions += positions_among_features(X, part.coords)
    return list(dict.fromkeys(positions))


def runs_code_of(estimator: Any, *libraries: str) -> bool:
    """Tell whether an estimator fits and predicts by these libraries' code, not overridden."""
    return all(
        kind.__module__.partition(".")[0] in libraries
        for kind in type(estimator).__mro__
        if not vars(kind).keys().isdisjoint(_METHODS)
    )


def _is_spatial_cv(part: Any) -> bool:
    return is_spatial_scorer(part) or is_spatial_splitter(part)


def _has_coords(part: Any) -> bool:
    return isinstance(part, UsesLocations) and part.coords is not None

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
from geot_sklearn.space._columns import (
    UsesLocations,
    column_names,
    column_positions,
    names_columns,
)
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._geometry import geometry_columns


def asks_for_geometry(part: Any) -> bool:
    """Tell whether another library's estimator takes ``geometry=``."""
    return (
        is_estimator(part)
        and not isinstance(part, UsesLocations)
        and any(takes_geometry(part, method) for method in ("fit", "predict", "transform"))
    )


def is_judge(part: Any) -> bool:
    """Tell whether a part is a splitter or scorer that reads locations."""
    return is_spatial_scorer(part) or is_spatial_splitter(part)


def may_use_locations(estimator: Any) -> bool:
    """Tell whether any part reads locations, from whatever source."""
    return any(
        isinstance(part, UsesLocations) or is_judge(part) or asks_for_geometry(part)
        for part in parts(estimator)
    )


def lacks_locations(estimator: Any) -> bool:
    """Tell whether any estimator within has no way to find its locations in columns."""
    return any(
        part.coords is None if isinstance(part, UsesLocations) else asks_for_geometry(part)
        for part in parts(estimator, _has_coords)
    )


def borrows(part: Any, X: Any, atlas: RowLocations) -> bool:
    """Tell whether one of our estimators names no locations, or those of the atlas in X."""
    if not isinstance(part, UsesLocations) or atlas.locations is None:
        return False
    if part.coords is None:
        return True
    own, given = as_crs(part.crs), atlas.locations.crs
    return (own is None or given is None or own == given) and atlas.is_named_by(part.coords, X)


def takers(estimator: Any, X: Any, atlas: RowLocations) -> list[Any]:
    """Return the parts that are to be given the locations of the rows of X."""

    def independent(part: Any) -> bool:
        return isinstance(part, UsesLocations) and not borrows(part, X, atlas)

    return [
        part
        for part in parts(estimator, independent)
        if is_judge(part) or borrows(part, X, atlas) or asks_for_geometry(part)
    ]


def has_model(found: list[Any]) -> bool:
    """Tell whether these parts include a model, to which coordinates are no features."""
    return any(is_own_model(part) for part in found)


def namers(found: list[Any]) -> list[Any]:
    """Return those of our estimators among these parts that have ``coords``."""
    return [part for part in found if _has_coords(part)]


def coordinate_columns(found: list[Any], X: Any, atlas: RowLocations) -> list[int]:
    """Return where the coordinates of these takers are, not counting columns of shapes."""
    positions = atlas.coordinates_in(X)
    shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
    for part in namers(found):
        own = [p for p in column_positions(X, part.coords, "coords") if p not in shapes]
        positions += [p - sum(shape < p for shape in shapes) for p in own]
    return list(dict.fromkeys(positions))


def named_within(estimator: Any, X: Any) -> Any:
    """Return the coordinate columns of X that the parts name, if they agree."""
    names = column_names(X) or []
    found = {
        tuple(coords)
        for part in parts(estimator)
        if names_columns(coords := getattr(part, "coords", ()))
        and not isinstance(coords, str | int)
        and all(isinstance(key, str) and key in names for key in coords)
    }
    return list(found.pop()) if len(found) == 1 else None


def _has_coords(part: Any) -> bool:
    return isinstance(part, UsesLocations) and part.coords is not None

"""Finding the locations in a user's table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import CRSLike, Floats
from geot_sklearn.io._angles import read_angle
from geot_sklearn.io._axes import Axis, axis_of, names_shapes
from geot_sklearn.io._messages import announce, note, option
from geot_sklearn.io._shapes import holds_shapes, read_shapes
from geot_sklearn.io._table import Table
from geot_sklearn.space._crs import (
    as_crs,
    degrees_per_unit,
    is_lonlat,
    is_placeholder,
    same_system,
)

_UNNAMED = Axis("", 0, "")


class Places(NamedTuple):
    """A shape for each row, None where it is missing, and the columns that gave them."""

    geometry: Any
    columns: list[int]


def find_places(
    table: Table,
    coords: Sequence[str] | None,
    crs: CRSLike | None,
    taken: Collection[int] = (),
    *,
    required: bool = True,
) -> Any:
    """Return the `Places` that ``coords`` names, the file's shapes, or the usual columns."""
    if coords:
        return _from_pair(table, [table.find(name, option("coords")) for name in coords], crs)
    if table.geometry is not None:
        return own_places(table, crs)
    system = as_crs(crs)
    if pair := _detect(table, system, taken, 0):
        return _from_pair(table, pair, crs)
    if places := own_places(table, crs, taken):
        return places
    if pair := _detect(table, system, taken, 1) or _detect(table, system, taken, 2):
        return _from_pair(table, pair, crs)
    if not required:
        return None
    raise ValueError(
        f"{table.name} has no geometry, and no columns called lon and lat, or x and y. "
        f"Name them with {option('coords')}; its columns are {preview(table.names, 20)}."
    )


def own_places(table: Table, crs: CRSLike | None, taken: Collection[int] = ()) -> Places | None:
    """Return the shapes that the file stores, as its geometry or as text in a column."""
    if table.geometry is not None:
        shapes, source = np.asarray(table.geometry), f"the geometry of {table.name}"
        return _located(table, shapes, _system(table, table.geometry.crs, crs), [], source)
    columns = [k for k in range(len(table.names)) if k not in taken]
    found = [k for k in columns if holds_shapes(table, k)]
    named = [k for k in columns if names_shapes(table.names[k])]
    found = [k for k in found if k in named] or found
    # Such a name may also stand over words like "round"; a bracket shows an attempt.
    found = found or [k for k in named if table.text(k).str.contains("(", regex=False).any()]
    if not found:
        return None
    if len(found) > 1:
        note(
            f"{table.name} has shapes in {preview(table.names[k] for k in found)}; "
            "the first is used."
        )
    shapes, declared = read_shapes(table, found[0])
    if all(shape is None or shape.is_empty for shape in shapes):
        return None  # as Earth Engine writes samples without their geometries
    system = _system(table, declared, crs)
    return _located(table, shapes, system, found[:1], repr(table.names[found[0]]))


def count_places(geometry: Any) -> int:
    """Count the different shapes of a column, going by their bounding boxes."""
    return len(pd.DataFrame(geometry.bounds).dropna().drop_duplicates())


def _detect(table: Table, system: Any, taken: Collection[int], doubt: int) -> list[int]:
    """Return the pair of columns whose names are coordinates with that much doubt."""
    found = defaultdict(list)
    for column, name in enumerate(table.names):
        axis = axis_of(name)
        if column not in taken and axis is not None and axis.doubt <= doubt:
            found[axis.axis, axis.rest].append(column)
    kinds = [("lon", "lat"), ("x", "y")]
    if system is not None and not is_lonlat(system):
        kinds.reverse()
    for first, second in kinds:
        rests = [rest for axis, rest in found if axis == first and (second, rest) in found]
        columns = [k for rest in rests for axis in (first, second) for k in found[axis, rest]]
        if len(columns) > 2:
            raise ValueError(
                f"Any of {preview((table.names[k] for k in columns), 8)} may be the "
                f"coordinates. Choose with {option('coords')}."
            )
        if columns:
            return columns
    return []


def _from_pair(table: Table, columns: list[int], crs: CRSLike | None) -> Places:
    import shapely

    names = [table.names[column] for column in columns]
    first, second = (axis_of(name) or _UNNAMED for name in names)
    (x, said_of_x), (y, said_of_y) = (_coordinate(table, column) for column in columns)
    swapped = (first.axis in ("lat", "y") and second.axis in ("lon", "x")) or (
        "lat" in first.axis and first.doubt < 2
    )
    if columns[0] == columns[1] or swapped or "y" in said_of_x or "x" in said_of_y:
        raise ValueError(
            f"{option('coords')} takes x, then y (lon, then lat), but got {preview(names)}."
        )
    system = as_crs(crs)
    if crs is None:
        possible = not (np.abs(x) > 360).any() and not (np.abs(y) > 360).any()
        named = (first.axis, second.axis) == ("lon", "lat")
        if said_of_x or said_of_y or (named and (possible or first.doubt + second.doubt == 0)):
            system = as_crs("EPSG:4326")
    elif (said_of_x or said_of_y) and not is_lonlat(system):
        raise ValueError(
            f"{preview(names)} of {table.name} are in degrees, but {option('crs')} is not "
            "a system of longitude and latitude. Leave it out."
        )
    points = np.where(np.isnan(x + y), None, shapely.points(x, y))
    return _located(table, points, system, columns, " and ".join(map(repr, names)))


def _coordinate(table: Table, column: int) -> tuple[Floats, set[str]]:
    """Return a column's numbers; for angles also the axes they show, "" if they show none."""
    try:
        return table.numbers(column), set()
    except ValueError:
        absent = table.missing(column, of_numbers=True)
        text = table.text(column)[~absent]
        angles = [read_angle(each) for each in text]
        marked = text.str.contains("[0-9][^0-9.,]|^[NSEW]").to_numpy(bool)
        if not any(angle and mark for angle, mark in zip(angles, marked, strict=True)):
            raise
    values, axes = np.full(len(table), np.nan), set()
    for row, written, angle in zip(np.flatnonzero(~absent), text, angles, strict=True):
        if angle is None:
            raise ValueError(
                f"{table.where(column)} has {written!r} on {table.at([row])}, which is "
                """no angle. Write it like 73°18'41.8"W or -73.3116."""
            )
        values[row] = angle[0]
        axes.add(angle[1])
    return values, axes


def _system(table: Table, declared: Any, crs: CRSLike | None) -> Any:
    """Return the CRS that the user gave, or else the one that the file declares."""
    if not isinstance(declared, str) and is_placeholder(declared):
        declared = None
    if crs is None:
        return as_crs(declared)
    system = as_crs(crs)
    try:
        own = as_crs(declared)
    except ValueError:
        return system
    if own is not None and not same_system(own, system):
        note(
            f"{option('crs')} replaces the CRS that {table.name} declares, "
            f"{own.name}; nothing is reprojected."
        )
    return system


def _describe(system: Any) -> str:
    if system is None:
        return (
            f"with no CRS, so distances are planar and in their own unit; see {option('crs')}."
        )
    code = system.to_authority(min_confidence=100)
    return f"in {':'.join(code) if code else system.name}."


def _located(table: Table, shapes: Any, crs: Any, columns: list[int], source: str) -> Places:
    from geopandas.array import from_shapely

    if crs is None and table.assumed_crs:
        announce(f"{table.name} is taken to be in {table.assumed_crs} too; --at-crs overrides.")
        crs = as_crs(table.assumed_crs)
    announce(f"Locations: {source}, {_describe(crs)}")
    geometry = from_shapely(shapes.copy(), crs=crs)
    with np.errstate(invalid="ignore"):
        geometry[np.isnan(geometry.bounds).any(axis=1)] = None  # empty, or a point at NaN
    if is_lonlat(crs):
        degrees = np.abs(geometry.bounds) * degrees_per_unit(crs)
        outside = (degrees > [360, 90.000001] * 2).any(axis=1)
        if outside.any():
            corners = geometry.bounds[outside][0].reshape(2, 2)
            x, y = corners[np.abs(corners).argmax(axis=0), [0, 1]]
            raise ValueError(
                f"In {table.name}, {table.at(outside)} lies at {x:.10g}, {y:.10g}, which is no "
                f"lon, lat. If the two are swapped, give {option('coords')}; if they are "
                f"projected, {option('crs')}."
            )
    elif crs is not None and crs.to_epsg() == 3857:
        announce(
            "Web Mercator stretches distances away from the equator; lon/lat gives true ones."
        )
    return Places(geometry, columns)

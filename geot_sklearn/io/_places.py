"""Finding the locations in a user's table."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._checks import preview
from geot_sklearn.io._messages import announce, note, option
from geot_sklearn.io._names import bare
from geot_sklearn.io._table import Table
from geot_sklearn.space._geometry import as_crs

_LON = re.compile(r"(decimal)?(lon|long|lng|longitude?)(dd|deg|wgs84)?")
_LAT = re.compile(r"(decimal)?(lat|latitude?)(dd|deg|wgs84)?")
_X = re.compile(r"(point|coord|utm|centroid)?(x|easting)(coord|coordinate|utm|m)?")
_Y = re.compile(r"(point|coord|utm|centroid)?(y|northing)(coord|coordinate|utm|m)?")
_WKT = re.compile(r"wkt|geometry|geom|thegeom")


class Places(NamedTuple):
    """A shape for each row, None where it is missing, and the columns that gave them."""

    geometry: Any
    columns: list[int]


def names_a_coordinate(name: str) -> bool:
    """Tell whether a column is called as coordinates usually are."""
    return any(_fits(pattern, name) for pattern in (_LON, _LAT, _X, _Y, _WKT))


def _fits(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(re.sub(r"\W", "", bare(name))))


def find_places(
    table: Table,
    coords: Sequence[str] | None,
    crs: str | None,
    taken: Collection[int] = (),
    *,
    required: bool = True,
) -> Any:
    """Return the `Places` that --coords names, the file's shapes, or the usual columns."""
    import geopandas

    system = as_crs(crs)
    if coords is None and table.geometry is not None:
        return _checked(table, _with_crs(table, table.geometry, system), [])
    columns = (
        [table.find(name, option("coords")) for name in coords]
        if coords
        else _detect(table, system, taken)
    )
    if not columns:
        if not required:
            return None
        raise ValueError(
            f"{table.name} has no geometry, and no columns called lon and lat, or x and y. "
            f"Name them with {option('coords')}; its columns are {preview(table.names, 20)}."
        )
    names = [table.names[column] for column in columns]
    if len(columns) == 1:
        text = table.text(columns[0]).astype(object).mask(table.missing(columns[0]), None)
        geometry = geopandas.GeoSeries.from_wkt(
            text.to_numpy(), crs=system, on_invalid="ignore"
        ).array
        if (bad := geometry.isna() & ~table.missing(columns[0])).any():
            raise ValueError(
                f"{table.where(columns[0])} has no valid WKT on {table.at(bad)}. "
                f"Correct it, or give {option('coords')}."
            )
    else:
        if columns[0] == columns[1] or (
            any(_fits(p, names[0]) for p in (_LAT, _Y))
            and any(_fits(p, names[1]) for p in (_LON, _X))
        ):
            raise ValueError(
                f"{option('coords')} takes x, then y (lon, then lat), but got {preview(names)}."
            )
        if system is None and _fits(_LON, names[0]) and _fits(_LAT, names[1]):
            system = as_crs("EPSG:4326")
        x, y = (table.numbers(column) for column in columns)
        geometry = geopandas.points_from_xy(x, y, crs=system)
        geometry[np.isnan(x + y)] = None
    announce(f"Locations: {' and '.join(map(repr, names))}, {_describe(system)}")
    return _checked(table, geometry, columns)


def _describe(system: Any) -> str:
    if system is None:
        return (
            f"with no CRS, so distances are planar and in their own unit; see {option('crs')}."
        )
    return f"in {system.to_string() if system.to_authority() else system.name}."


def _detect(table: Table, system: Any, taken: Collection[int]) -> list[int]:
    pairs = [(_LON, _LAT), (_X, _Y)]
    if system is not None and not system.is_geographic:
        pairs.reverse()
    for patterns in [*pairs, (_WKT,)]:
        found = [
            [k for k, name in enumerate(table.names) if k not in taken and _fits(pattern, name)]
            for pattern in patterns
        ]
        if all(found):
            if max(map(len, found)) > 1:
                listed = preview((table.names[k] for columns in found for k in columns), 8)
                raise ValueError(
                    f"Any of {listed} may be the coordinates. Choose with {option('coords')}."
                )
            return [columns[0] for columns in found]
    return []


def _with_crs(table: Table, geometry: Any, system: Any) -> Any:
    from geopandas.array import from_shapely

    if system is not None:
        if geometry.crs is not None and not geometry.crs.equals(system, ignore_axis_order=True):
            note(
                f"{option('crs')} replaces the CRS that {table.name} declares, "
                f"{geometry.crs.name}; nothing is reprojected."
            )
        geometry = from_shapely(np.asarray(geometry), crs=system)
    announce(f"Locations: the geometry of {table.name}, {_describe(geometry.crs)}")
    return geometry


def _checked(table: Table, geometry: Any, columns: list[int]) -> Places:
    geometry = geometry.copy()
    geometry[geometry.is_empty] = None
    crs = geometry.crs
    if crs is not None and crs.is_geographic:
        extreme = np.abs(geometry.bounds)
        outside = (extreme > [360, 90.000001, 360, 90.000001]).any(axis=1)
        if outside.any():
            x, y = geometry.bounds[outside][0, :2]
            raise ValueError(
                f"In {table.name}, {table.at(outside)} lies at {x:.10g}, "
                f"{y:.10g}, which "
                f"is no lon, lat. If the two are swapped, give {option('coords')}; if they "
                f"are projected, {option('crs')}."
            )
    elif crs is not None and crs.to_epsg() == 3857:
        note("Web Mercator stretches distances away from the equator; lon/lat gives true ones.")
    return Places(geometry, columns)

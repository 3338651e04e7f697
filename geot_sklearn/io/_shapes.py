"""Shapes that a table holds as text: WKT, WKB or GeoJSON."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from geot_sklearn.io._messages import option
from geot_sklearn.io._table import Table

_TYPES = "(?:multi)?(?:point|linestring|polygon)|geometrycollection"
_WKT = re.compile(rf"(?:srid=\d+;)?(?:{_TYPES}) ?(?:z|m|zm)? ?(?:\(|empty)", re.IGNORECASE)
_WKB = re.compile(r"(?:\\x|0x)?((?:010[1-7]000|00[0-9a-f]0000)[0-9a-f]{34,})", re.IGNORECASE)
_GEOJSON = re.compile(r'\{.*"(?:coordinates|geometries)" ?:', re.DOTALL)
_R_POINT = re.compile(r"c\(([-+.\de]+), ([-+.\de]+)\)")  # how R prints a point of sf


def is_shape_text(text: str) -> bool:
    """Tell whether text begins as WKT, hexadecimal WKB or a GeoJSON geometry does."""
    return any(pattern.match(text) for pattern in (_WKT, _WKB, _GEOJSON))


def holds_shapes(table: Table, column: int) -> bool:
    """Tell by its first value whether a column holds shapes."""
    text = table.text(column)[~table.missing(column)]
    return len(text) > 0 and is_shape_text(text.iloc[0])


def read_shapes(table: Table, column: int) -> tuple[Any, str | None]:
    """Return a column's shapes, None where it has a gap, and the CRS that they declare."""
    shapes, systems = np.full(len(table), None, dtype=object), set()
    text, absent = table.text(column).tolist(), table.missing(column, of_numbers=True)
    for row in np.flatnonzero(~absent):
        try:
            shapes[row], system = _read(text[row])
        except Exception:  # Shapely and json each have several ways to fail
            raise ValueError(
                f"{table.where(column)} has no valid WKT on {table.at([row])}, nor WKB or "
                f"GeoJSON. Correct it, or give {option('coords')}."
            ) from None
        if not shapes[row].is_empty:
            systems.add(system)
    if len(systems) > 1:
        raise ValueError(
            f"{table.where(column)} mixes the coordinate systems "
            f"{', '.join(sorted(map(str, systems)))}. Export it in one."
        )
    return shapes, next(iter(systems), None)


def declared_crs(content: dict[str, Any]) -> str | None:
    """Return the CRS of a GeoJSON object. Only a code counts, as other text may name files."""
    declared = content.get("crs") or {"properties": {"name": "EPSG:4326"}}
    about = declared.get("properties") or {}
    name = str(about.get("name") or f"EPSG:{about.get('code')}")
    code = re.search(r"(EPSG|ESRI|OGC|IGNF|IAU_2015)[:/]+(?:[\d.]*[:/])?(\w+)$", name.upper())
    if code is None or code[2] == "NONE":
        return None
    return "EPSG:4326" if code[2] == "CRS84" else f"{code[1]}:{code[2]}"


def _read(text: str) -> tuple[Any, str | None]:
    import shapely

    if text.startswith("{"):
        content = json.loads(text)
        return shapely.geometry.shape(content), declared_crs(content)
    if point := _R_POINT.fullmatch(text):
        return shapely.Point(float(point[1]), float(point[2])), None
    if binary := _WKB.fullmatch(text):
        shape = shapely.from_wkb(binary[1])
        code = int(shapely.get_srid(shape))
    else:
        prefix, _, rest = text.rpartition(";")
        shape, code = shapely.from_wkt(rest), int(prefix.upper().removeprefix("SRID=") or 0)
    return shape, f"EPSG:{code}" if code > 0 else None

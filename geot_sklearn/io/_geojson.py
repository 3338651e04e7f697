"""Writing GeoJSON.

GDAL writes the shapes, as it knows RFC 7946. We write the properties, because GDAL rounds
some floats, reads text in brackets as JSON, and turns the gaps in a list into zeros.
"""

from __future__ import annotations

import io
import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from geot_sklearn._common._files import write_failure
from geot_sklearn._common._warnings import warn
from geot_sklearn.io._spelling import as_json, as_text, plain_values
from geot_sklearn.io._stored import Column
from geot_sklearn.space._crs import is_placeholder, same_system

_DECIMALS_IF_REPROJECTED = 9  # a tenth of a millimetre


def fit_to_geojson(column: Column) -> tuple[Column, str | None]:
    """Return a column as GeoJSON can hold it, and what had to change."""
    if column.is_primary_geometry:
        crs = column.values.crs
        moved = _leads_to_lonlat(crs) and not _is_wgs84(crs)
        return column, "converted to longitude and latitude" if moved else None
    if column.holds_shapes:
        return column.with_values(as_text(column)), "written as WKT text"
    if isinstance(column.values, list):
        return column, None
    values = plain_values(column.values)
    if pa.types.is_floating(values.type) and pc.any(pc.is_inf(values.cast("float64"))).as_py():
        return column, "written with gaps in place of infinite values"
    if pa.types.is_duration(values.type) or "binary" in str(values.type).partition("<")[0]:
        return column.with_values(as_text(column)), "written as text"
    return column, None


def geojson_text(columns: Sequence[Column], path: Path, layer: str) -> str:
    """Return a FeatureCollection with a line for each feature."""
    shapes = next(column.values for column in columns if column.is_primary_geometry)
    collection = _without_properties(shapes, path, layer)
    features = collection.pop("features")
    lost = (
        sum(each["geometry"] is None for each in features)
        - (shapes.isna() | shapes.is_empty).sum()
    )
    if len(features) != len(shapes) or lost > 0:
        raise write_failure(path, "some shapes have no longitude and latitude. Check their CRS")
    others = [column for column in columns if not column.is_primary_geometry]
    keys = [json.dumps(column.name, ensure_ascii=False) for column in others]
    lines = []
    for feature, *row in zip(features, *map(as_json, others), strict=True):
        properties = ", ".join(f"{key}: {value}" for key, value in zip(keys, row, strict=True))
        lines.append(
            f'{{"type": "Feature", "properties": {{{properties}}}, '
            f'"geometry": {json.dumps(feature["geometry"])}}}'
        )
    opening = json.dumps(collection, ensure_ascii=False).removesuffix("}")
    return f'{opening}, "features": [\n' + ",\n".join(lines) + "\n]}\n"


def _without_properties(shapes: Any, path: Path, layer: str) -> dict[str, Any]:
    """Return the shapes in lon/lat, cut at the date line, with outer rings anticlockwise."""
    import geopandas
    import pyogrio

    options: dict[str, Any] = {"SIGNIFICANT_FIGURES": 17}
    if not _leads_to_lonlat(shapes.crs):
        warn(
            f"GeoJSON holds lon/lat, but these coordinates have no CRS that leads there, so "
            f"{path.name} has them as they are and other programs may misplace them. "
            "Give their CRS, or write a .gpkg."
        )
    elif _is_wgs84(shapes.crs):
        options |= {"RFC7946": "YES", "COORDINATE_PRECISION": 17}
    else:
        options = {"RFC7946": "YES", "COORDINATE_PRECISION": _DECIMALS_IF_REPROJECTED}
    buffer, frame = io.BytesIO(), geopandas.GeoDataFrame(geometry=shapes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            pyogrio.write_dataframe(frame, buffer, layer, "GeoJSON", layer_options=options)
        except (pyogrio.errors.DataLayerError, pyogrio.errors.DataSourceError) as error:
            raise write_failure(path, error) from None
    return json.loads(buffer.getvalue())


def _is_wgs84(crs: Any) -> bool:
    from pyproj import CRS

    return same_system(crs, CRS(4326))


def _leads_to_lonlat(crs: Any) -> bool:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if is_placeholder(crs):
        return False
    try:
        Transformer.from_crs(crs, 4326)
    except ProjError:
        return False
    return True

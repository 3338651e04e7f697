"""Reading GeoJSON, its relatives, and lists of records."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geot_sklearn.io import _settings
from geot_sklearn.io._layers import read_source
from geot_sklearn.io._messages import note
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._shapes import declared_crs
from geot_sklearn.io._stored import (
    Column,
    Contents,
    needs_all_digits,
    with_all_digits,
    with_common_type,
    with_shapes,
)

_BETWEEN = re.compile(r"[\s\x1e]*")  # the values of a sequence


def looks_like_json(text: str) -> bool:
    """Tell whether text begins as an object does, or a list of them."""
    return bool(re.match(r'[\s\x1e]*(\[\s*)?\{\s*["}]', text[:1000]))


def read_json(text: str, name: str, dialect: Dialect, wanted: Sequence[str]) -> Contents:
    """Read features or records. GeoJSON is in lon/lat unless it names another system."""
    values = _values(text, name)
    content = values[0] if len(values) == 1 else values
    if isinstance(content, dict) and content.get("type") == "Feature":
        content = [content]
    if isinstance(content, list) and all(isinstance(each, dict) for each in content):
        _settings.check_shape(name, len(content), 1)
        if any(each.get("type") == "Feature" for each in content):
            return _features({"features": content}, name)
        return _from_records([_flattened(each) for each in content], name)
    if isinstance(content, dict) and content.get("type") == "Topology":
        found = _through_gdal("TopoJSON", content, name, dialect, wanted)
        if "crs" in content:
            found = found._replace(frame=found.frame.set_crs(declared_crs(content)))
        return found
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise ValueError(
            f"{name} is JSON, but not a GeoJSON FeatureCollection or a list of rows."
        )
    if content.get("exceededTransferLimit"):
        note(f"{name} says that its server sent only a part of the features.")
    if any("attributes" in each for each in content["features"][:1]):
        return _through_gdal("ESRIJSON", content, name, dialect, wanted)
    return _features(content, name)


def _values(text: str, name: str) -> list[Any]:
    decoder, values, position = json.JSONDecoder(), [], 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{name} is not valid JSON, and may be damaged: {error}."
            ) from None
        values.append(value)
    return values


def _features(content: dict[str, Any], name: str) -> Contents:
    import shapely.geometry
    from geopandas.array import from_shapely

    features = content["features"]
    _settings.check_shape(name, len(features), 1)
    records, shapes = [], []
    for feature in features:
        own = {"id": feature["id"]} if "id" in feature else {}
        records.append(own | (feature.get("properties") or {}))
        shape = feature.get("geometry") or {}
        located = shape and None not in shape.get("coordinates", ())
        shapes.append(shapely.geometry.shape(shape) if located else None)
    geometry = from_shapely(shapes, crs=declared_crs(content))
    frame, stored = _from_records(records, name)
    return Contents(
        with_shapes(frame, geometry), lambda: [*stored(), Column("", geometry, True)]
    )


def _from_records(records: list[dict[str, Any]], name: str) -> Contents:
    keys = dict.fromkeys(key for record in records for key in record)
    _settings.check_shape(name, len(records), len(keys))
    cells = {key: [record.get(key) for record in records] for key in keys}
    frame = pd.DataFrame(cells, range(len(records)))
    for key in frame.select_dtypes("floating"):
        if needs_all_digits(values := with_common_type(cells[key])):
            frame[key] = with_all_digits(values)
    return Contents(frame, lambda: [Column(key, with_common_type(cells[key])) for key in keys])


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Turn {"place": {"lat": 1}} into {"place.lat": 1}, after the keys that are not nested."""
    nested = {key: value for key, value in record.items() if isinstance(value, dict)}
    flat = {key: value for key, value in record.items() if key not in nested}
    for key, value in nested.items():
        flat |= {f"{key}.{inner}": each for inner, each in _flattened(value).items()}
    return flat


def _through_gdal(
    driver: str, content: dict[str, Any], name: str, dialect: Dialect, wanted: Sequence[str]
) -> Contents:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.json")
        # A "crs" may be a link, which GDAL would follow.
        path.write_text(json.dumps({k: v for k, v in content.items() if k.lower() != "crs"}))
        return read_source(f"{driver}:{path}", name, dialect, wanted, {})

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

_BETWEEN = re.compile(r"[\s\x1e]*")  # the values of a sequence


def looks_like_json(text: str) -> bool:
    """Tell whether text begins as an object does, or a list of them."""
    return bool(re.match(r'[\s\x1e]*(\[\s*)?\{\s*["}]', text[:1000]))


def read_json(text: str, name: str, dialect: Dialect, wanted: Sequence[str]) -> pd.DataFrame:
    """Read features or records. GeoJSON is in lon/lat unless it names another system."""
    values = _values(text, name)
    content = values[0] if len(values) == 1 else values
    if isinstance(content, dict) and content.get("type") == "Feature":
        content = [content]
    if isinstance(content, list) and all(isinstance(each, dict) for each in content):
        _settings.check_shape(name, len(content), 1)
        if any(each.get("type") == "Feature" for each in content):
            return _features({"features": content}, name)
        return pd.json_normalize(content)
    if isinstance(content, dict) and content.get("type") == "Topology":
        frame: Any = _through_gdal("TopoJSON", content, name, dialect, wanted)
        return frame.set_crs(declared_crs(content)) if "crs" in content else frame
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


def _features(content: dict[str, Any], name: str) -> pd.DataFrame:
    import geopandas

    features = content["features"]
    _settings.check_shape(name, len(features), 1)
    if not features:
        return pd.DataFrame()
    for feature in features:
        own = {"id": feature["id"]} if "id" in feature else {}
        feature["properties"] = own | (feature.get("properties") or {})
        feature["properties"].pop("geometry", None)  # it would replace the shape
        shape = feature.get("geometry") or {}
        feature["geometry"] = None if None in shape.get("coordinates", ()) else shape or None
    return geopandas.GeoDataFrame.from_features(features, crs=declared_crs(content))


def _through_gdal(
    driver: str, content: dict[str, Any], name: str, dialect: Dialect, wanted: Sequence[str]
) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.json")
        # A "crs" may be a link, which GDAL would follow.
        path.write_text(json.dumps({k: v for k, v in content.items() if k.lower() != "crs"}))
        return read_source(f"{driver}:{path}", name, dialect, wanted, {})

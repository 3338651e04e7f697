"""Reading the formats that store types and shapes."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from geot_sklearn.io import _settings
from geot_sklearn.io._choice import choose_part
from geot_sklearn.io._settings import Dialect

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_parquet(path: Path, name: str) -> pd.DataFrame:
    """Read Parquet or GeoParquet."""
    import geopandas
    from pyarrow import parquet

    with path.open("rb") as file:
        about = parquet.read_metadata(file)
        _settings.check_shape(name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, "bytes once unpacked")
        located = b"geo" in (about.metadata or {})
        frame = geopandas.read_parquet(file) if located else pd.read_parquet(file)
    return frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame)


def read_layer(path: Path, name: str, dialect: Dialect, wanted: Sequence[str]) -> pd.DataFrame:
    """Read a GeoPackage or a Shapefile."""
    import pyogrio

    if path.suffix.lower() == ".shp":
        parts = {
            each.suffix.lower(): each
            for each in path.parent.iterdir()
            if each.stem == path.stem
        }
        if lacking := [suffix for suffix in SHAPEFILE_PARTS[:3] if suffix not in parts]:
            raise ValueError(f"{name} needs its {' and '.join(lacking)} file beside it.")
        _settings.check_limit(name, parts[".dbf"].stat().st_size, _settings.MAX_BYTES, "bytes")
    path = path.absolute()
    layers = {title: pyogrio.read_info(path, title) for title, _ in pyogrio.list_layers(path)}
    layers.pop("layer_styles", None)  # what QGIS adds
    title = choose_part(
        {title: list(info["fields"]) for title, info in layers.items()},
        name,
        dialect.sheet,
        wanted,
    )
    _settings.check_shape(name, layers[title]["features"], len(layers[title]["fields"]))
    options = {"encoding": dialect.encoding} if path.suffix.lower() == ".shp" else {}
    frame = pyogrio.read_dataframe(path, layer=title, fid_as_index=True, **options)
    key = layers[title].get("fid_column")
    return frame.assign(**{key: frame.index}) if key and key not in frame else frame


def read_geojson(text: str, name: str) -> pd.DataFrame:
    """Read a FeatureCollection, which is in lon/lat unless it names another system."""
    import geopandas

    content = json.loads(text)
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise ValueError(f"{name} is JSON, but not a GeoJSON FeatureCollection.")
    features = content["features"]
    _settings.check_shape(name, len(features), 1)
    if not features:
        return pd.DataFrame()
    for feature in features:
        if "id" in feature:
            feature["properties"] = {"id": feature["id"], **(feature.get("properties") or {})}
    crs = (content.get("crs") or {}).get("properties", {}).get("name", "EPSG:4326")
    return geopandas.GeoDataFrame.from_features(features, crs=crs)

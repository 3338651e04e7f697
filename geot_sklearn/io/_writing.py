"""Tables out, as GeoPackage, GeoJSON, CSV or Parquet, each to its format's standard."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._files import replacing
from geot_sklearn._common._plain import plain
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._crs import is_placeholder
from geot_sklearn.space._geometry import geometry_columns

LAYER_SUFFIXES = (".gpkg", ".geojson")  # these need shapes
SUFFIXES = (*LAYER_SUFFIXES, ".csv", ".parquet")


def write_table(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    geometry_type: str | None = None,
) -> None:
    """Replace a file by the columns of ``table``, in the format that its suffix names.

    The index is not written. A failure leaves the old file whole. ``layer`` is by default
    the file's name, and ``geometry_type`` says what a layer with no rows would hold.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path} must end in one of {', '.join(SUFFIXES)}.")
    if suffix in LAYER_SUFFIXES and not geometry_columns(table):
        raise ValueError(f"{path} needs coordinates, and there are none. Write a .csv.")
    refuse_open_database(path)
    table = table.rename(columns=str).reset_index(drop=True)
    with replacing(path) as draft:
        if suffix == ".csv":
            draft.write_text(as_csv(table), encoding="utf-8", newline="")
        elif suffix == ".parquet":
            with draft.open("wb") as file:
                _with_one_type_a_column(table).to_parquet(file, index=False)
        else:
            prepare = _for_geopackage if suffix == ".gpkg" else _for_geojson
            table, options = prepare(_with_one_type_a_column(table), path)
            options |= {"layer": layer or path.stem, "geometry_type": geometry_type}
            _write_layer(table, draft, options)


def refuse_open_database(path: Path) -> None:
    """Refuse a GeoPackage whose log of unsaved changes would be replayed into the new one."""
    log = Path(f"{os.path.realpath(path)}-wal")
    if log.is_file() and log.stat().st_size:
        raise ValueError(
            f"{path} is open in another program, which keeps {log.name} beside it. "
            "Close it there, or choose another name."
        )


def as_csv(table: pd.DataFrame) -> str:
    """Return CSV with shapes as WKT, in which a spreadsheet takes no text for a formula."""
    cells = pd.DataFrame(table, copy=True)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.name == "geometry":
            cells.isetitem(position, _as_wkt(column))
        elif column.dtype.kind == "O":
            cells.isetitem(position, column.astype(object).map(_inert))
    return cells.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _as_wkt(shapes: pd.Series) -> Any:
    import shapely

    return shapely.to_wkt(np.asarray(shapes), rounding_precision=-1)


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + plain(cell)


def _with_one_type_a_column(table: pd.DataFrame) -> pd.DataFrame:
    """Spell as text the columns that mix types, such as ids that are 7 and "7b"."""
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed")
    ]
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in mixed})


def _for_geopackage(table: Any, path: Path) -> tuple[Any, dict[str, Any]]:
    """Keep the user's columns clear of the format's own two, and store times in UTC."""
    taken = {name.lower() for name in table.columns if name != table.geometry.name}
    own = {"FID": "fid", "GEOMETRY_NAME": "geom"}
    for option in own:
        while own[option] in taken:
            own[option] += "_"
    # Not by GDAL's DATETIME_FORMAT=UTC, which applies the offset the wrong way round.
    zoned = {
        name: column.dt.tz_convert("UTC")
        for name, column in table.items()
        if isinstance(column.dtype, pd.DatetimeTZDtype)
    }
    return table.assign(**zoned), {"driver": "GPKG", "layer_options": own}


def _for_geojson(table: Any, path: Path) -> tuple[Any, dict[str, Any]]:
    """Ask for RFC 7946: lon/lat on WGS 84, cut at the date line, outer rings anticlockwise."""
    floats = table.select_dtypes("floating")  # JSON has no infinity
    table = table.assign(**floats.replace([np.inf, -np.inf], np.nan))
    if _is_on_earth(table.crs):
        return table, {"driver": "GeoJSON", "RFC7946": "YES", "COORDINATE_PRECISION": 9}
    warn(
        f"GeoJSON holds lon/lat, but these coordinates have no CRS that leads there, so "
        f"{path.name} has them as they are and other programs may misplace them. "
        "Give their CRS, or write a .gpkg."
    )
    return table, {"driver": "GeoJSON"}


def _is_on_earth(crs: Any) -> bool:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if is_placeholder(crs):
        return False
    try:
        Transformer.from_crs(crs, 4326)
    except ProjError:
        return False
    return True


def _write_layer(table: Any, draft: Path, options: dict[str, Any]) -> None:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.util import vsi_path

    # pyogrio reads a path as a URL, in which "!" and ";" mean something.
    buffer = None if vsi_path(str(draft)) == str(draft) else io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            table.to_file(draft if buffer is None else buffer, engine="pyogrio", **options)
        except (DataLayerError, DataSourceError) as error:
            raise OSError(f"{draft.name} could not be written: {error}") from None
    if buffer is not None:
        draft.write_bytes(buffer.getbuffer())

"""Opening a user's file, whatever its format."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geot_sklearn._rasters._formats import RASTER_SUFFIXES
from geot_sklearn.io import _settings
from geot_sklearn.io._archives import unpack_table
from geot_sklearn.io._cells import under_header
from geot_sklearn.io._decoding import decode
from geot_sklearn.io._delimited import split
from geot_sklearn.io._frame_formats import read_feather, read_parquet, read_stata
from geot_sklearn.io._json import looks_like_json, read_json
from geot_sklearn.io._layers import SHAPEFILE_PARTS, layer_format, read_layer
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._stored import Contents
from geot_sklearn.io._table import Table
from geot_sklearn.io._workbook import read_ods, read_xls, read_xlsx
from geot_sklearn.space._geometry import geometry_columns, geometry_of

_FRAMES = {b"PAR1": read_parquet, b"ARROW1": read_feather, b"<stata_dta>": read_stata}
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NEVER_TEXT = (".xlsx", ".ods", ".zip", ".kmz", ".parquet", ".gpkg", ".fgb", *SHAPEFILE_PARTS)
_NOT_READ = {
    (".rds", ".rda", ".rdata"): "a file of R. Save it with write.csv or sf::st_write",
    (".sav", ".zsav", ".sas7bdat", ".xpt"): "a file of SPSS or SAS. Export it as CSV or Stata",
    RASTER_SUFFIXES: "a raster, where a table of rows is needed",
    (".qgz", ".qgs", ".aprx", ".mxd", ".lyr", ".lyrx", ".vrt"): (
        "a project or a link, without the data. Export the layer as GeoPackage or GeoTIFF"
    ),
    (".xlsb", ".numbers", ".mdb", ".accdb"): "in a format that is not read. Save it as CSV",
}


def open_table(path: Path, dialect: Dialect, wanted: Sequence[str] = ()) -> Table:
    """Read a file in which the columns ``wanted`` are expected."""
    if not (path.is_file() or (path.is_dir() and path.suffix.lower() == ".gdb")):
        if re.match(r"(https?|ftp|s3|gs):/", path.as_posix()):
            raise ValueError(f"{path.name} is not a local file. Download it first.")
        raise ValueError(
            f"{path} {'is not a regular file' if path.exists() else 'does not exist'}."
        )
    _settings.check_limit(path.name, path.stat().st_size, _settings.MAX_BYTES, "bytes")
    try:
        return _read(path, path.name, dialect, wanted)
    except (PermissionError, Warning):
        raise
    except MemoryError:
        raise ValueError(
            f"{path.name} does not fit into this computer's free memory. Use a part of it."
        ) from None
    except Exception as error:  # each library has its own ways to fail on a damaged file
        if type(error) is ValueError and path.name in str(error):
            raise
        raise ValueError(f"{path.name} cannot be read, and may be damaged: {error}") from error


def open_second_table(path: Path, dialect: Dialect, wanted: Sequence[str] = ()) -> Table:
    """Read a file that goes with the main one, whose choice of sheet does not apply here."""
    return open_table(path, replace(dialect, sheet=None), wanted)


def _read(
    path: Path, name: str, dialect: Dialect, wanted: Sequence[str], packed: bool = False
) -> Table:
    """Choose the reader by the file's first bytes, which are more reliable than its suffix."""
    if path.is_dir():
        return _from_frame(read_layer(path, name, ".gdb", dialect, wanted), name, dialect)
    with path.open("rb") as file:
        start, suffix = file.read(10_000), path.suffix.lower()
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return _from_sheet(read_xls, path, name, dialect, wanted)
    for mark, read in _FRAMES.items():
        if start.startswith(mark):
            return _from_frame(read(path, name), name, dialect)
    if suffix == ".dta":  # before version 13 it has no mark
        return _from_frame(read_stata(path, name), name, dialect)
    for suffixes, what in _NOT_READ.items():
        if suffix in suffixes:
            raise ValueError(f"{name} is {what}.")
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(path, name, dialect, wanted, packed)
    if form := layer_format(path, start):
        contents = read_layer(path, name, form, dialect, wanted)
        return _from_frame(
            contents, name, dialect, decimal_points=form in (".kml", ".gml", ".gpx")
        )
    if suffix in _NEVER_TEXT:
        raise ValueError(
            f"{name} is not a {path.suffix} table: it is damaged, misnamed, or a side file."
        )
    opener = next((each for mark, each in _COMPRESSED.items() if start.startswith(mark)), open)
    with opener(path, "rb") as file:
        content = file.read(_settings.MAX_BYTES + 1)
    _settings.check_limit(name, len(content), _settings.MAX_BYTES, _settings.UNPACKED)
    return _from_text(
        decode(content, name, dialect.encoding, wanted), suffix, name, dialect, wanted
    )


def _read_zip(
    path: Path, name: str, dialect: Dialect, wanted: Sequence[str], packed: bool
) -> Table:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
        unpacked = sum(member.file_size for member in archive.infolist())
        _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, _settings.UNPACKED)
        if "[Content_Types].xml" in archive.namelist():
            return _from_sheet(read_xlsx, path, name, dialect, wanted)
        if {"mimetype", "content.xml"} <= set(archive.namelist()):
            return _from_sheet(read_ods, path, name, dialect, wanted)
        if packed:
            raise ValueError(f"{name} holds another archive. Unpack it first.")
        table, sheet = unpack_table(archive, name, dialect.sheet, wanted, Path(folder))
        return _read(table, name, replace(dialect, sheet=sheet), wanted, packed=True)


def _from_text(
    text: str, suffix: str, name: str, dialect: Dialect, wanted: Sequence[str]
) -> Table:
    if looks_like_json(text) or suffix in (".json", ".geojson"):
        return _from_frame(read_json(text, name, dialect, wanted), name, dialect)
    if re.match(r"\s*<(\?xml|!doctype|html|table|OGR|kml|gpx)", text[:1000], re.IGNORECASE):
        raise ValueError(
            f"{name} is a web page or XML, but not KML, GML or GPX in UTF-8. If it is a "
            "download, check that it worked; if a spreadsheet opens it, save it as .xlsx."
        )
    rows, lines, delimiter = split(text, name, dialect.delimiter, wanted)
    quoted = len(re.findall(r'[\r\n]"', text)) >= len(rows) / 2
    cells = under_header(rows, lines, name, wanted, dialect.coords, ragged=False, quoted=quoted)
    return Table(cells, name, dialect, delimiter=delimiter, decimal_points=delimiter in ", ")


def _from_sheet(
    read: Callable[..., Any], path: Path, name: str, dialect: Dialect, wanted: Sequence[str]
) -> Table:
    rows, lines = read(path, name, dialect.sheet, wanted)
    cells = under_header(rows, lines, name, wanted, dialect.coords, ragged=True)
    return Table(cells, name, dialect)


def _from_frame(
    contents: Contents, name: str, dialect: Dialect, decimal_points: bool = False
) -> Table:
    frame = contents.frame
    if not len(frame):
        raise ValueError(f"{name} has no rows.")
    cells = pd.DataFrame(frame.drop(columns=geometry_columns(frame)))
    cells = cells.set_axis(range(1, len(frame) + 1))
    geometry = geometry_of(frame, name)
    if geometry is not None and (geometry.isna() | geometry.is_empty).all():
        geometry = None  # a plain table in a GIS format
    return Table(cells, name, dialect, geometry, None, decimal_points, contents.stored)

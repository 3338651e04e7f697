"""Opening a user's file, whatever its format."""

from __future__ import annotations

import gzip
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import pandas as pd

from geot_sklearn.io import _settings
from geot_sklearn.io._cells import under_header
from geot_sklearn.io._choice import choose_part
from geot_sklearn.io._decoding import decode
from geot_sklearn.io._delimited import split
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._table import Table
from geot_sklearn.io._typed import (
    SHAPEFILE_PARTS,
    read_geojson,
    read_layer,
    read_parquet,
)
from geot_sklearn.io._workbook import read_workbook
from geot_sklearn.space._geometry import geometry_columns, geometry_of

_TABLES = (".shp", ".gpkg", ".geojson", ".csv", ".tsv", ".parquet")
_UNPACKED = "bytes once unpacked"


def open_table(path: Path, dialect: Dialect, wanted: Sequence[str] = ()) -> Table:
    """Read a file in which the columns ``wanted`` are expected."""
    if not path.is_file():
        raise ValueError(
            f"{path} {'is not a regular file' if path.exists() else 'does not exist'}."
        )
    _settings.check_limit(path.name, path.stat().st_size, _settings.MAX_BYTES, "bytes")
    try:
        return _read(path, path.name, dialect, wanted)
    except Exception as error:  # each library has its own ways to fail on a damaged file
        if type(error) is ValueError and path.name in str(error):
            raise
        raise ValueError(f"{path.name} cannot be read, and may be damaged: {error}") from error


def _read(
    path: Path, name: str, dialect: Dialect, wanted: Sequence[str], packed: bool = False
) -> Table:
    """Go by the first bytes, which tell the truth more often than the suffix does."""
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if start.startswith(b"PK\x03\x04") and not packed:
        return _read_zip(path, name, dialect, wanted)
    if start.startswith(b"PAR1"):
        return _from_frame(read_parquet(path, name), name, dialect)
    if start.startswith((b"SQLite format 3", b"\0\0\x27\x0a")):
        return _from_frame(read_layer(path, name, dialect, wanted), name, dialect)
    if path.suffix.lower() in (".xlsx", ".zip", ".parquet", ".gpkg", *SHAPEFILE_PARTS):
        raise ValueError(
            f"{name} is not a {path.suffix} table: it is damaged, misnamed, or a side file."
        )
    with gzip.open(path) if start.startswith(b"\x1f\x8b") else path.open("rb") as file:
        content = file.read(_settings.MAX_BYTES + 1)
    _settings.check_limit(name, len(content), _settings.MAX_BYTES, _UNPACKED)
    text = decode(content, name, dialect.encoding, wanted)
    if text[:1000].lstrip().startswith("{") or path.suffix.lower() in (".json", ".geojson"):
        return _from_frame(read_geojson(text, name), name, dialect)
    rows, lines, delimiter = split(text, name, dialect.delimiter, wanted)
    cells = under_header(rows, lines, name, wanted, ragged=False)
    return Table(cells, name, dialect, delimiter=delimiter)


def _read_zip(path: Path, name: str, dialect: Dialect, wanted: Sequence[str]) -> Table:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, _UNPACKED)
        members = {
            PurePosixPath(each.replace("\\", "/")): each
            for each in archive.namelist()
            if "__MACOSX" not in each
        }
        if PurePosixPath("[Content_Types].xml") in members:
            rows, lines = read_workbook(path, name, dialect.sheet, wanted)
            return Table(under_header(rows, lines, name, wanted, ragged=True), name, dialect)
        tables = {str(each): () for each in members if each.suffix.lower() in _TABLES}
        if not tables:
            raise ValueError(
                f"{name} holds no Shapefile or other table. Save it as .xlsx or CSV."
            )
        chosen = PurePosixPath(
            choose_part(tables, name, dialect.sheet if len(tables) > 1 else None, wanted)
        )
        with tempfile.TemporaryDirectory() as folder:
            # Members get names of ours, so none can land outside the folder.
            for each, stored in members.items():
                side_file = (
                    each.parent / each.stem == chosen.parent / chosen.stem
                    and each.suffix.lower() in SHAPEFILE_PARTS
                )
                if each == chosen or side_file:
                    with (
                        archive.open(stored) as source,
                        Path(folder, f"table{each.suffix.lower()}").open("wb") as copy,
                    ):
                        shutil.copyfileobj(source, copy)
            inner = replace(dialect, sheet=None) if len(tables) > 1 else dialect
            return _read(
                Path(folder, f"table{chosen.suffix.lower()}"), name, inner, wanted, packed=True
            )


def _from_frame(frame: pd.DataFrame, name: str, dialect: Dialect) -> Table:
    if not len(frame):
        raise ValueError(f"{name} has no rows.")
    cells = pd.DataFrame(frame.drop(columns=geometry_columns(frame)))
    return Table(
        cells.set_axis(range(1, len(frame) + 1)), name, dialect, geometry_of(frame, name)
    )

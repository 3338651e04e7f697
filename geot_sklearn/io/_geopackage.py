"""Writing one layer of a GeoPackage, and leaving all else in the file as it is.

The layer goes into a copy of the old file. GDAL reports no error that happens on closing,
and pyogrio deletes a file that it cannot open, so the copy is checked before it is used.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geot_sklearn._common._files import write_failure
from geot_sklearn.io._layers import refuse_foreign_tables
from geot_sklearn.io._spelling import as_text, is_text, plain_values
from geot_sklearn.io._stored import DATETIME_TEXT, Column

_FLOAT_DIGITS = 15  # a float keeps any decimal number with so many digits
# The format's own tables, which change with any layer.
_BOOKKEEPING = ("gpkg_", "sqlite_")


def fit_to_geopackage(column: Column) -> tuple[Column, str | None]:
    """Return a column in a type that a GeoPackage has, and what had to change."""
    if column.is_primary_geometry or column.metadata == DATETIME_TEXT:
        return column, None
    if not (column.holds_shapes or isinstance(column.values, list)):
        values, change = _in_native_type(plain_values(column.values))
        if values is not None:
            return column.with_values(values), change
    text, _ = _in_native_type(as_text(column))
    return column.with_values(text), f"written as {'WKT ' if column.holds_shapes else ''}text"


def _in_native_type(values: Any) -> tuple[Any, str | None]:
    """Return the values in a type that GDAL stores exactly, or None if there is none."""
    kind, types = values.type, pa.types
    if is_text(kind) and pc.any(pc.match_substring(values, "\0")).as_py():
        return pc.replace_substring(values, "\0", ""), "written without NUL characters"
    if types.is_floating(kind):
        values = values.cast(pa.float32()) if types.is_float16(kind) else values
        return pc.if_else(pc.is_nan(values), None, values), None
    if types.is_decimal(kind) and kind.precision <= _FLOAT_DIGITS:
        return values.cast(pa.string()).cast(pa.float64()), "written as floating-point numbers"
    if "binary" in str(kind).partition("<")[0]:
        return values.cast(pa.large_binary()), None
    try:
        if types.is_uint64(kind):
            return values.cast(pa.int64()), None
        if types.is_date(kind):
            return values.cast(pa.date32()), None
        if types.is_timestamp(kind):  # GDAL would drop any zone but UTC
            change = None if kind.tz in (None, "UTC") else "converted to UTC"
            return values.cast(pa.timestamp("ms", kind.tz and "UTC")), change
    except pa.ArrowInvalid:  # too large a number, or a time finer than milliseconds
        return None, None
    native = is_text(kind) or types.is_integer(kind) or types.is_boolean(kind)
    return values if native else None, None


def check_geopackage(path: Path, layer: str, our_columns: Collection[str]) -> None:
    """Refuse a GeoPackage that would lose something if ``layer`` were written into it.

    A layer of that name counts as ours, and may be replaced, if it has all ``our_columns``.
    """
    for suffix in ("-wal", "-journal"):  # SQLite would replay these into the new file
        log = Path(f"{os.path.realpath(path)}{suffix}")
        if log.is_file() and log.stat().st_size:
            raise ValueError(
                f"{path} is open in another program, which keeps {log.name} beside it. "
                "Close it there, or choose another name."
            )
    if not _is_database(path):
        return
    if shutil.disk_usage(path.resolve().parent).free < path.stat().st_size:
        raise ValueError(
            f"{path} is updated by way of a copy, and its disk has no room for one. Free some "
            "space, or choose another file."
        )
    try:
        with _opened(path) as database:
            database.execute("SELECT count(*) FROM gpkg_contents")
            _row_counts(database, layer)
            namesake = database.execute(
                "SELECT type, name FROM sqlite_master WHERE name = ? COLLATE NOCASE", [layer]
            ).fetchone()
            found = database.execute(
                "SELECT name FROM pragma_table_info(?)", [layer]
            ).fetchall()
            refuse_foreign_tables(database, path.name)
    except sqlite3.Error as error:
        raise ValueError(
            f"{path} is damaged or no GeoPackage ({error}), so its contents could not be kept. "
            "Remove it, or choose another name."
        ) from None
    ours = namesake == ("table", layer) and set(our_columns) <= {name for (name,) in found}
    if namesake and not ours:
        raise ValueError(
            f"{path} has a layer {namesake[1]!r} that this program did not write, and that "
            "would be replaced. Rename that layer, or choose another file."
        )


def write_geopackage(
    columns: Sequence[Column], path: Path, draft: Path, layer: str, geometry_type: str | None
) -> None:
    """Write ``draft`` with the contents of ``path``, if it exists, and with the layer."""
    import pyogrio
    import shapely

    shapes = next(column.values for column in columns if column.is_primary_geometry)
    fields = _fields(columns)
    # The format's own two columns give way to the user's.
    taken = {name.lower() for name in fields.column_names}
    own = {"FID": "fid", "GEOMETRY_NAME": "geom"}
    for option in own:
        while own[option] in taken:
            own[option] += "_"
    binary = pa.array(shapely.to_wkb(np.asarray(shapes), flavor="iso"), pa.large_binary())
    if _is_database(path):
        shutil.copyfile(path, draft)
    with _under_a_plain_name(draft, copy_back=True) as name, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            pyogrio.write_arrow(
                fields.append_column(own["GEOMETRY_NAME"], binary),
                name,
                layer=layer,
                driver="GPKG",
                geometry_name=own["GEOMETRY_NAME"],
                geometry_type=geometry_type or _geometry_type(shapes),
                crs=_crs_for_gdal(shapes.crs),
                layer_options=own,
            )
        except Exception as error:  # pyogrio also lets GDAL's private error classes through
            raise write_failure(path, str(error).replace(name, path.name)) from None


def read_back_geopackage(
    columns: Sequence[Column], path: Path, draft: Path, layer: str
) -> None:
    """Raise an error unless ``draft`` has the ``columns``, and all else that ``path`` has."""
    import pyogrio
    import shapely

    with _under_a_plain_name(draft) as name, warnings.catch_warnings(action="ignore"):
        about, found = pyogrio.read_arrow(name, layer, datetime_as_string=True)
    written = _fields(columns)
    for field, values in zip(written.schema, written.columns, strict=True):
        back = found[field.name]
        if field.metadata == DATETIME_TEXT or pa.types.is_timestamp(field.type):
            back, values = back.is_null(), values.is_null()  # GDAL respells times
        if not back.cast(values.type).equals(values):
            raise OSError(f"the column {field.name!r} differs")
    shapes = next(column.values for column in columns if column.is_primary_geometry)
    stored = shapely.from_wkb(found[about["geometry_name"]].to_numpy())
    if not np.array_equal(_vertices(stored), _vertices(np.asarray(shapes))):
        raise OSError("the shapes differ")

    with _opened(draft) as database:
        (verdict,) = database.execute("PRAGMA quick_check").fetchone()
        index = _quoted(f"rtree_{layer}_{about['geometry_name']}_rowid")
        (indexed,) = database.execute(f"SELECT count(*) FROM {index}").fetchone()
        others = _row_counts(database, layer)
    if verdict != "ok" or indexed < np.isfinite(shapes.bounds).all(axis=1).sum():
        raise OSError("the database or its spatial index is incomplete")
    if _is_database(path):
        with _opened(path) as database:
            if not _row_counts(database, layer).items() <= others.items():
                raise OSError("its other layers differ")


def _fields(columns: Sequence[Column]) -> Any:
    fitted = [fit_to_geopackage(each)[0] for each in columns if not each.is_primary_geometry]
    schema = pa.schema([pa.field(c.name, c.values.type, metadata=c.metadata) for c in fitted])
    return pa.Table.from_arrays([column.values for column in fitted], schema=schema)


def _vertices(shapes: Any) -> Any:
    """Return the finite x and y of all shapes, each with the number of its row."""
    import shapely

    points = np.column_stack(shapely.get_coordinates(shapes, return_index=True))
    return points[np.isfinite(points).all(axis=1)]


def _geometry_type(shapes: Any) -> str:
    present = shapes[~shapes.isna()]
    kinds = set(present.geom_type)
    if len(kinds) != 1:
        return "Unknown"
    return f"{kinds.pop()} Z" if present.has_z.any() else kinds.pop()


def _crs_for_gdal(crs: Any) -> str | None:
    """Name a system by its code if it is exactly that one, which other programs prefer."""
    if crs is None:
        return None
    code = crs.to_epsg()
    return f"EPSG:{code}" if code and crs.equals(code, ignore_axis_order=True) else crs.to_wkt()


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def _opened(path: Path) -> closing[sqlite3.Connection]:
    """Open a database so that SQLite leaves no file beside it."""
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True))


def _row_counts(database: sqlite3.Connection, layer: str) -> dict[str, int]:
    """Count the rows of every table but those of ``layer`` and the format's own."""
    tables = database.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    ).fetchall()
    return {
        name: database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()[0]
        for (name,) in tables
        if name != layer and not name.startswith((*_BOOKKEEPING, f"rtree_{layer}_"))
    }


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def _under_a_plain_name(draft: Path, *, copy_back: bool = False) -> Iterator[str]:
    """Yield a path to the draft that pyogrio does not take for a URL, as it does with "!"."""
    from pyogrio.util import vsi_path

    if vsi_path(str(draft)) == str(draft):
        yield str(draft)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "draft.gpkg")
        if draft.exists():
            shutil.copyfile(draft, copy)
        yield str(copy)
        if copy_back:
            shutil.copyfile(copy, draft)

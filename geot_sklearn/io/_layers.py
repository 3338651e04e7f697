"""Reading GIS formats through GDAL, which must see no file but the user's.

GDAL picks a driver by a file's content, and some contents name other files or servers.
pyogrio also parses ``!`` and ``;`` in a path. So a file is checked first, and then opened
under a plain name in a folder that holds only its own parts.
"""

from __future__ import annotations

import itertools
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from geot_sklearn.io import _settings
from geot_sklearn.io._fields import read_fields
from geot_sklearn.io._messages import option
from geot_sklearn.io._parts import choose_part
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._stored import Contents

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# The files that make up a format: those it needs, and those it may have.
PARTS = {
    ".shp": (SHAPEFILE_PARTS[:3], SHAPEFILE_PARTS[3:]),
    ".dbf": ((".dbf",), (".cpg",)),
    ".tab": ((".tab", ".dat"), (".map", ".id", ".ind")),
    ".mif": ((".mif", ".mid"), ()),
    ".gml": ((), (".xsd",)),
    ".gpkg": ((), (".gpkg-wal", ".gpkg-shm")),  # the latest edits, while QGIS has it open
}
_POINTERS = re.compile(
    rb"<(?:\w+:)?(?:OGRVRT|OGRWFS|VRTDataset|GDAL|WFS_Capabilities)|<!ENTITY|gdal_streamed_alg"
    rb"|^\s*open\s+table|\\IsSeamless",
    re.IGNORECASE | re.MULTILINE,
)
# The modules by which SQLite reads other files as tables.
_FOREIGN_TABLE = re.compile(r"\bvirtual(?!\b|_|spatialindex|elementary|knn)", re.IGNORECASE)
# What GDAL adds to each placemark of a KML file.
_KML_FIELDS = {
    *("id", "Name", "description", "timestamp", "begin", "end", "altitudeMode"),
    *("tessellate", "extrude", "visibility", "drawOrder", "icon"),
}


def layer_format(path: Path, start: bytes) -> str | None:
    """Return the usual suffix of the GIS format that a file has, going by its first bytes."""
    suffix = path.suffix.lower()
    if start.startswith(b"SQLite format 3\0"):
        return ".gpkg" if start[68:70] == b"GP" or suffix == ".gpkg" else ".sqlite"
    if start.startswith(b"\0\0\x27\x0a"):
        return ".shp"
    if start.startswith(b"fgb\x03fgb"):
        return ".fgb"
    if suffix == ".dbf":
        return ".shp" if ".shp" in _siblings(path) else ".dbf"
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if text.startswith(b"!table"):
        return ".tab"
    if suffix == ".mif":
        return suffix
    if text.startswith(b"<"):
        for mark, found in ((b"<kml", ".kml"), (b"<gpx", ".gpx"), (b"opengis.net/gml", ".gml")):
            if mark in text:
                return found
    return None


def read_layer(
    path: Path, name: str, form: str, dialect: Dialect, wanted: Sequence[str]
) -> Contents:
    """Read one layer of a file or folder, whose format has the suffix ``form``."""
    parts = _parts(path, name, form)
    size = sum(each.stat().st_size for each in parts.values())
    _settings.check_limit(name, size, _settings.MAX_UNPACKED, "bytes")
    with tempfile.TemporaryDirectory() as folder:
        for alias, part in parts.items():
            _refuse_pointers(part, alias, name)
            _link(part, Path(folder, alias))
        options: dict[str, Any] = {}
        source = Path(folder, f"table{form}")
        if form in (".shp", ".dbf"):
            options = {"encoding": dialect.encoding or _undeclared_encoding(source)}
        elif form in (".tab", ".mif"):
            options = {"encoding": dialect.encoding}
        elif form == ".gml":  # or it would fetch the schemas that the file's namespaces suggest
            Path(folder, "none.xml").write_text("<gml_registry/>")
            options = {"DOWNLOAD_SCHEMA": "NO", "REGISTRY": str(Path(folder, "none.xml"))}
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Non-conformant content.*successfully parsed")
                contents = read_source(str(source), name, dialect, wanted, options)
        except UnicodeDecodeError:
            if "encoding" not in options:
                raise
            raise ValueError(
                f"{name} has text in a code page that it does not name rightly. Give that, "
                f"such as {option('encoding', 'cp1252')}."
            ) from None
        except RuntimeError as error:
            # pyogrio's advice on naming a driver is of no use to the user.
            reason = re.sub(r";? ?It might help.*", "", str(error), flags=re.DOTALL)
            raise RuntimeError(reason.replace(str(source), name)) from None
    return _without_kml_defaults(contents) if form == ".kml" else contents


def _without_kml_defaults(contents: Contents) -> Contents:
    frame = contents.frame
    constant = [key for key in frame if key in _KML_FIELDS and frame[key].nunique() <= 1]
    unset = [key for key in constant if frame[key].dropna().isin(["", -1, 0]).all()]
    return Contents(
        frame.drop(columns=constant),
        lambda: [column for column in contents.stored() if column.name not in unset],
    )


def read_source(
    source: str, name: str, dialect: Dialect, wanted: Sequence[str], options: dict[str, Any]
) -> Contents:
    """Choose and read a layer of a source that is safe to open."""
    import pyogrio

    layers = {}
    for position in itertools.count():  # `list_layers` takes no options
        try:
            info = pyogrio.read_info(source, position, force_feature_count=True, **options)
        except pyogrio.errors.DataLayerError:
            break
        layers[info["layer_name"]] = info | {"position": position}
    layers.pop("layer_styles", None)  # what QGIS adds
    if dialect.sheet is None:
        layers = {title: info for title, info in layers.items() if info["features"]} or layers
    fields = {title: list(info["fields"]) for title, info in layers.items()}
    # These have one layer, which is named after the file.
    single = source.endswith((".shp", ".dbf", ".tab", ".mif", ".json")) and len(layers) == 1
    info = layers[choose_part(fields, name, None if single else dialect.sheet, wanted)]
    _settings.check_shape(name, info["features"], len(info["fields"]))
    return read_fields(source, info["position"], info.get("fid_column"), options)


def _siblings(path: Path) -> dict[str, Path]:
    beside = (each for each in path.parent.iterdir() if each.stem == path.stem)
    return {each.suffix.lower(): each for each in beside if each.is_file()}


def _parts(path: Path, name: str, form: str) -> dict[str, Path]:
    """Return the files of a data set, by the names under which GDAL is to see them."""
    if form == ".gdb":
        return {f"table.gdb/{each.name}": each for each in path.iterdir() if each.is_file()}
    needed, optional = PARTS.get(form, ((), ()))
    found = _siblings(path) if needed or optional else {}
    if path.suffix.lower() not in needed:
        found[form] = path
    if lacking := [suffix for suffix in needed if suffix not in found]:
        raise ValueError(f"{name} needs its {' and '.join(lacking)} file beside it.")
    return {f"table{key}": found[key] for key in (form, *needed, *optional) if key in found}


def _link(part: Path, alias: Path) -> None:
    alias.parent.mkdir(exist_ok=True)
    try:
        alias.symlink_to(part.resolve())
    except OSError:  # Windows allows links to few users
        shutil.copyfile(part, alias)


def _refuse_pointers(part: Path, alias: str, name: str) -> None:
    if alias.endswith((".gpkg", ".sqlite")):
        with closing(
            sqlite3.connect(f"{part.resolve().as_uri()}?mode=ro", uri=True)
        ) as database:
            refuse_foreign_tables(database, name)
    elif alias.endswith(".xsd"):
        if re.search(rb"<(?:\w+:)?include|<!ENTITY", part.read_bytes()):
            raise _refers_elsewhere(name)
    else:
        with part.open("rb") as file:
            if _POINTERS.search(file.read(1_000_000).partition(b"\0")[0]):
                raise _refers_elsewhere(name)


def refuse_foreign_tables(database: sqlite3.Connection, name: str) -> None:
    """Refuse a database with a table that stands for another file."""
    virtual = database.execute(
        "SELECT sql FROM sqlite_master WHERE rootpage = 0 AND type = 'table'"
    )
    if any(_FOREIGN_TABLE.search(sql) for (sql,) in virtual):
        raise _refers_elsewhere(name)


def _refers_elsewhere(name: str) -> ValueError:
    return ValueError(
        f"{name} refers to other files or to a server, which are never opened. Export "
        "the data themselves, for instance as a GeoPackage."
    )


def _undeclared_encoding(source: Path) -> str | None:
    """Return UTF-8 for a dBase table that names no code page, if its text is that."""
    if source.with_suffix(".cpg").exists():
        return None
    content = source.with_suffix(".dbf").read_bytes()
    records = content[int.from_bytes(content[8:10], "little") :]
    names = b" ".join(
        content[k : k + 11] for k in range(32, len(content) - len(records) - 1, 32)
    )
    try:
        return None if (names + records).decode("utf-8").isascii() else "UTF-8"
    except UnicodeDecodeError:
        return None

"""Taking one table out of a zip archive."""

from __future__ import annotations

import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from geot_sklearn.io._layers import PARTS
from geot_sklearn.io._parts import choose_part

# Each group counts only in an archive without the ones before it, which it often accompanies.
_TABLES = (
    (".shp", ".gpkg", ".geojson", ".csv", ".tsv", ".parquet"),
    (".gdb", ".fgb", ".kml", ".gml", ".gpx", ".tab", ".mif", ".sqlite", ".dta", ".feather"),
    (".xlsx", ".xls", ".ods", ".dbf"),
    (".json", ".txt"),
)


def unpack_table(
    archive: zipfile.ZipFile, name: str, asked: str | None, wanted: Sequence[str], folder: Path
) -> tuple[Path, str | None]:
    """Put a table's files in ``folder``; return its path, and the sheet still to choose."""
    members = {
        PurePosixPath(each.replace("\\", "/")): each
        for each in archive.namelist()
        if "__MACOSX" not in each and not each.endswith(("/", "\\"))
    }
    sets = dict.fromkeys(
        each.parent if each.parent.suffix.lower() == ".gdb" else each for each in members
    )
    groups = [[str(each) for each in sets if each.suffix.lower() in group] for group in _TABLES]
    tables = next((group for group in groups if group), None)
    if tables is None:
        raise ValueError(f"{name} holds no Shapefile or other table. Save it as .xlsx or CSV.")
    if asked is not None and any(asked in group for group in groups):
        title, asked = asked, None
    elif len(tables) > 1:
        title, asked = choose_part(dict.fromkeys(tables, ()), name, asked, wanted), None
    else:
        title = tables[0]
    chosen = PurePosixPath(title)
    suffix = chosen.suffix.lower()
    needed, optional = PARTS.get(suffix, ((), ()))
    # Members get names of ours, so none can land outside the folder.
    for each, stored in members.items():
        beside = each.parent / each.stem == chosen.parent / chosen.stem
        if each == chosen or (beside and each.suffix.lower() in (*needed, *optional)):
            target = folder / f"table{each.suffix.lower()}"
        elif each.parent == chosen and each.name.replace(".", "").replace("_", "").isalnum():
            target = folder / "table.gdb" / each.name
        else:
            continue
        target.parent.mkdir(exist_ok=True)
        with archive.open(stored) as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    return folder / f"table{suffix}", asked

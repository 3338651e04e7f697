"""A user's file as a data frame with typed columns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import CRSLike
from geot_sklearn.io._files import open_table
from geot_sklearn.io._ids import named_as_id
from geot_sklearn.io._messages import note
from geot_sklearn.io._names import distinct_names
from geot_sklearn.io._places import find_places, own_places
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._table import Table


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    coords: Sequence[str] | None = None,
    crs: CRSLike | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> pd.DataFrame:
    r"""Read a table or a GIS layer from a local file, as the command line does.

    The format, the encoding, the delimiter, the header and the spelling of numbers, dates
    and gaps are found from the file. Each doubtful choice gives a `FileWarning`.

    Parameters
    ----------
    path : str or path
        Delimited text, a spreadsheet, Parquet, Feather, Stata or a GIS format.
    columns : list of str, optional
        The columns to return, under these names. They match whatever their case, spaces or
        accents, and help to find the header and the sheet.
    coords : pair of str, optional
        The x and y columns, which become the geometry. They may hold degrees, minutes and
        seconds. Columns named as longitude and latitude are in EPSG:4326 by default.
    crs : str, int or pyproj.CRS, optional
        The coordinate system, in place of the file's own. Nothing is reprojected.
    sheet : str, optional
        The sheet, layer or zipped file to read, if several would do.
    encoding, delimiter : str, optional
        Those of a text file.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which ``1,234`` could mean either.
    date_order : {"dmy", "mdy"}, optional
        Whether the day or the month comes first, for a file that does not show it.
    missing : str, number or list of them, optional
        More markers of a gap, such as ``-9999``.

    Returns
    -------
    DataFrame or GeoDataFrame
        A GeoDataFrame if the file has shapes or ``coords`` is given. Columns are numbers,
        booleans, dates or text; ids written in digits stay text. A column with a cell that
        cannot be read stays text with a warning, or is an error if ``columns`` names it.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "wells.csv")
    ...     _ = path.write_text("id;lon;lat;depth;drilled\n007;8,5;47,4;1.200,5;13.01.2024")
    ...     wells = read_table(path, coords=["lon", "lat"])
    >>> print(wells.to_string(index=False))
     id  depth    drilled         geometry
    007 1200.5 2024-01-13 POINT (8.5 47.4)
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a local file, but is a {type(path).__name__}.")
    check_choice(decimal, "decimal", (None, ".", ","))
    check_choice(date_order, "date_order", (None, "dmy", "mdy"))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter={delimiter!r} is not valid; give one character.")
    if sheet is not None and not isinstance(sheet, str):
        raise ValueError(f"sheet={sheet!r} is not valid; give the sheet's name.")
    columns, coords = _names(columns, "columns"), _names(coords, "coords")
    if coords is not None and len(coords) != 2:
        raise ValueError(f"coords={coords!r} is not valid; name two columns, x and then y.")
    markers: Any = missing if pd.api.types.is_list_like(missing) else [missing]
    markers = tuple(map(str, markers))
    dialect = Dialect(
        encoding, delimiter, decimal, date_order, sheet, markers, tuple(coords or ())
    )

    table = open_table(Path(path).expanduser(), dialect, [*(columns or ()), *(coords or ())])
    places = find_places(table, coords, crs) if coords else own_places(table, crs)
    if places is None and crs is not None:
        raise ValueError(f"crs= needs shapes, and {table.name} has none. Add coords=.")
    frame = typed_columns(table, columns, places.columns if places else [])
    if places is None:
        return frame
    import geopandas

    frame.columns = distinct_names(list(frame.columns), {"geometry"})
    return geopandas.GeoDataFrame(frame, geometry=places.geometry)


def _names(names: Any, argument: str) -> list[str] | None:
    if names is None:
        return None
    names = list(names) if pd.api.types.is_list_like(names) else [names]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"{argument}={names!r} is not valid; give the names of columns.")
    return names


def typed_columns(table: Table, asked: list[str] | None, taken: list[int]) -> pd.DataFrame:
    """Return the columns that are ``asked`` for, or all, without those ``taken`` as shapes."""
    if asked is not None:
        found = {name: table.find(name, "columns=") for name in asked}
        values = {
            name: _typed(table, k)
            for name, k in found.items()
            if len(taken) > 1 or k not in taken
        }
        return pd.DataFrame(values, table.lines).reset_index(drop=True)
    kept = [column for column in range(len(table.names)) if column not in taken]
    values = {}
    for name, column in zip(
        distinct_names([table.names[k] for k in kept], set()), kept, strict=True
    ):
        try:
            values[name] = _typed(table, column)
        except ValueError as error:
            note(f"{error} The column is read as text.")
            values[name] = table.labels(column).infer_objects()
    return pd.DataFrame(values, table.lines).reset_index(drop=True)


def _typed(table: Table, column: int) -> pd.Series:
    cells, absent = table.cells.iloc[:, column], table.missing(column)
    if cells.dtype.kind in "bMm" or isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.mask(absent) if absent.any() else cells
    if cells.dtype.kind in "iuf":
        gaps = pd.isna(table.numbers(column, infinite=True))
        return cells.mask(gaps) if gaps.any() else cells
    kind, text = table.kind(column), table.text(column)[~absent]
    if kind == "date":
        dates = table.dates(column)
        if dates.dtype == object:
            note(f"{table.where(column)} has several offsets from UTC, and is given in UTC.")
            return pd.to_datetime(dates, utc=True)
        return dates
    if kind == "text":
        truth = text.str.lower()
        if truth.isin(["true", "false"]).all():
            return (truth == "true").astype("boolean" if absent.any() else bool)
        return table.labels(column).infer_objects()
    whole = len(text) > 0 and text.str.fullmatch("[+-]?[0-9]+").all()
    # Digits that a number would lose: zeros in front, or more than a float can hold.
    coded = whole and (text.str.match("0[0-9]") | (text.str.len() > 15)).any()
    if coded or (whole and named_as_id(table.names[column])):
        return table.labels(column).infer_objects()
    numbers = pd.Series(table.numbers(column, infinite=True), table.lines)
    return numbers.astype("int64") if whole and not numbers.hasnans else numbers

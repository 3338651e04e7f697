"""Passing a user's own columns on to the file that holds the results for its rows."""

from __future__ import annotations

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from geot_sklearn._common._checks import preview
from geot_sklearn.io._messages import note
from geot_sklearn.io._names import distinct_names
from geot_sklearn.io._places import Places
from geot_sklearn.io._spelling import as_text
from geot_sklearn.io._stored import Column, columns_of, with_common_type
from geot_sklearn.io._table import Table
from geot_sklearn.io._text_types import with_inferred_type
from geot_sklearn.io._writing import fit_to_format, write_columns

_FORMULA = r"^\s*(?:[=@].|[+-].*[(|!])"
_TRIAL_ROWS = 100


class OwnColumns:
    """A table's columns and shapes, made ready for the format of ``path``.

    Making one notes all that the format changes, and raises an error if the columns cannot be
    written, so it belongs before the long work. ``added`` names the columns to come.
    """

    def __init__(
        self, table: Table, places: Places, path: Path, added: Collection[str]
    ) -> None:
        suffix = path.suffix.lower()
        stored = table.stored() if table.stored else _from_cells(table, typed=suffix != ".csv")
        columns, shapes = _split_off_shapes(stored, table, places)
        position = len(columns) + len(added)
        if suffix == ".parquet" and shapes.name:  # which has a name and a place for them
            position = next(k for k, each in enumerate(stored) if each.is_primary_geometry)
        if suffix != ".parquet" or not shapes.name or shapes.name in added:
            shapes = shapes._replace(name="geometry")
        names = distinct_names(
            [column.name or f"Unnamed: {k}" for k, column in enumerate(columns)],
            {*added, shapes.name},
            ignore_case=suffix == ".gpkg",
        )
        renamed = [each._replace(name=name) for each, name in zip(columns, names, strict=True)]
        *self._columns, self._shapes = _fitted([*renamed, shapes], path)
        if suffix == ".csv":
            _note_formulas(self._columns, path)
        self._position, self._path = position, path
        self._try_writing()

    def write(self, added: Any, layer: str) -> None:
        """Write the columns, and after them those of the frame ``added``."""
        columns = [*self._columns, *columns_of(added)]
        columns.insert(self._position, self._shapes)
        write_columns(columns, self._path, layer=layer)

    def _try_writing(self) -> None:
        """Write the first rows elsewhere, which shows any name or type that cannot be."""
        first = [
            column._replace(values=column.values[:_TRIAL_ROWS])
            for column in (*self._columns, self._shapes)
        ]
        if self._path.suffix.lower() == ".geojson":  # any one shape may have no lon/lat
            first = [self._shapes]
        with tempfile.TemporaryDirectory() as folder:
            trial = Path(folder, self._path.name)
            try:
                write_columns(first, trial, layer="trial")
            except (OSError, pa.ArrowException) as error:
                reason = str(error).replace(f"{trial} could not be written: ", "")
                raise ValueError(
                    f"The places cannot be written to {self._path}: {reason}"
                ) from None


def _from_cells(table: Table, *, typed: bool) -> list[Column]:
    """Return the columns of a text file, or of a spreadsheet, whose cells have types."""
    columns, respelt = [], []
    for position, (name, cells) in enumerate(table.cells.items()):
        values = with_common_type(map(_as_entered, cells))
        column = Column(str(name), values)
        if isinstance(values, list) or table.delimiter is not None:
            column = column.with_values(as_text(column))
            mark = table.decimal_mark(position)
            if typed:
                column = with_inferred_type(column, mark, table.dialect.missing)
            elif mark == "," and _has_fractions(column, table):
                column = column.with_values(pc.replace_substring(column.values, ",", "."))
                respelt.append(column.name)
        elif not typed and _holds_days(values):
            column = column.with_values(values.cast(pa.date32()))
        columns.append(column)
    if respelt:
        note(
            f"The decimal commas of {preview(respelt, 20)} are written as points, as ours are."
        )
    return columns


def _has_fractions(column: Column, table: Table) -> bool:
    numbers = with_inferred_type(column, ",", table.dialect.missing).values
    return pa.types.is_floating(numbers.type)


def _holds_days(values: Any) -> bool:
    """Tell dates, which a spreadsheet stores as times at midnight."""
    if not pa.types.is_timestamp(values.type) or values.type.tz:
        return False
    return values.equals(pc.floor_temporal(values, unit="day"))


def _as_entered(cell: Any) -> Any:
    """Return None for an empty cell, and a whole number for a spreadsheet's 7.0."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return None if cell == "" else cell


def _split_off_shapes(
    stored: list[Column], table: Table, places: Places
) -> tuple[list[Column], Column]:
    """Return the other columns, and the file's own shapes or else those of the places."""
    columns = [column for column in stored if not column.is_primary_geometry]
    if table.geometry is None:
        if [table.names[k] for k in places.columns] == ["geometry"]:  # shapes as text
            columns = [column for column in columns if column.name != "geometry"]
        return columns, Column("", places.geometry, is_primary_geometry=True)
    shapes = next(column for column in stored if column.is_primary_geometry)
    if not places.columns:  # the user may have given their CRS
        from geopandas.array import from_shapely

        values = from_shapely(shapes.values.to_numpy(), crs=places.geometry.crs)
        shapes = shapes._replace(values=values)
    return columns, shapes


def _fitted(columns: list[Column], path: Path) -> list[Column]:
    """Convert the columns that the format cannot hold, with a note for each kind of change."""
    fitted = []
    changed: dict[str, list[str]] = {}
    for column in columns:
        column, change = fit_to_format(column, path.suffix.lower())
        fitted.append(column)
        if change:
            changed.setdefault(change, []).append(column.name)
    for change, names in changed.items():
        note(
            f"{path.name} cannot hold {preview(names, 20)} unchanged, so "
            f"{'it is' if len(names) == 1 else 'they are'} {change}."
        )
    return fitted


def _note_formulas(columns: list[Column], path: Path) -> None:
    """Note text that a spreadsheet would run. It is the user's own, so it is not altered."""
    names = []
    for column in columns:
        texts = [pa.array([column.name]), column.values]
        if any(pc.any(pc.match_substring_regex(each, _FORMULA)).as_py() for each in texts):
            names.append(column.name)
    if names:
        note(
            f"{path.name} keeps text in {preview(names, 20)} that a spreadsheet would run as a "
            "formula. Import such columns as text."
        )

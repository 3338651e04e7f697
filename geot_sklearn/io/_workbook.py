"""Reading the cells of an Excel workbook."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from geot_sklearn.io._cells import HEADER_WITHIN
from geot_sklearn.io._choice import choose_part
from geot_sklearn.io._settings import check_shape


def read_workbook(
    path: Path, name: str, sheet: str | None, wanted: Sequence[str]
) -> tuple[list[list[Any]], list[int]]:
    """Return the rows of one sheet that are not empty, and their numbers."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        starts = {
            each.title: [
                cell
                for _, row in itertools.islice(_rows(each, name), HEADER_WITHIN)
                for cell in row
            ]
            for each in book.worksheets
        }
        title = choose_part(
            {title: cells for title, cells in starts.items() if cells}, name, sheet, wanted
        )
        found = list(_rows(book[title], name))
    return [row for _, row in found], [number for number, _ in found]


def _rows(sheet: Any, name: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs record them wrongly
    width = count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        width, count = max(width, len(cells)), count + bool(cells)
        check_shape(name, number, 1)
        check_shape(name, count, width)
        row = [_value(cell) for cell in cells]
        if any(value is not None and str(value).strip() for value in row):
            yield number, row


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id, shown with its zeros
    return value

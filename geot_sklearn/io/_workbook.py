"""Reading the cells of a spreadsheet: xlsx, xls or ods."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geot_sklearn.io._cells import HEADER_WITHIN
from geot_sklearn.io._parts import choose_part
from geot_sklearn.io._settings import check_shape

Rows = tuple[list[list[Any]], list[int]]  # those that are not empty, and their numbers
_Sheet = Callable[[], Iterable[tuple[int, list[Any]]]]
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("table", "office", "text")
)


def read_xlsx(path: Path, name: str, sheet: str | None, wanted: Sequence[str]) -> Rows:
    """Read one sheet of an Excel workbook."""
    import openpyxl

    def rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
        page.reset_dimensions()  # some programs record them wrongly
        for number, cells in enumerate(page.iter_rows(), start=1):
            yield number, [_as_shown(cell.value, cell.number_format) for cell in cells]

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {each.title: partial(rows, each) for each in book.worksheets}
        return _choose(sheets, name, sheet, wanted)


def read_xls(path: Path, name: str, sheet: str | None, wanted: Sequence[str]) -> Rows:
    """Read one sheet of a workbook of Excel 2003 or older."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True
        )
    except Exception:  # of many kinds
        raise ValueError(
            f"{name} is encrypted, damaged or no workbook. Save it as .xlsx or CSV."
        ) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_shown(cell.value, style and style.format_str)

    def rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
        return enumerate(([value(cell) for cell in row] for row in page.get_rows()), start=1)

    return _choose(
        {each.name: partial(rows, each) for each in book.sheets()}, name, sheet, wanted
    )


def read_ods(path: Path, name: str, sheet: str | None, wanted: Sequence[str]) -> Rows:
    """Read one sheet of LibreOffice's. GDAL would lose the types below a title."""

    def rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
        number = 0
        for row in page.iter(f"{_TABLE}table-row"):
            cells: list[Any] = []
            position = 0
            for cell in row:
                count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if (value := _ods_value(cell)) is not None:
                    check_shape(name, 1, position + count)
                    cells += [None] * (position - len(cells)) + [value] * count
                position += count
            count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            yield from ((number + k + 1, cells) for k in range(count if cells else 0))
            number += count

    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as file:
        pages = ElementTree.parse(file).iter(f"{_TABLE}table")
    sheets = {each.get(f"{_TABLE}name", ""): partial(rows, each) for each in pages}
    return _choose(sheets, name, sheet, wanted)


def _ods_value(cell: Any) -> Any:
    shown = " ".join("".join(part.itertext()) for part in cell.findall(f"{_TEXT}p"))
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return shown if re.fullmatch("0[0-9]+", shown) else float(number)
    return (
        cell.get(f"{_OFFICE}date-value") or cell.get(f"{_OFFICE}boolean-value") or shown or None
    )


def _as_shown(value: Any, style: str | None) -> Any:
    whole = type(value) in (int, float) and value >= 0 and value % 1 == 0
    if whole and re.fullmatch("00+", style or ""):
        return str(int(value)).zfill(len(style or ""))  # an id, shown with its zeros
    return value


def _choose(
    sheets: Mapping[str, _Sheet], name: str, sheet: str | None, wanted: Sequence[str]
) -> Rows:
    starts = {}
    for title, rows in sheets.items():
        first = itertools.islice(_filled(rows, name), HEADER_WITHIN)
        if cells := [cell for _, row in first for cell in row]:
            starts[title] = cells
    found = list(_filled(sheets[choose_part(starts, name, sheet, wanted)], name))
    return [row for _, row in found], [number for number, _ in found]


def _filled(rows: _Sheet, name: str) -> Iterator[tuple[int, list[Any]]]:
    width = count = 0
    for number, row in rows():
        width, count = max(width, len(row)), count + bool(row)
        check_shape(name, number, 1)
        check_shape(name, count, width)
        if any(value is not None and str(value).strip() for value in row):
            yield number, row

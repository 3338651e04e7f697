"""The rows under a header that are no data: labels, repeated headers, totals and footnotes.

A row that has a location of its own is data, whatever else it says.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.io._axes import axis_of
from geot_sklearn.io._messages import note
from geot_sklearn.io._missing import marks_gap
from geot_sklearn.io._names import matches, spell
from geot_sklearn.io._numbers import parse_under_each_mark
from geot_sklearn.io._shapes import is_shape_text

Row = list[Any]
_TOTAL = re.compile(r"(?i)((grand )?total[es]?|sum(me|a)?|(ins)?gesamt|average|mean):?")
_REMARK = re.compile(
    r"(?i)((data )?sources?|(foot)?notes?|quellen?|fuente|fonte|citation|anmerkung\w*) ?:"
    r"|[*†‡©¹²³]|# |\(\d+ rows?( affected)?\)"
)
_VALUE = re.compile(r"[-+−<>≤≥~=NSEW]{0,2} ?[.,]?[0-9]")
_ROWS_EXAMINED = 50  # rows


def count_filled(row: Iterable[Any]) -> int:
    """Count the cells that are not empty."""
    return sum(cell is not None and str(cell).strip() != "" for cell in row)


def without_margins(
    header: Row, rows: list[Row], lines: list[int], name: str, coords: Sequence[str] = ()
) -> tuple[list[Row], list[int]]:
    """Return the rows of data and their lines, with a note of each kind that is skipped."""
    if repeats := {k for k, row in enumerate(rows) if row == header and _has_words(header)}:
        note(f"{name}: the header comes again on line {lines[min(repeats)]}, and is skipped.")
        lines = [line for k, line in enumerate(lines) if k not in repeats]
        rows = [row for k, row in enumerate(rows) if k not in repeats]
    if len(rows) < 2:
        return rows, lines
    numeric = _numeric_columns(rows[1 : _ROWS_EXAMINED + 1], len(header))
    axes = _coordinate_columns(header, coords)
    if _labels_columns(rows[0], numeric) and not _has_location(rows[0], axes):
        note(f"{name}: line {lines[0]} holds labels or units for the columns, and is skipped.")
        rows, lines = rows[1:], lines[1:]
    if (end := _start_of_footnotes(rows, lines, len(header), numeric, axes)) < len(rows):
        note(f"{name}: the text from line {lines[end]} on is taken for notes, and is skipped.")
        rows, lines = rows[:end], lines[:end]
    if len(rows) > 1 and (word := _word_for_total(rows)):
        if _has_location(rows[-1], axes) and not _sums_up(rows, numeric, axes):
            note(f"{name}: line {lines[-1]} says {word!r}, but is kept, as it has a location.")
        else:
            note(f"{name}: line {lines[-1]} sums up the others, and is skipped.")
            rows, lines = rows[:-1], lines[:-1]
    return rows, lines


def _coordinate_columns(header: Row, coords: Sequence[str]) -> list[int]:
    """Return the columns that ``coords`` names, or else those that are named as axes."""
    names = ["" if cell is None else str(cell) for cell in header]
    named = [column for name in coords for column in matches(name, names)]
    return named if len(named) > 1 else [k for k, name in enumerate(names) if axis_of(name)]


def _has_location(row: Row, axes: list[int]) -> bool:
    cells = [str(cell).strip() for cell in row]
    coordinates = sum(bool(_VALUE.match(cells[k])) for k in axes if k < len(row))
    return coordinates >= 2 or any(map(is_shape_text, cells))


def _as_text(cells: Iterable[Any]) -> pd.Series:
    text = ["" if cell is None else spell(cell) for cell in cells]
    return pd.Series(text, dtype="string[pyarrow]")


def _classify(cells: Iterable[Any]) -> tuple[Any, Any]:
    """Mark the cells that are numbers, and those that are words other than a gap's."""
    text = _as_text(cells)
    numbers = ~np.isnan(np.fmax(*parse_under_each_mark(text).values()))
    return numbers, ~numbers & ~marks_gap(text, (), True)


def _has_words(row: Row) -> bool:
    return bool(_classify(row)[1].any())


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    padded = [cell for row in rows for cell in [*row, *[None] * width][:width]]
    numbers, words = (each.reshape(-1, width).sum(axis=0) for each in _classify(padded))
    return np.flatnonzero(numbers > words).tolist()


def _labels_columns(row: Row, numeric: list[int]) -> bool:
    """Tell a census's second header, or a row of units: words over columns of numbers."""
    cells = [row[k] for k in numeric if k < len(row)]
    numbers, words = _classify(cells)
    # One word in several columns is rather a marker of gaps, and "<0.5" or an angle a value.
    labels = (str(cell).strip() for cell, word in zip(cells, words, strict=True) if word)
    different = {each for each in labels if not _VALUE.match(each)}
    return not numbers.any() and len(different) >= 2


def _start_of_footnotes(
    rows: list[Row], lines: list[int], width: int, numeric: list[int], axes: list[int]
) -> int:
    """Return where the footnotes start: last rows of words that stand apart from the data."""
    start = len(rows)
    for k in range(len(rows) - 1, max(0, len(rows) - _ROWS_EXAMINED), -1):
        row = rows[k]
        if _has_location(row, axes):
            break
        first = next(position for position, cell in enumerate(row) if count_filled([cell]))
        text, filled = str(row[first]).strip(), count_filled(row)
        numbers, words = _classify(row)
        full = len(row) >= width and numeric and numbers[numeric].all()
        remark = bool(_REMARK.match(text)) and words[first] and not full
        lone = filled == 1 and words[first]
        values = any(numbers[column] for column in numeric if column < len(row))
        if not (remark or lone or (words[first] and not values and len(row) < width)):
            break
        after_gap = lines[k] - lines[k - 1] > max(1, lines[1] - lines[0])
        prose = lone and len(text.split()) > 2 and first in numeric
        if remark or prose or after_gap or (lone and len(row) == 1 < width):
            start = k
    return start


def _word_for_total(rows: list[Row]) -> str | None:
    """Return the word that calls the last row a total, if no other row has it there."""
    for column, cell in enumerate(rows[-1]):
        if _TOTAL.fullmatch(str(cell).strip()):
            repeated = any(row[column : column + 1] == [cell] for row in rows[:-1])
            return None if repeated else str(cell).strip()
    return None


def _sums_up(rows: list[Row], numeric: list[int], axes: list[int]) -> bool:
    """Tell whether the last row's coordinates, or half of its amounts, come from the others."""
    filled = [k for k in numeric if count_filled(rows[-1][k : k + 1])]
    coordinates = [_is_summary(rows, k, np.nansum, np.nanmean) for k in filled if k in axes]
    amounts = [_is_summary(rows, k, np.nansum) for k in filled if k not in axes]
    return bool((coordinates and all(coordinates)) or (amounts and np.mean(amounts) >= 0.5))


def _is_summary(rows: list[Row], column: int, *summaries: Any) -> bool:
    """Tell whether a column's last cell is a summary of the others, to its own digits."""
    text = _as_text(row[column] if column < len(row) else None for row in rows)
    for mark, values in parse_under_each_mark(text).items():
        if np.count_nonzero(np.nan_to_num(values[:-1])) >= 2:
            decimals = len(text.iloc[-1].partition(mark)[2])
            tolerance = 0.5 * 10.0**-decimals + 1e-9 * abs(values[-1])
            if any(abs(each(values[:-1]) - values[-1]) <= tolerance for each in summaries):
                return True
    return False

"""The rows under a header that are no data: labels, repeated headers, totals and footnotes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.io._messages import note
from geot_sklearn.io._missing import marks_gap
from geot_sklearn.io._names import spell
from geot_sklearn.io._numbers import readings

Row = list[Any]
_TOTAL = re.compile(r"(?i)((grand )?total[es]?|sum(me|a)?|(ins)?gesamt|average|mean):?")
_REMARK = re.compile(
    r"(?i)((data )?sources?|(foot)?notes?|quellen?|fuente|fonte|citation|anmerkung\w*) ?:"
    r"|[*†‡©¹²³]|# |\(\d+ rows?( affected)?\)"
)
_VALUE = re.compile(r"[-+−<>≤≥~=NSEW]{0,2} ?[.,]?[0-9]")
_LOOK = 50  # rows


def count_filled(row: Iterable[Any]) -> int:
    """Count the cells that are not empty."""
    return sum(cell is not None and str(cell).strip() != "" for cell in row)


def without_margins(
    header: Row, rows: list[Row], lines: list[int], name: str
) -> tuple[list[Row], list[int]]:
    """Return the rows of data and their lines, with a note of each kind that is skipped."""
    if repeats := {k for k, row in enumerate(rows) if row == header and _has_words(header)}:
        note(f"{name}: the header comes again on line {lines[min(repeats)]}, and is skipped.")
        lines = [line for k, line in enumerate(lines) if k not in repeats]
        rows = [row for k, row in enumerate(rows) if k not in repeats]
    if len(rows) < 2:
        return rows, lines
    numeric = _numeric_columns(rows[1 : _LOOK + 1], len(header))
    if _labels_columns(rows[0], numeric):
        note(f"{name}: line {lines[0]} holds labels or units for the columns, and is skipped.")
        rows, lines = rows[1:], lines[1:]
    if (end := _start_of_footnotes(rows, lines, len(header), numeric)) < len(rows):
        note(
            f"{name}: what stands from line {lines[end]} on is taken for notes, and is skipped."
        )
        rows, lines = rows[:end], lines[:end]
    if len(rows) > 1 and _sums_up(rows):
        note(f"{name}: line {lines[-1]} sums up the others, and is skipped.")
        rows, lines = rows[:-1], lines[:-1]
    return rows, lines


def _classify(cells: Iterable[Any]) -> tuple[Any, Any]:
    """Mark the cells that are numbers, and those that are words other than a gap's."""
    text = pd.Series(
        ["" if cell is None else spell(cell) for cell in cells], dtype="string[pyarrow]"
    )
    numbers = ~np.isnan(np.fmax(*readings(text).values()))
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
    rows: list[Row], lines: list[int], width: int, numeric: list[int]
) -> int:
    """Find the last rows, if they hold little but words and something sets them apart."""
    start = len(rows)
    for k in range(len(rows) - 1, max(0, len(rows) - _LOOK), -1):
        row = rows[k]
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


def _sums_up(rows: list[Row]) -> bool:
    """Tell whether the last row is called a total, as no other row is."""
    for column, cell in enumerate(rows[-1]):
        if _TOTAL.fullmatch(str(cell).strip()):
            return not any(row[column : column + 1] == [cell] for row in rows[:-1])
    return False

"""From rows of cells to columns under a header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import count_present, tidy
from geot_sklearn.io._settings import check_shape

HEADER_WITHIN = 100  # rows
_TOTAL = re.compile(r"(?i)((grand )?total[es]?|sum(me|a)?|(ins)?gesamt|average|mean):?")


def under_header(
    rows: list[list[Any]], lines: list[int], name: str, wanted: Sequence[str], *, ragged: bool
) -> pd.DataFrame:
    """Return the cells below the header, indexed by their line in the file.

    Unless ``ragged``, as a spreadsheet's rows are, a row may not outrun the header.
    """
    start = _header(rows[:HEADER_WITHIN], wanted) if rows else 0
    if len(rows) <= start + 1:
        raise ValueError(f"{name} has no rows of data under a header.")
    if start:
        note(f"{name}: the header is on line {lines[start]}; what stands above it is skipped.")
    header, rows, lines = rows[start], rows[start + 1 :], lines[start + 1 :]
    if len(rows) > 1 and _sums_up(rows):
        note(f"{name}: line {lines[-1]} sums up the others, and is skipped.")
        rows, lines = rows[:-1], lines[:-1]
    width = max(len(header), *map(len, rows)) if ragged else len(header)
    check_shape(name, len(rows), width)
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and _filled(row[width:]):
            raise ValueError(
                f"{name}, line {line}, has {len(row)} cells under a header of {width}. Quote "
                "the cells that hold the delimiter, name every column, or give "
                f"{option('delimiter')}."
            )
    if not ragged:
        named = max(k for k, cell in enumerate(header) if _filled([cell])) + 1
        if short := [line for row, line in zip(rows, lines, strict=True) if len(row) < named]:
            note(
                f"{name}: {len(short)} rows end early, the first on line "
                f"{short[0]}; their last cells count as empty."
            )
    cells = pd.DataFrame([row[:width] for row in rows], lines, dtype=object).reindex(
        columns=range(width)
    )
    names = [tidy(cell) if _filled([cell]) else "" for cell in header] + [""] * (
        width - len(header)
    )
    keep = [k for k in range(width) if names[k] or _filled(cells[k].dropna())]
    return cells[keep].set_axis([names[k] or f"Unnamed: {k}" for k in keep], axis=1)


def _sums_up(rows: list[list[Any]]) -> bool:
    """Tell whether the last row is called a total, as no other row is."""
    for column, cell in enumerate(rows[-1]):
        if _TOTAL.fullmatch(str(cell).strip()):
            return not any(row[column : column + 1] == [cell] for row in rows[:-1])
    return False


def _filled(row: Any) -> int:
    return sum(cell is not None and str(cell).strip() != "" for cell in row)


def _header(rows: list[list[Any]], wanted: Sequence[str]) -> int:
    """Find the first row that has the wanted names and is about as full as the rest."""
    filled = [_filled(row) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    return max(
        range(len(rows)),
        key=lambda k: (
            filled[k] >= max(2, 0.7 * usual - 0.2),
            count_present(wanted, rows[k]) >= len(set(wanted)),
            -k,
        ),
    )

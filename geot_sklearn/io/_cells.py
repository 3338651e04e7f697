"""From rows of cells to columns under a header."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from geot_sklearn.io._ids import named_as_id
from geot_sklearn.io._margins import count_filled, without_margins
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import count_present, tidy
from geot_sklearn.io._settings import check_shape

HEADER_WITHIN = 100  # rows


def under_header(
    rows: list[list[Any]],
    lines: list[int],
    name: str,
    wanted: Sequence[str],
    coords: Sequence[str] = (),
    *,
    ragged: bool,
    quoted: bool = False,
) -> pd.DataFrame:
    """Return the cells below the header, indexed by their line in the file.

    A row may be longer than the header only if ``ragged``, as in a spreadsheet. ``quoted``
    says that the rows begin with a quote, and ``coords`` names the coordinate columns.
    """
    start = _header(rows[:HEADER_WITHIN], wanted) if rows else 0
    if len(rows) <= start + 1:
        raise ValueError(f"{name} has no rows of data under a header.")
    if start:
        note(f"{name}: the header is on line {lines[start]}; the lines above it are skipped.")
    header, rows, lines = rows[start], rows[start + 1 :], lines[start + 1 :]
    rows, lines = without_margins(header, rows, lines, name, coords)
    if not rows:
        raise ValueError(f"{name} has no rows of data under a header.")
    if not ragged and _lacks_row_names(header, rows, quoted):
        note(
            f"{name}: the header is one cell short, so the first column is taken for row names."
        )
        header = ["", *header]
    width = max(len(header), *map(len, rows)) if ragged else len(header)
    check_shape(name, len(rows), width)
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and count_filled(row[width:]):
            raise ValueError(
                f"{name}, line {line}, has {len(row)} cells under a header of {width}. Quote "
                "the cells that hold the delimiter, name every column, or give "
                f"{option('delimiter')}."
            )
    if not ragged:
        named = max(k for k, cell in enumerate(header) if count_filled([cell])) + 1
        if short := [line for row, line in zip(rows, lines, strict=True) if len(row) < named]:
            note(
                f"{name}: {len(short)} rows end early, the first on line "
                f"{short[0]}; their last cells count as empty."
            )
    even = [row if len(row) == width else [*row, *[None] * width][:width] for row in rows]
    cells = pd.DataFrame(even, lines, dtype=object)
    names = [str(cell) if count_filled([cell]) and tidy(cell) else "" for cell in header] + [
        ""
    ] * (width - len(header))
    keep = [k for k in range(width) if names[k] or count_filled(cells[k].dropna())]
    return cells[keep].set_axis([names[k] or f"Unnamed: {k}" for k in keep], axis=1)


def _lacks_row_names(header: list[Any], rows: list[list[Any]], quoted: bool) -> bool:
    """Tell R's layout, in which the header has no cell over the names of the rows."""
    if len(rows) < 2 or any(len(row) != len(header) + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    # A decimal comma also adds a cell, but to a table whose first column is named.
    return (
        count_filled(row[-1] for row in rows) > 0
        and len(set(names)) == len(names)
        and not named_as_id(header[0])
        and (quoted or names == [str(k + 1) for k in range(len(rows))])
    )


def _header(rows: list[list[Any]], wanted: Sequence[str]) -> int:
    """Find the first row that has the wanted names and is about as full as the rest."""
    filled = [count_filled(row) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    return max(
        range(len(rows)),
        key=lambda k: (
            filled[k] >= max(2, 0.7 * usual - 0.2),
            count_present(wanted, rows[k]) >= len(set(wanted)),
            -k,
        ),
    )

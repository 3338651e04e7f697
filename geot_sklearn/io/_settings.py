"""The options that settle an ambiguous file, and the limits on any file."""

from __future__ import annotations

from dataclasses import dataclass

MAX_BYTES = 1_000_000_000
MAX_UNPACKED = 2_000_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
UNPACKED = "bytes once unpacked"


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how files are written; None is for the reader to find."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    coords: tuple[str, ...] = ()


def check_limit(name: str, amount: int, limit: int, what: str) -> None:
    """Refuse a file that has more than ``limit`` of something."""
    if amount > limit:
        raise ValueError(
            f"{name} is over the limit of {limit:,} {what}. Use a part of it, or load it "
            "with pandas or GeoPandas."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows or cells."""
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, rows * columns, MAX_CELLS, "cells")

"""How one column of a frame becomes columns of numbers."""

from __future__ import annotations

import datetime
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.io._names import folded, spell

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?")
_GAP = ""  # the category of gaps, and of empty text


@dataclass
class Quantity:
    """Numbers as they are, or dates or durations in days."""

    kind: str
    median: float

    def names(self, name: str) -> list[str]:
        """Name the columns that `encode` gives."""
        return [name]

    def encode(self, column: pd.Series, fill: bool) -> Floats:
        """Return one column."""
        values = quantities(column, self.kind)
        return np.where(np.isnan(values) & fill, self.median, values)[:, None]


@dataclass
class Categories:
    """A 0/1 column for each of the ``kept`` categories."""

    known: list[str]
    kept: list[str]
    ignore_case: bool

    def names(self, name: str) -> list[str]:
        """Name the columns that `encode` gives, in the signs that boosters accept."""
        return [re.sub(r"[\W_]+", "_", f"{name}_{each or 'missing'}") for each in self.kept]

    def encode(self, column: pd.Series, fill: bool) -> Floats:
        """Return the 0/1 columns, which are all 0 for an unseen category."""
        found = categories(column, self.ignore_case)
        if unseen := sorted(set(found) - {*self.known, _GAP}):
            base = set(self.known) - set(self.kept)
            warn(
                f"The column {column.name!r} has categories that were not seen in training: "
                f"{preview(unseen)}. They count as {'the commonest' if base else 'none'}."
            )
        codes = pd.Index(self.kept, dtype=object).get_indexer(found)
        dummies = (codes[:, None] == np.arange(len(self.kept))).astype(float)
        if not fill:
            dummies[found == _GAP] = np.nan
        return dummies


def kind_of(column: pd.Series) -> str:
    """Tell whether a column holds "numbers", "dates", "durations" or "text"."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "text"
    if isinstance(dtype, pd.PeriodDtype):
        return "dates"
    if dtype.kind in "biufcMm":
        return {"M": "dates", "m": "durations"}.get(dtype.kind, "numbers")
    if (cells := column.dropna()).empty:
        return "text"
    for kind, types in (
        ("durations", datetime.timedelta | np.timedelta64),
        ("numbers", numbers.Number | np.bool_),
        ("dates", datetime.date | np.datetime64),
    ):
        if all(isinstance(cell, types) for cell in cells):
            return kind
    dated = all(isinstance(cell, str) and _ISO_DATE.fullmatch(cell) for cell in cells)
    return "dates" if dated else "text"


def quantities(column: pd.Series, kind: str) -> Floats:
    """Return a column of that kind as numbers, with NaN for a gap."""
    if column.isna().all():
        return np.full(len(column), np.nan)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if (found := kind_of(column)) != kind:
        raise ValueError(
            f"The column {column.name!r} of X holds {found}, but held {kind} in training. "
            "Give it the same type; geot_sklearn.io.read_table reads numbers and dates "
            "that are written as text."
        )
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in the column {column.name!r} of X.")
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if kind == "dates":
        try:
            dates = pd.to_datetime(column, utc=True, format="ISO8601")
        except ValueError as error:
            reason = str(error).partition(". You might")[0]
            raise ValueError(
                f"The column {column.name!r} of X has a bad date: {reason}."
            ) from None
        column = dates - pd.Timestamp("1970-01-01", tz="UTC")
    if kind != "numbers":
        column = pd.to_timedelta(column) / pd.Timedelta(days=1)
    return column.to_numpy(np.float64, na_value=np.nan)


def caseless(label: str) -> str:
    """Return what the spellings of one category share; mere signs stay as they are."""
    return folded(label) or label


def categories(column: pd.Series, ignore_case: bool) -> Any:
    """Return each cell's category as text, so that 7, 7.0 and "7" are one."""
    codes, distinct = pd.factorize(
        column.map(spell, na_action="ignore") if column.dtype == object else column
    )
    spelt = [spell(each) for each in distinct]
    if ignore_case:
        spelt = [caseless(each) for each in spelt]
    return np.array([*spelt, _GAP], dtype=object)[codes]


def learn_categories(found: Any, ignore_case: bool, fill: bool, drop: bool) -> Categories:
    """Keep the categories in sorted order, but for the first of the commonest if ``drop``."""
    counts = pd.Series(found, dtype=object).value_counts().sort_index()
    if not fill:
        counts = counts.drop(_GAP, errors="ignore")
    kept = counts.drop(counts.idxmax()) if drop and len(counts) else counts
    return Categories(list(counts.index), list(kept.index), ignore_case)

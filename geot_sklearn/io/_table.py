"""A table that has been read, whose columns are interpreted as they are needed."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn._common._fills import equals_marker, likely_fills
from geot_sklearn._common._types import Floats
from geot_sklearn.io._dates import looks_like_date, read_dates
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._missing import marks_gap
from geot_sklearn.io._names import matches, spell, tidy
from geot_sklearn.io._numbers import parse_under_each_mark, required_marks
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._stored import Column

NUMBER_WORDS = {
    **dict.fromkeys(("true", "yes", "present", "presence"), 1),
    **dict.fromkeys(("false", "no", "absent", "absence"), 0),
    **dict.fromkeys(("inf", "+inf", "infinity", "∞"), np.inf),
    **dict.fromkeys(("-inf", "-infinity"), -np.inf),
}
_SAMPLE = 2_000  # rows that tell a column's kind and a file's decimal mark


class Table:
    """Cells as the file has them, indexed by their line or row number in it.

    Columns are addressed by position, since their names may repeat. ``decimal_points``
    says that in this format 1.234 is a decimal number, unless other cells disagree.
    ``stored`` returns the untouched columns of a format whose columns have types.
    """

    assumed_crs: str | None = None  # for places to predict at, that of the samples

    def __init__(
        self,
        cells: pd.DataFrame,
        name: str,
        dialect: Dialect,
        geometry: Any = None,
        delimiter: str | None = None,
        decimal_points: bool = False,
        stored: Callable[[], list[Column]] | None = None,
    ) -> None:
        self.cells, self.name, self.dialect = cells, name, dialect
        self.geometry, self.delimiter = geometry, delimiter
        self._decimal_points, self.stored = decimal_points, stored
        self.names = [tidy(column) for column in cells.columns]
        self.lines = cells.index.to_numpy()
        self._texts: dict[int, pd.Series] = {}
        self._kinds: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, name: str, flag: str) -> int:
        """Return the position of the column that a flag names."""
        found = matches(name, self.names)
        if not found:
            hint = ""
            if len(self.names) == 1:
                hint = f" If the columns are run together, give {option('delimiter')}."
            raise ValueError(
                f"{flag} {name!r} is not a column of "
                f"{self.name}.{suggestion(name, self.names)} "
                f"Its columns are {preview(self.names, 20)}.{hint}"
            )
        if len(found) > 1:
            raise ValueError(
                f"{flag} {name!r} fits {len(found)} columns of {self.name}: "
                f"{preview(self.names[k] for k in found)}. Rename all but one."
            )
        return found[0]

    def where(self, column: int) -> str:
        """Name a column for a message."""
        return f"The column {self.names[column]!r} of {self.name}"

    def at(self, marked: Any) -> str:
        """Name the first of the marked rows for a message."""
        return f"{'row' if self.delimiter is None else 'line'} {self.lines[marked][0]}"

    def text(self, column: int) -> pd.Series:
        """Return a column as trimmed text, with "" for an empty cell."""
        if column not in self._texts:
            cells = self.cells.iloc[:, column].astype(object)
            cells = cells.where(cells.notna(), "")
            if self.delimiter is None:
                text = cells.map(spell).astype("string[pyarrow]")
            else:  # all is text, and little of it needs more than trimming
                text = cells.astype("string[pyarrow]").str.strip()
                if (odd := text.str.contains('^="|[^ -~]').to_numpy(bool)).any():
                    text = text.mask(odd, cells[odd].map(spell).astype(text.dtype))
            self._texts[column] = text
        return self._texts[column]

    def missing(self, column: int, *, of_numbers: bool = False) -> Any:
        """Mark the cells that hold no value. Words such as None count only among numbers."""
        if (stored := self._stored_numbers(column)) is not None:
            return np.isnan(stored) | equals_marker(stored, self.dialect.missing)
        text = self.text(column)
        if of_numbers or self.kind(column) != "text":
            return marks_gap(text, self.dialect.missing, True)
        absent = marks_gap(text, self.dialect.missing, False)
        if self._has_the_code_na(column, absent):
            return absent & (text != "NA").to_numpy(bool)
        return absent

    def labels(self, column: int) -> pd.Series:
        """Return a column as text, NaN where missing."""
        labels = self.text(column).astype(object).mask(self.missing(column))
        if (labels == "NA").any():
            note(
                f"{self.where(column)} holds codes of two letters, and 'NA' is read as one. "
                f"If it marks a gap, pass {option('missing', 'NA')}."
            )
        return labels

    def ids(self, column: int) -> pd.Series:
        """Return a column as labels. Leading zeros stay, and only an empty cell is missing."""
        text = self.text(column).str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True)
        absent = (text == "") | text.isin(self.dialect.missing)
        return text.astype(object).mask(absent.to_numpy(bool))

    def kind(self, column: int) -> str:
        """Tell by most of its cells whether a column is "number", "date", "text" or "empty"."""
        if self.cells.iloc[:, column].dtype.kind in "iuf":
            return "empty" if self.missing(column).all() else "number"
        if column not in self._kinds:
            text = self.text(column)
            self._kinds[column] = _kind(text[~self.missing(column, of_numbers=True)], text)
        return self._kinds[column]

    def dates(self, column: int) -> pd.Series:
        """Return a column as dates, NaT where missing, with the offsets that it has."""
        cells, absent = self.cells.iloc[:, column], self.missing(column, of_numbers=True)
        if cells.dtype.kind == "M" and not isinstance(cells.dtype, pd.ArrowDtype):
            return cells.mask(absent)
        text = self.text(column)[~absent].astype(object)
        return read_dates(text, self.where(column), self.dialect.date_order).reindex(self.lines)

    def numbers(self, column: int, *, infinite: bool = False) -> Floats:
        """Return a column as numbers, NaN where missing; anything else is an error."""
        cells, absent = self.cells.iloc[:, column], self.missing(column, of_numbers=True)
        typed = self._typed(column) & ~absent
        written = ~typed & ~absent
        values = np.full(len(cells), np.nan)
        values[typed] = cells[typed].to_numpy(float)
        if written.any():
            values[written] = self._parse(self.text(column)[written], column)
        bad = ~absent & (np.isnan(values) | (np.isinf(values) & (not infinite)))
        if bad.any():
            raise ValueError(
                f"{self.where(column)} has {self.text(column)[bad].iloc[0]!r} on "
                f"{self.at(bad)}, "
                f"which is not a number. Correct it, pass it to {option('missing')}, or check "
                f"{option('decimal')}."
            )
        values[equals_marker(values, self.dialect.missing)] = np.nan
        if fills := likely_fills(values):
            advice = " ".join(option("missing", fill) for fill in fills)
            note(
                f"{self.where(column)} holds {' and '.join(f'{fill:.15g}' for fill in fills)}. "
                f"If that marks a gap, pass {advice}."
            )
        return values

    def decimal_mark(self, column: int) -> str | None:
        """Return the mark that the user gave, or that a column or its file shows, if any."""
        marks = _marks_shown(self.text(column)) or self._decimal_marks
        if self.dialect.decimal or len(marks) == 1:
            return self.dialect.decimal or min(marks)
        return "." if self._decimal_points else None

    def _stored_numbers(self, column: int) -> Floats | None:
        """Return a column whose type in the file is a number, which need not be spelt out."""
        cells = self.cells.iloc[:, column]
        return cells.to_numpy(float, na_value=np.nan) if cells.dtype.kind in "iuf" else None

    def _has_the_code_na(self, column: int, absent: Any) -> bool:
        """Tell whether NA is a code, like Namibia's. A gap would be NA in other columns too."""
        text = self.text(column)
        if "NA" in self.dialect.missing or not (text == "NA").any():
            return False
        if not text[~absent].str.fullmatch("[A-Z]{2}").all():
            return False
        others = [k for k in range(len(self.names)) if self.kind(k) != "text"]
        return not any((self.text(k) == "NA").any() for k in others)

    def _typed(self, column: int) -> Any:
        """Mark the cells that the file itself stores as numbers."""
        cells = self.cells.iloc[:, column]
        if self.delimiter is not None or cells.dtype.kind in "biuf":
            return np.full(len(cells), self.delimiter is None)
        return np.array([isinstance(cell, numbers.Number) for cell in cells], dtype=bool)

    def _parse(self, text: pd.Series, column: int) -> Floats:
        found = parse_under_each_mark(text)
        words = text.str.lower().map(NUMBER_WORDS)
        values = found[self.dialect.decimal or self._decimal(found, text, column)]
        ends = text.str.endswith("-").to_numpy(bool)
        # A census writes "2,500-" for its lowest class, and a ledger for a debt.
        floors = np.unique(-values[ends])
        if len(floors) == 1 and not ends.all() and floors[0] <= values[~ends].min():
            raise ValueError(
                f"{self.where(column)} has {text[ends].iloc[0]!r} on line "
                f"{text.index[ends][0]}, "
                "which may be negative or mean 'at most'. Write it as a plain number, or pass "
                f"it to {option('missing')}."
            )
        if text.str.endswith("%").any():
            note(f"{self.where(column)} holds percentages, which are read as fractions.")
        return np.where(np.isnan(values), words.to_numpy(float, na_value=np.nan), values)

    def _decimal(self, found: dict[str, Any], text: pd.Series, column: int) -> str:
        """Choose the decimal mark by the column's own cells, or else by the other columns'."""
        if marks := required_marks(found):
            return min(marks, key=lambda mark: (np.isnan(found[mark]).sum(), mark != "."))
        unclear = (found["."] != found[","]) & ~np.isnan(found["."])
        if not unclear.any():
            return "."
        first = text[unclear].iloc[0]
        if len(self._decimal_marks) == 1:
            (mark,) = self._decimal_marks
            if mark not in first:
                reading = found[mark][unclear][0]
                note(
                    f"{self.where(column)}: {first!r} is read as {reading:.15g}, "
                    f"going by the other columns; {option('decimal')} overrides."
                )
            return mark
        if (
            not self._decimal_marks
            and self._decimal_points
            and not text.str.contains(",").any()
        ):
            return "."
        raise ValueError(
            f"{self.where(column)} has {first!r} on line {text[unclear].index[0]}, "
            "which may be "
            f"{found['.'][unclear][0]:.15g} or {found[','][unclear][0]:.15g}. Pass "
            f"{option('decimal', '.')} "
            f"or {option('decimal', ',')} to tell."
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks that the file's numeric columns show."""
        marks: set[str] = set()
        for column in range(len(self.names)):
            if self._stored_numbers(column) is None and self.kind(column) == "number":
                marks |= _marks_shown(self.text(column)[~self._typed(column)])
        return marks


def _marks_shown(text: pd.Series) -> set[str]:
    """Return the decimal marks without which a sample of the cells cannot be read."""
    return required_marks(parse_under_each_mark(text.iloc[:: 1 + len(text) // _SAMPLE]))


def _kind(filled: pd.Series, text: pd.Series) -> str:
    if filled.empty:  # a column of "N" or of stars holds real values
        return "text" if text.str.fullmatch(r"(?:N|\*+)").any() else "empty"
    filled = filled.iloc[:: 1 + len(filled) // _SAMPLE]
    if np.mean(~np.isnan(np.fmax(*parse_under_each_mark(filled).values()))) > 0.5:
        return "number"
    return "date" if np.mean([looks_like_date(each) for each in filled]) > 0.5 else "text"

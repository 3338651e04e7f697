"""Numbers, units, names and times, spelt alike in the terminal, figures and reports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest
from typing import Any

import pandas as pd

from geot_sklearn._common._plain import plain as plain

_LONGEST_NAME = 12  # characters of a column's name that a unit may quote


def number(value: float) -> str:
    """Show three or more significant digits."""
    return column([value])[0]


def column(values: Any, digits: int = 3, like: float = 0.0) -> list[str]:
    """Show numbers with the same decimals, enough for the largest to have ``digits``.

    A number that the others dwarf keeps its digits if it is given as ``like``.
    """
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    if like > 1e-6 * largest:
        largest = like
    if largest and not 1e-4 <= largest < 1e15:
        spec = ".2e"
    else:
        spec = f"z,.{max(0, digits - 1 - math.floor(math.log10(largest))) if largest else 0}f"
    return ["–" if math.isnan(value) else format(value, spec) for value in values]


def columns_alike(columns: dict[str, Any]) -> dict[str, list[str]]:
    """Show several columns of one quantity with the same decimals."""
    cells = iter(column([value for values in columns.values() for value in values]))
    return {name: [next(cells) for _ in values] for name, values in columns.items()}


def percent(share: float) -> str:
    """Show a share, with a decimal where it is small."""
    if math.isnan(share):
        return "–"
    return f"{share:z.1%}" if 1e-9 < share < 0.0995 else f"{share:z,.0%}"


def display_unit(unit: str, size: float) -> tuple[float, str]:
    """Return a factor and a unit: kilometres, where ``size`` metres would read badly."""
    if unit == "m" and size >= 5_000:
        return 1e-3, "km"
    return (1e-6, "km²") if unit == "m²" and size >= 5_000**2 else (1.0, unit)


def with_unit(value: float, unit: str) -> str:
    """Show a cost in the unit that suits it."""
    factor, unit = display_unit(unit, value)
    return f"{number(value * factor)} {unit}".rstrip()


def labelled(label: str, unit: str) -> str:
    """Add a unit, if there is one, to a heading."""
    return f"{label} ({unit})" if unit else label


@dataclass(frozen=True)
class Units:
    """What costs and errors count, chosen once so that all tables and charts agree.

    ``largest`` is the greatest cost, and ``weight`` names the rows' weights, if they have any.
    """

    unit: str
    largest: float
    target: str = "target"
    weight: str | None = None
    normalize: str | None = None

    @property
    def factor(self) -> float:
        """What a cost or an error is multiplied by, to be shown."""
        return display_unit(self.unit, self.largest)[0]

    @property
    def of_cost(self) -> str:
        """The unit of a cost, or "" if it is unknown."""
        return display_unit(self.unit, self.largest)[1]

    @property
    def of_value(self) -> str:
        """The target's name, or a word that is short enough for a heading."""
        return _if_short(self.target, "target")

    @property
    def of_error(self) -> str:
        """The unit of an OT error, such as "bikes × km"."""
        return self.of_moving(self.of_value)

    def of_moving(self, amount: str) -> str:
        """Return the unit of the cost of moving some ``amount``."""
        length = self.of_cost or "cost"
        if self.normalize == "mass":
            return length
        if self.weight is None:
            return f"{amount} × {length}{' per row' if self.normalize else ''}"
        weight = [] if self.normalize else [_if_short(self.weight, "weight")]
        return " × ".join([amount, *weight, length])

    def cost(self, value: float) -> str:
        """Show a cost with its unit."""
        return f"{number(value * self.factor)} {self.of_cost}".rstrip()

    def note(self) -> str:
        """Say what the words in `of_error` stand for, where they are not names."""
        words = {"target": self.target, "weight": self.weight}
        parts = [
            f'"{word}" is {name}'
            for word, name in words.items()
            if name not in (None, word) and word in self.of_error.split(" × ")
        ]
        if not self.unit:
            parts.append('"cost" is the distance in the unit of the coordinates or the costs')
        return f"In the units, {' and '.join(parts)}." if parts else ""


def _if_short(name: str, otherwise: str) -> str:
    return name if len(name) <= _LONGEST_NAME else otherwise


def short_names(names: Iterable[Any], width: int = 26) -> list[str]:
    """Cut the middle out of long names, or keep the part in which some of them differ."""
    whole, half = list(map(plain, names)), width // 2
    cuts = [
        name if len(name) <= width else f"{name[:half]}…{name[1 - half :]}" for name in whole
    ]
    short = []
    for name, cut in zip(whole, cuts, strict=True):
        alike = [other for other, its in zip(whole, cuts, strict=True) if its == cut]
        differ = (k for k, chars in enumerate(zip_longest(*alike)) if len(set(chars)) > 1)
        start = max(next(differ, 0) - half, 1)
        short.append(cut if set(alike) == {name} else f"…{name[start : start + width - 2]}…")
    return short


def time_heading(times: pd.Index) -> str:
    """Name the columns that make a time slice."""
    return ", ".join(str(name or "time") for name in times.names)


def time_labels(times: pd.Index) -> list[str]:
    """Spell time slices on their own clock, and no more finely than they differ."""
    levels = [
        _spell_times(list(times.get_level_values(level))) for level in range(times.nlevels)
    ]
    return [", ".join(parts) for parts in zip(*levels, strict=True)]


def _spell_times(times: list[Any]) -> list[str]:
    if not all(isinstance(time, datetime) for time in times):
        return [str(time) for time in times]
    if not any(time.hour or time.minute or time.second or time.microsecond for time in times):
        return [time.date().isoformat() for time in times]
    precision = "auto" if any(time.second or time.microsecond for time in times) else "minutes"
    spelt = (time.isoformat(" ", precision) for time in times)
    return [re.sub(r"[+-]\d\d:\d\d$", r" (UTC\g<0>)", text) for text in spelt]

"""The words that stand for a missing value."""

from __future__ import annotations

from typing import Any

import pandas as pd

_ANYWHERE = frozenset(
    (
        *("", "-", "--", "---", "–", "—", ".", "..", "...", "…", "?", r"\n", "<na>", "(blank)"),
        *("na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "null", "missing"),
        *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"),
        *("<null>", "(null)", "[null]", "nodata", "no data", "(na)", "(x)"),
    )
)
# In a column of text these are real values: a view of "None", the direction "N".
_AMONG_NUMBERS = frozenset(
    (
        *("none", "nil", ":", "._", "1.#qnan", "-1.#ind"),
        *("n", "(d)", "(s)", "(n)", "*", "**", "***", "*****"),  # withheld by a census
        *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata and SAS
    )
)


def marks_gap(text: pd.Series, extra: tuple[str, ...], of_numbers: bool) -> Any:
    """Mark the usual spellings of a missing value, and the ``extra`` ones."""
    markers = _ANYWHERE | {each.lower() for each in extra}
    return (
        text.str.lower()
        .isin(markers | _AMONG_NUMBERS if of_numbers else markers)
        .to_numpy(bool)
    )

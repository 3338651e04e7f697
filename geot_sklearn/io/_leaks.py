"""Noticing features that give the target away."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats

_MIN_CORRELATION = 0.99  # of one feature with the target
_MIN_R2 = 0.9999  # of all features together
_SPARE_ROWS = 10  # with fewer rows beyond the columns, a perfect fit may be chance
_MAX_ROWS = 5_000


class Leak(NamedTuple):
    """The columns that give the target away, and a sentence that says how."""

    columns: list[Hashable]
    message: str


def find_leak(encoded: pd.DataFrame, sources: Sequence[Hashable], y: pd.Series) -> Leak | None:
    """Find features that are nearly the target, each alone or as a weighted sum.

    ``sources`` names the user's column behind each of the ``encoded`` ones.
    """
    step = 1 + len(y) // _MAX_ROWS
    both = pd.DataFrame(np.column_stack([encoded, y])[::step])
    if len(both) <= _SPARE_ROWS or not sources or both.iloc[:, -1].nunique() == 1:
        return None
    target = "target" if y.name is None else f"target {y.name!r}"
    # Ranks also show a logarithm of the target, or a rate of it.
    values, ranks = _standardize(both.to_numpy()), _standardize(both.rank().to_numpy())
    strength = np.maximum(*(np.abs(each[:, -1] @ each[:, :-1]) for each in (values, ranks)))
    if (close := np.flatnonzero(strength >= _MIN_CORRELATION)).size:
        names = list(dict.fromkeys(sources[k] for k in close.tolist()))
        return Leak(
            names,
            f"Nearly the same as the {target}: {preview(names)} (correlation "
            f"{strength[close].min():.3f}).",
        )
    if len(both) > len(sources) + _SPARE_ROWS:
        slopes = np.linalg.lstsq(values[:, :-1], values[:, -1])[0]
        if 1 - np.sum((values[:, -1] - values[:, :-1] @ slopes) ** 2) >= _MIN_R2:
            used = np.flatnonzero(np.abs(slopes) > 0.01)
            names = list(dict.fromkeys(sources[k] for k in used.tolist()))
            return Leak(names, f"The {target} follows almost exactly from {preview(names)}.")
    return None


def _standardize(columns: Floats) -> Floats:
    """Centre each column and give it length 1, or 0 if it is constant."""
    columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
    centred = columns - columns.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 1e-12, length, np.inf)

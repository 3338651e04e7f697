"""Noticing features that give the target away."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn.cli._notes import note

_ALONE, _TOGETHER = 0.99, 0.9999  # the correlation of one feature, and the R² of all
_SPARE_ROWS = 10  # beyond the columns, below which a perfect fit may be chance
_MOST_ROWS = 5_000
_ADVICE = (
    "If that is not known where you predict, the scores are too good; choose with --features."
)


def note_leaks(encoded: pd.DataFrame, sources: list[str], y: pd.Series) -> None:
    """Tell of features that are nearly the target, alone or summed.

    ``sources`` names the user's column behind each of the ``encoded`` ones.
    """
    step = 1 + len(y) // _MOST_ROWS
    both = pd.DataFrame(np.column_stack([encoded, y])[::step])
    if len(both) <= _SPARE_ROWS or not sources or both.iloc[:, -1].nunique() == 1:
        return
    # Ranks also show a logarithm of the target, or a rate of it.
    values, ranks = _standard(both.to_numpy()), _standard(both.rank().to_numpy())
    strength = np.maximum(*(np.abs(each[:, -1] @ each[:, :-1]) for each in (values, ranks)))
    if (close := np.flatnonzero(strength >= _ALONE)).size:
        names = dict.fromkeys(sources[k] for k in close)
        note(
            f"Nearly the same as the target {y.name!r}: {preview(names)} (correlation "
            f"{strength[close].min():.3f}). {_ADVICE}"
        )
    elif len(both) > len(sources) + _SPARE_ROWS:
        slopes = np.linalg.lstsq(values[:, :-1], values[:, -1])[0]
        if 1 - np.sum((values[:, -1] - values[:, :-1] @ slopes) ** 2) >= _TOGETHER:
            names = dict.fromkeys(sources[k] for k in np.flatnonzero(np.abs(slopes) > 0.01))
            note(
                f"The target {y.name!r} follows almost exactly from {preview(names)}. {_ADVICE}"
            )


def _standard(columns: Floats) -> Floats:
    """Centre each column and give it length 1, or 0 if it is constant."""
    columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
    centred = columns - columns.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 1e-12, length, np.inf)

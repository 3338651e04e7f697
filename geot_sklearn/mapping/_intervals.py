"""Conformal intervals that widen where the out-of-fold errors grew."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from geot_sklearn._common._types import Floats
from geot_sklearn.space._groups import sum_by

_BIN = 30  # errors behind each point of the curve; with fewer, its low end is luck
_MOST_BINS = 50
_FLOOR = 0.01  # of the mean squared error; so that no error is divided by 0


class Widths(NamedTuple):
    """Half an interval's width, as a rising curve over one measure of remoteness."""

    measure: str
    remoteness: Floats
    half_width: Floats

    def at(self, remoteness: Floats) -> Floats:
        """Read the curve, which is level beyond its ends."""
        return np.interp(remoteness, self.remoteness, self.half_width)


def calibrate(errors: Floats, measures: dict[str, Floats], level: float, n_rows: int) -> Widths:
    """Return widths that would have covered a share ``level`` of the errors.

    The errors come from ``n_rows`` distinct rows. Of the measures, the one is used that
    makes the errors likeliest.
    """
    rank = math.ceil(round((n_rows + 1) * level, 9))
    if rank > n_rows:
        raise ValueError(
            f"level={level} needs at least {math.ceil(round(level / (1 - level), 9))} tested "
            f"rows inside the area, but there are n_samples={n_rows}. Lower the level."
        )
    bins = min(_MOST_BINS, max(1, n_rows // _BIN))
    curves = [_expected_error(name, values, errors, bins) for name, values in measures.items()]

    def surprise(curve: Widths) -> float:
        expected = curve.at(measures[curve.measure])
        return float(np.mean(np.log(expected) + (errors / expected) ** 2 / 2))

    curve = min(curves, key=surprise)
    scores = np.sort(np.abs(errors) / curve.at(measures[curve.measure]))
    factor = scores[-(-rank * len(scores) // n_rows) - 1]
    return curve._replace(half_width=factor * curve.half_width)


def _expected_error(name: str, remoteness: Floats, errors: Floats, bins: int) -> Widths:
    """Fit the root mean squared error as a rising function of remoteness."""
    edges = np.quantile(remoteness, np.arange(1, bins) / bins)
    group = np.unique(np.searchsorted(edges, remoteness), return_inverse=True)[1]
    counts, squares = np.bincount(group), errors**2
    rising = isotonic_regression(sum_by(group, squares) / counts, weights=counts).x
    floor = _FLOOR * squares.mean() or 1.0
    return Widths(name, sum_by(group, remoteness) / counts, np.sqrt(rising.clip(min=floor)))

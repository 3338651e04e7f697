"""Standard errors of the ratio of two local errors, from each row's part in them.

Rows are not independent: those of one place, of nearby places and of nearby times err
alike. So the jackknife leaves out whole groups, for several groupings from fine to
coarse, and the widest answer stands. Few groups give a rough answer, which is widened
as Student's t is wider than the normal.

Where grouping raises the answer, the dependence usually reaches beyond the groups too.
Fewer and larger ones would cost most of the power, so the rise is carried on instead.
The constants were set by simulation; ``benchmarks/bench_selection.py`` checks the level.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import sum_by

CLEAR = 1.7  # standard errors by which a lead is clear
_BLOCKS = (8, 16)  # how many regions, and how many periods, the rows are cut into
_FURTHER, _MOST_RISE = 1 / 3, 4  # the power of the rise that is added, and the most that counts
_FEWEST = 4  # fewer places, times or groups than this are no sample of anything


class Grouping(NamedTuple):
    """The group of each row, and the factor that allows for how few groups there are."""

    codes: Indices
    widening: float


def groupings(
    size: int,
    places: Indices | None = None,
    points: Floats | None = None,
    times: Indices | None = None,
    groups: Indices | None = None,
) -> list[Grouping]:
    """Return the ways in which ``size`` rows may depend on each other, first not at all.

    ``places``, ``times`` and ``groups`` number the rows' own from 0, times in their
    order. ``points`` has a row for each place.
    """
    found: list[Indices] = []
    if places is not None and points is not None and len(points) >= _FEWEST:
        found += [places, *(region[places] for region in _regions(points))]
    if times is not None and (count := times.max() + 1) >= (_FEWEST if found else 2):
        found += [times, *(times * each // count for each in _BLOCKS if each < count)]
    if groups is not None and groups.max() + 1 >= _FEWEST:
        found.append(groups)
    return [Grouping(codes, _widening(codes)) for codes in (np.arange(size), *found)]


def ratio_error(above: Floats, below: Floats, ways: list[Grouping]) -> float:
    """Return the standard error of ``above.sum() / below.sum()``.

    It is NaN if all of ``below`` lies in one group, so that nothing can be said.
    """
    errors = []
    for codes, widening in ways:
        top, bottom = (each.sum() - sum_by(codes, each) for each in (above, below))
        if bottom.min() <= 1e-9 * below.sum():
            return np.nan
        errors.append(widening * np.sqrt(len(top) - 1) * np.std(top / bottom))
    widest = max(errors)
    rise = widest / max(errors[0], widest / _MOST_RISE) if widest else 1.0
    return float(widest * rise**_FURTHER)


def _widening(codes: Indices) -> float:
    sizes = np.bincount(codes).astype(float)
    as_many_as = sizes.sum() ** 2 / (sizes @ sizes)  # unequal groups count as fewer
    return float(stdtrit(max(as_many_as - 1, 1), ndtr(CLEAR))) / CLEAR


def _regions(points: Floats) -> Iterator[Indices]:
    """Cut the fullest region across its long axis, until there are as many as wanted."""
    region, whole = np.zeros(len(points), dtype=np.intp), points.var(axis=0).sum()
    fullness = [float(len(points))]
    while whole and len(fullness) < min(max(_BLOCKS), len(points) - 1):
        old, new = int(np.argmax(fullness)), len(fullness)
        rows = np.flatnonzero(region == old)
        if not (beyond := _far_half(points[rows])).any():
            return
        region[rows[beyond]] = new
        fullness.append(0.0)
        for number, half in ((old, rows[~beyond]), (new, rows[beyond])):
            # Of two that are equally full, the wider comes first.
            spread = points[half].var(axis=0).sum() / whole
            fullness[number] = len(half) + round(spread / (1 + spread), 6)
        if len(fullness) in _BLOCKS:
            yield region.copy()


def _far_half(points: Floats) -> NDArray[np.bool_]:
    """Mark the points beyond the centre, in a way that noise on a grid does not change."""
    centred = points - points.mean(axis=0)
    spreads, axes = np.linalg.eigh(centred.T @ centred)
    longest = axes[:, spreads >= spreads[-1] * (1 - 1e-6)]
    # Where several directions are longest, take that nearest to a coordinate's.
    nearest = np.argmax(np.square(longest).sum(axis=1).round(6))
    along = centred @ (longest @ longest[nearest])
    return along > 1e-6 * np.abs(along).max()

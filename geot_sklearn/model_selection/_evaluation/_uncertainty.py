"""Standard errors of the ratio of two errors, from each row's influence on them.

A jackknife leaves out whole groups of rows. Which groups depends on the question. Within
the sampled area, rows or places are independent draws from one fixed map, however patchy its
errors are. For other areas the patches are a draw too, so regions are left out, and for
other times, periods. Of all groupings the widest answer stands. Few groups give a rough
answer, which is widened as Student's t is wider than the normal.

Where regions or periods raise the answer, the dependence usually reaches beyond them too.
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
    """One way to leave rows out.

    Attributes
    ----------
    codes : ndarray of int
        The group of each row.
    widening : float
        The factor that allows for how few groups there are.
    independent : bool
        Whether the groups can be taken to err independently of each other.
    """

    codes: Indices
    widening: float
    independent: bool


def groupings(
    size: int,
    places: Indices | None = None,
    points: Floats | None = None,
    times: Indices | None = None,
    groups: Indices | None = None,
) -> list[Grouping]:
    """Return the ways in which ``size`` rows may depend on each other, first not at all.

    ``places``, ``times`` and ``groups`` number the rows' own from 0, times in their
    order. ``points`` has a row for each place. Give it to ask about other areas.
    """
    found: list[Indices] = []
    in_space = places is not None and places.max() + 1 >= _FEWEST
    if places is not None and in_space:
        found += [places] if places.max() + 1 < size else []
        found += [] if points is None else [region[places] for region in _regions(points)]
    in_time = times is not None and times.max() + 1 >= (_FEWEST if in_space else 2)
    if times is not None and in_time:
        count = times.max() + 1
        found += [times, *(times * each // count for each in _BLOCKS if each < count)]
    if groups is not None and groups.max() + 1 >= _FEWEST:
        found.append(groups)
    independent = points is None and not in_time
    return [Grouping(each, _widening(each), independent) for each in (np.arange(size), *found)]


def ratio_error(
    above: Floats,
    below: Floats,
    ways: list[Grouping],
    totals: tuple[float, float] | None = None,
) -> float:
    """Return the standard error of the ratio of two totals.

    Summed over a group, ``above`` and ``below`` say what each total loses without that group.
    Each has a value for every row, or a row of such values for each of the ``ways``. By
    default the totals are their sums. The result is NaN if all of the second total lies in
    one group, so that nothing can be said.
    """
    upper, lower = totals or (above.sum(), below.sum())
    shape, errors = (len(ways), len(ways[0].codes)), []
    influences = np.broadcast_to(above, shape), np.broadcast_to(below, shape)
    for way, on_upper, on_lower in zip(ways, *influences, strict=True):
        top, bottom = upper - sum_by(way.codes, on_upper), lower - sum_by(way.codes, on_lower)
        if bottom.min() <= 1e-9 * lower:
            return np.nan
        errors.append(way.widening * np.sqrt(len(top) - 1) * np.std(top / bottom))
    widest = max(errors)
    if ways[0].independent or not widest:
        return float(widest)
    rise = widest / max(errors[0], widest / _MOST_RISE)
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

"""Compiled loops for kernels over many places: the k-th least distance, and bisquare sums.

Rows belong to nearby places, so one row's answer nearly bounds the next one's, and most
distances are dropped in a single pass.
"""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._compiled import compiled, kernel
from geot_sklearn._common._types import Floats, Indices

_MARGIN = 1.000001  # of a squared distance; more than a kernel is widened by


@compiled
def kth(distances: Floats, counts: Indices, k: int) -> Floats:
    """Return each row's k-th least distance, where each column counts so many times."""
    found = np.empty(len(distances))
    values, weights = np.empty(len(counts) + 1), np.empty(len(counts) + 1, np.intp)
    last = np.inf
    for row in range(len(distances)):
        for bound in (1.2 * last, 2.5 * last, np.inf):
            size = 0
            for column in range(len(counts)):
                values[size], weights[size] = distances[row, column], counts[column]
                size += distances[row, column] <= bound
            if weights[:size].sum() >= k:
                break
        found[row] = last = _select(values, weights, size, k)
    return found


@compiled
def bisquare_sums(
    points: Floats,
    axes: Floats,
    counts: Indices,
    values: Floats,
    k: int,
    wider: float,
    sphere: float,
    power: int,
) -> Floats:
    """Add up ``values`` at each point, with the weights of a bisquare kernel over k rows.

    ``axes`` has a column for each training place. ``sphere`` is the radius of the sphere
    that all lie on, or 0 on a plane.
    """
    size = len(counts)
    sums, squares = np.zeros((len(points), values.shape[1])), np.empty(size)
    close = np.empty(size + 1, np.intp)
    scratch, scratch_counts = np.empty(size + 1), np.empty(size + 1, np.intp)
    last = np.inf
    for row in range(len(points)):
        squares[:] = 0
        for axis in range(len(axes)):
            start, ends = points[row, axis], axes[axis]
            for column in range(size):
                squares[column] += (ends[column] - start) ** 2
        for bound in (1.3 * last, 4 * last, np.inf):
            n_close = n_rows = 0
            for column in range(size):
                close[n_close] = column
                n_close += squares[column] <= bound
            for at in range(n_close):
                scratch[at], scratch_counts[at] = squares[close[at]], counts[close[at]]
                n_rows += scratch_counts[at]
            if n_rows >= k:
                last = _select(scratch, scratch_counts, n_close, k)
                if last * _MARGIN <= bound:  # so no place within the radius was dropped
                    break
        scale = 1 / max(_distance(last, sphere) * wider, 1e-100)
        for at in range(n_close):
            column = close[at]
            if squares[column] <= last * _MARGIN:
                weight = max(1 - (_distance(squares[column], sphere) * scale) ** 2, 0.0) ** 2
                weight = weight if power == 1 else weight**power
                for each in range(values.shape[1]):
                    sums[row, each] += weight * values[column, each]
    return sums


@kernel
def _distance(squared_chord: float, sphere: float) -> float:
    chord = float(np.sqrt(squared_chord))
    if not sphere:
        return chord
    if chord > 1e-2 * sphere:
        return float(2 * sphere * np.arcsin(min(chord / (2 * sphere), 1.0)))
    # The series of the arc is exact to rounding here, and several times as quick.
    square = squared_chord * (1 / sphere**2)
    return chord * (1 + square * (1 / 24 + square * (3 / 640)))


@kernel
def _select(values: Floats, weights: Indices, size: int, k: int) -> float:
    """Keep the side of a pivot on which the answer lies, until the pivot is the answer."""
    while True:
        first, middle, last = values[0], values[size // 2], values[size - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        below = within = 0
        for at in range(size):
            below += weights[at] * (values[at] < pivot)
            within += weights[at] * (values[at] <= pivot)
        if below < k <= within:
            return pivot
        lower, kept = k <= below, 0
        for at in range(size):
            value = values[at]
            values[kept], weights[kept] = value, weights[at]
            kept += (value < pivot) if lower else (value > pivot)
        if not kept:  # there are fewer than k
            return pivot
        size, k = kept, k if lower else k - within

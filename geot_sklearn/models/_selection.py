"""The k-th least distance of each row, compiled, for kernels over many places.

Rows belong to nearby places, so one row's answer nearly bounds the next one's, and most
distances are dropped in a single pass.
"""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._compiled import compiled, kernel
from geot_sklearn._common._types import Floats, Indices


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

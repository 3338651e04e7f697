"""Simple kriging of many points, each from its own few neighbours.

The small systems are solved in blocks. The last axis of every array runs over the targets
of a block, so that the processor works on several at once.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geot_sklearn._common._compiled import compiled, n_threads
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.models._kriging._covariance import Covariance

_BLOCK = 64
_PAIRS_AT_ONCE = 120_000  # so that the matrices stay in the processor's cache
_FAR = 1e3  # length scales, at which no correlation is left


def krige_from_neighbors(
    covariance: Covariance,
    points: Floats,
    noise: Floats,
    columns: Floats,
    targets: Floats,
    neighbors: Indices,
    shared: Floats,
) -> tuple[Floats, Floats]:
    """Return the kriged value of each column at each target, and the variance explained.

    Parameters
    ----------
    covariance : Covariance
    points, noise, columns : ndarray
        The places in length scales, the variance of their noise, and their values.
    targets : ndarray
        In length scales.
    neighbors : ndarray of int
        A row of places for each target, in which -1 stands for none.
    shared : ndarray
        Each target's extra covariance with its first neighbour, for lying at that place.
    """
    n_targets, count = neighbors.shape
    kriged, explained = np.zeros((n_targets, columns.shape[1])), np.zeros(n_targets)
    step = _BLOCK * max(1, _PAIRS_AT_ONCE // (_BLOCK * count * (count + 1) // 2))

    def solve(starts: range) -> None:
        for start in starts:
            rows = slice(start, start + step)
            near = neighbors[rows]
            matrices = covariance.correlation(_distances(points, targets[rows], near))
            _solve(matrices, noise, columns, near, shared[rows], kriged[rows], explained[rows])

    starts = range(0, n_targets, step)
    workers = min(n_threads(), len(starts))
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(solve, [starts[worker::workers] for worker in range(workers)]))
    return kriged, explained


@compiled
def _distances(points: Floats, targets: Floats, neighbors: Indices) -> Floats:
    """Return the distances among each target's neighbours and, last, the target itself.

    The axes are the block, the pair and the target. Pair (i, j) with j < i is at
    ``i (i - 1) / 2 + j``. The last target is repeated to fill the last block.
    """
    n_targets, count = neighbors.shape
    width = min(_BLOCK, n_targets)
    found = np.zeros((-(-n_targets // width), count * (count + 1) // 2, width))
    near = np.empty((count + 1, points.shape[1], width))
    for block in range(len(found)):
        for t in range(width):
            target = min(block * width + t, n_targets - 1)
            for i in range(count + 1):
                place = neighbors[target, i] if i < count else -1
                away = _FAR * (count - i)  # a missing neighbour is far from all the others
                for axis in range(points.shape[1]):
                    own = targets[target, axis] + away
                    near[i, axis, t] = own if place < 0 else points[place, axis]
        for i in range(count + 1):
            for j in range(i):
                pair = found[block, i * (i - 1) // 2 + j]
                for axis in range(points.shape[1]):
                    for t in range(width):
                        pair[t] += (near[i, axis, t] - near[j, axis, t]) ** 2
                for t in range(width):
                    pair[t] = math.sqrt(pair[t])
    return found


@compiled
def _solve(
    matrices: Floats,
    noise: Floats,
    columns: Floats,
    neighbors: Indices,
    shared: Floats,
    kriged: Floats,
    explained: Floats,
) -> None:
    """Add the results to ``kriged`` and ``explained``, and overwrite the correlations."""
    n_targets, count = neighbors.shape
    width, last = matrices.shape[2], count * (count - 1) // 2
    own_noise, inverse = np.ones((count, width)), np.empty((count, width))
    total = np.empty(width)
    for block in range(len(matrices)):
        factor, first = matrices[block], block * width
        filled = min(width, n_targets - first)
        for t in range(filled):
            factor[last, t] += shared[first + t]
            for i in range(count):
                own_noise[i, t] = noise[neighbors[first + t, i]]
        # The Cholesky factor of the neighbours' covariance, with the target as a last row.
        for i in range(count + 1):
            row = i * (i - 1) // 2
            for j in range(min(i + 1, count)):
                other = j * (j - 1) // 2
                for t in range(width):
                    total[t] = 0.0
                for k in range(j):
                    for t in range(width):
                        total[t] += factor[row + k, t] * factor[other + k, t]
                if j < i:
                    for t in range(width):
                        factor[row + j, t] = (factor[row + j, t] - total[t]) * inverse[j, t]
                else:
                    for t in range(width):
                        inverse[j, t] = 1 / math.sqrt(max(1 - total[t], 0) + own_noise[j, t])
        for t in range(filled):
            for j in range(count):
                explained[first + t] += factor[last + j, t] ** 2
        # Back substitution turns the last row into the kriging weights.
        for j in range(count - 1, -1, -1):
            for t in range(width):
                total[t] = factor[last + j, t] * inverse[j, t]
            for k in range(j):
                for t in range(width):
                    factor[last + k, t] -= factor[j * (j - 1) // 2 + k, t] * total[t]
            for t in range(filled):
                place = neighbors[first + t, j]
                for column in range(columns.shape[1] if place >= 0 else 0):
                    kriged[first + t, column] += total[t] * columns[place, column]

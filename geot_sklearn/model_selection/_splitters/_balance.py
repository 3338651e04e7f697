"""Folds of equal size, from blocks or from compact regions."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._pot import network_simplex

_SAMPLE = 5_000  # places that the regions are fitted on


def assign_blocks(sizes: Indices, n_folds: int, rng: np.random.RandomState) -> Indices:
    """Give each block a fold at random, so that the folds hold about as many rows."""
    # Large blocks tend to go first, but not so strictly that the seed has no effect.
    order = np.argsort(-sizes * rng.lognormal(0, 1, len(sizes)))
    loads = [(0, fold) for fold in range(n_folds)]
    assigned = []
    for size in sizes[order].tolist():
        load, fold = loads[0]
        heapq.heapreplace(loads, (load + size, fold))
        assigned.append(fold)
    folds = np.empty(len(sizes), dtype=np.intp)
    folds[order] = assigned
    for _ in range(10 * n_folds):
        if not _swap_blocks(sizes, folds, n_folds):
            break
    return folds


def _swap_blocks(sizes: Indices, folds: Indices, n_folds: int) -> bool:
    """Move or swap a block to even out the fullest or the emptiest fold, if that helps."""
    loads = sum_by(folds, sizes, n_folds)
    ranked = np.argsort(loads)
    pairs = [(ranked[-1], fold) for fold in ranked[:-1]]
    for full, light in pairs + [(fold, ranked[0]) for fold in ranked[-2:0:-1]]:
        gap = loads[full] - loads[light]
        if gap < 2:
            continue
        given, taken = (np.flatnonzero(folds == fold)[:200] for fold in (full, light))
        left = np.abs(gap - 2 * (sizes[given, None] - np.append(sizes[taken], 0)))
        if left.min() < gap:
            one, other = divmod(left.argmin(), left.shape[1])
            folds[given[one]] = light
            folds[taken[other : other + 1]] = full
            return True
    return False


def regions(
    points: Floats, sizes: Indices, count: int, rng: np.random.RandomState, balance: bool = True
) -> Indices:
    """Cluster distinct points, which stand for ``sizes`` rows each, by k-means.

    With ``balance``, the assignment step is a transport problem that hands every
    centre the same number of rows.
    """
    points = points - points.mean(axis=0)
    sample = np.arange(len(points))
    if len(points) > max(_SAMPLE, 20 * count):
        sample = rng.choice(len(points), max(_SAMPLE, 20 * count), replace=False)
    known, weight = points[sample], sizes[sample].astype(float)
    means = KMeans(count, n_init=1, random_state=rng).fit(known, sample_weight=weight)
    if not balance:
        return means.predict(points).astype(np.intp)
    centres, quota = means.cluster_centers_, np.full(count, weight.sum() / count)
    for _ in range(10):
        rows, columns, mass, price = network_simplex(
            cdist(known, centres, "sqeuclidean"), weight, quota
        )
        shares = np.zeros((len(known), count))
        shares[rows, columns] = mass
        priced, centres = centres, shares.T @ known / quota[:, None]
        if np.allclose(priced, centres, rtol=0, atol=1e-3 * np.ptp(known)):
            break
    parts = np.array_split(points, 1 + len(points) * count // 2_000_000)
    labels = np.concatenate(
        [(cdist(part, priced, "sqeuclidean") - price).argmin(axis=1) for part in parts]
    )
    labels[sample] = shares.argmax(axis=1)
    for region in range(count):  # a place with very many rows can leave a region empty
        if not (labels == region).any():
            spare = np.flatnonzero(np.bincount(labels)[labels] > 1)
            labels[spare[cdist(points[spare], centres[[region]]).argmin()]] = region
    return labels

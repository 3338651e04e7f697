"""Splits of a million points: blocks beside Verde's, and the memory of each scheme."""

import time
from functools import partial

import numpy as np
import shapely
from sklearn.model_selection import KFold

from benchmarks.measure import best_times, report, report_memory, report_ratio
from geot_sklearn.model_selection import (
    Buffered,
    KNNDMKFold,
    SpatialBlockKFold,
    SpatialClusterKFold,
    SpatialShuffleSplit,
    fold_distances,
)

XY, AREA = {"coords": [0, 1]}, shapely.box(0, 0, 100, 100)


def uniform(size):
    return np.random.default_rng(0).uniform(0, 100, (size, 2))


def clustered(size):
    return uniform(40)[np.arange(size) % 40] + np.random.default_rng(1).normal(0, 1, (size, 2))


def panel(hours):
    return np.tile(uniform(70), (hours, 1))


def split(cv, X):
    y = X[:, 0] if getattr(cv, "stratify", False) else None
    return sum(len(train) for train, _ in cv.split(X, y))


def split_new(cv, make, size):
    X, start = make(size), time.perf_counter()
    split(cv, X)
    return time.perf_counter() - start


def main():
    import verde

    for size in (10_000, 1_000_000):
        pair = (
            SpatialBlockKFold(block_size=5, **XY),
            verde.BlockKFold(spacing=5, shuffle=True, random_state=0),
        )
        times, _ = best_times([partial(split, cv, uniform(size)) for cv in pair], 3)
        report_ratio(f"blocks of {size:,} points: Verde", *times, 1)
    for name, cv in {
        "blocks": SpatialBlockKFold(block_size=5, **XY),
        "hexagons with a buffer": SpatialBlockKFold(
            block_size=5, shape="hexagon", buffer=1, **XY
        ),
        "stratified blocks": SpatialBlockKFold(block_size=5, stratify=True, **XY),
        "shuffled blocks": SpatialShuffleSplit(block_size=5, **XY),
        "clusters": SpatialClusterKFold(**XY),
        "buffered random folds": Buffered(KFold(shuffle=True, random_state=0), 0.02, **XY),
    }.items():
        report_memory(f"1,000,000 points, {name}", split_new, cv, uniform, 1_000_000)
    cv = SpatialClusterKFold(buffer=10, **XY)
    (long, short), _ = best_times([partial(split, cv, panel(n)) for n in (8_760, 876)], 3)
    report(
        "buffered clusters of 70 stations: 8,760 hours over 876",
        f"{long / short:.1f}",
        "≤ 20; linear is 10",
        long <= 20 * short,
    )
    cv = KNNDMKFold(AREA, **XY)
    report_memory("20,000 clustered points, kNNDM", split_new, cv, clustered, 20_000)
    for make, limit in ((clustered, 0.5), (uniform, 1)):
        ours, random = (
            fold_distances(each, make(2_000), domain=AREA, random_state=0, **XY).mismatch
            for each in (cv, 5)
        )
        report(
            f"kNNDM's mismatch over random folds', {make.__name__}",
            f"{ours / random:.2f}",
            f"≤ {limit}",
            ours <= limit * random,
        )


if __name__ == "__main__":
    main()

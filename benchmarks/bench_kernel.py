"""The kernel error, beside the same sum from scikit-learn's chunks of distances."""

import time

import numpy as np
from sklearn.metrics import pairwise_distances_chunked

from benchmarks.measure import agree, best_times, report_memory, report_ratio
from geot_sklearn import kernel_error

REACH = 0.4


def presence(size):
    rng = np.random.default_rng(0)
    chances = rng.uniform(0, 0.1, size)
    return 1.0 * (rng.random(size) < chances), chances, rng.random((size, 2))


def by_chunks(seen, chances, xy):
    residuals = chances - seen
    sums = pairwise_distances_chunked(
        xy,
        reduce_func=lambda distances, _: np.exp(-2 / REACH * distances) @ residuals,
        working_memory=16,
    )
    return np.sqrt(residuals @ np.concatenate(list(sums)))


def seconds(size):
    data, start = presence(size), time.perf_counter()
    kernel_error(*data)
    return time.perf_counter() - start


if __name__ == "__main__":
    data = presence(20_000)
    times, errors = best_times(
        [lambda: kernel_error(*data, reach=REACH), lambda: by_chunks(*data)], 2
    )
    agree(*errors)
    report_ratio("20,000 rows, against chunks of distances", *times)
    report_memory("100,000 rows", seconds, 100_000)

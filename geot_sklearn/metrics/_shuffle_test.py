"""The shuffle test, which tells whether the local error rewards predicting too little.

Like the absolute error, the local error aims at the median. That matters only where errors
have little chance to cancel, as with a few events in each fold. The test shuffles the
observed values over the rows, so that the mean is the right prediction, and scores it
against the value halfway to the median. It reads no model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._slices import Slice
from geot_sklearn.transport._local import solve_local

LocalError: TypeAlias = Callable[[Floats, Floats, Floats | None], float]

MOST_ROWS = 10_000  # rows, over all shuffles, that are enough to tell
_FEWEST_ROWS = 30  # fewer say nothing of a target's shape
_SHUFFLES = 5
_UNFAIR = 0.05  # the share of the mean's error that the wrong constant may save

# A scorer sees one fold, which tells less than all of them, and it should stay quick.
_SCORER_MOST_ROWS, _SCORER_UNFAIR = 1_000, 0.12

SCORER_WARNING = (
    "This target is rare or has a heavy tail, so the local error rewards a model that predicts "
    "too little. Choose and tune with make_kernel_scorer instead."
)


def fails_shuffle_test(
    error: LocalError, observed: Floats, weights: Floats | None, n_rows: int | None = None
) -> bool:
    """Tell whether a constant nearer to the median has clearly less error than the mean.

    ``error`` takes observed values, predictions and weights for ``n_rows`` rows, by default
    as many as ``observed`` has. Each shuffle deals out that many.
    """
    if len(observed) < _FEWEST_ROWS:
        return False
    if _absolute_saving(observed, weights) <= _UNFAIR:
        return False  # errors that cancel only bring the local error nearer to the mean
    size = len(observed) if n_rows is None else n_rows
    # Sorting first leaves the order of the rows no say. The legacy stream never changes.
    order = np.lexsort((observed,) if weights is None else (weights, observed))
    rng, totals = np.random.RandomState(0), np.zeros(2)
    constants = _constants(observed, weights)
    for _ in range(int(np.clip(MOST_ROWS // size, 1, _SHUFFLES))):
        rows = rng.permutation(order)[:size]
        own = None if weights is None else weights[rows]
        if own is None or own.any():
            totals += [error(observed[rows], np.full(size, each), own) for each in constants]
    return bool(totals[1] < (1 - _UNFAIR) * totals[0])


def warn_if_unfair(slices: Iterable[tuple[Problem, Slice]]) -> Iterator[tuple[Problem, Slice]]:
    """Pass on a scorer's time slices, and warn if the first ones clearly fail the test."""
    first: list[tuple[Problem, Slice]] = []
    size = 0
    for problem, part in slices:
        if size < _SCORER_MOST_ROWS and part.counts:
            first.append((problem, part))
            size += len(part.observed)
        yield problem, part
    if size >= _FEWEST_ROWS and _clearly_fails(first):
        warn(SCORER_WARNING)


def _clearly_fails(slices: list[tuple[Problem, Slice]]) -> bool:
    problems, parts = zip(*slices, strict=True)
    observed = np.concatenate([part.observed for part in parts])
    weights = None
    if parts[0].weights is not None:
        weights = np.concatenate([part.weights for part in parts])
    if problems[0].options.rescale or _absolute_saving(observed, weights) <= _SCORER_UNFAIR:
        return False
    ends = np.cumsum([len(part.observed) for part in parts])

    def error(seen: Floats, constant: Floats, own: Floats | None) -> float:
        total, residuals = 0.0, (constant - seen) * (1 if own is None else own)
        for problem, start, end in zip(problems, [0, *ends], ends, strict=False):
            masses = residuals[start:end].clip(0), (-residuals[start:end]).clip(0)
            reach = problem.reach(problem.options.reach or "auto")
            total += solve_local(problem.ground, *masses, reach, any_plan=True).error
        return total

    return fails_shuffle_test(error, observed, weights)


def _constants(observed: Floats, weights: Floats | None) -> tuple[float, float]:
    """Return the mean, and the value halfway between the mean and the median."""
    mean = float(np.average(observed, weights=weights))
    median = float(np.quantile(observed, 0.5, method="inverted_cdf", weights=weights))
    return mean, (mean + median) / 2


def _absolute_saving(observed: Floats, weights: Floats | None) -> float:
    """Return the share of the mean's absolute error that the halfway value saves."""
    of_mean, of_halfway = (
        np.average(np.abs(observed - each), weights=weights)
        for each in _constants(observed, weights)
    )
    varies = of_mean > 1e-12 * np.abs(observed).max()
    return float(1 - of_halfway / of_mean) if varies else 0.0

"""A test of whether errors are spatially organised."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    CRSLike,
    Floats,
    Penalty,
    Places,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._batches import in_batches
from geot_sklearn.metrics._inputs import as_weights, paired_values, sites_for
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.transport._plan import EXACT


@dataclass(frozen=True, eq=False)
class PermutationResult:
    """The outcome of `ot_permutation_test`.

    Attributes
    ----------
    error : float
        The OT error of the residuals where they are.
    ratio : float
        That error over the mean error of the shuffles. Above 1, like errors cluster.
        It is NaN, with a warning, if no arrangement costs anything.
    pvalue : float
        The share of arrangements, the real one included, that cost at least as much.
    null_errors : ndarray
        The error of each shuffle.

    Examples
    --------
    >>> from geot_sklearn import ot_permutation_test
    >>> ot_permutation_test([1, 0], [0, 1], [0, 5], n_permutations=9)
    PermutationResult(error=5.0, ratio=1.0, pvalue=1.0)
    """

    error: float
    ratio: float
    pvalue: float
    null_errors: Floats = field(repr=False)


def ot_permutation_test(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    n_permutations: int = 199,
    cost: Cost = "distance",
    penalty: Penalty = 0.0,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
    random_state: Seed = None,
    sample_weight: Values | None = None,
) -> PermutationResult:
    """Test whether errors cost more than the same errors would at random locations.

    The residuals are shuffled over the locations, and in every arrangement the
    positive ones are moved to the negative ones. The null hypothesis is that any
    arrangement is as likely as the real one, which residuals whose variance differs
    from place to place also break.

    Parameters
    ----------
    y_true, y_pred, coords, cost, crs, rtol, max_memory
        As in `ot_error`, with one value per location.
    n_permutations : int, default 199
        The number of shuffles. The smallest possible p-value is 1 / (1 + this).
    penalty : "max", "low", float or array, default 0
        No shuffle changes the totals, so a constant penalty leaves the p-value as it
        is and only draws the ratio towards 1.
    n_jobs : int, optional
        The number of joblib workers.
    random_state : int or RandomState, optional
        Seeds the shuffles.
    sample_weight : array-like of shape (n,), optional
        How many times the residual at each location counts. The weights stay where
        they are, so shuffles change the totals, and the penalty has a say.

    Returns
    -------
    PermutationResult

    Examples
    --------
    Too high in the west and too low in the east:

    >>> import numpy as np
    >>> from geot_sklearn import ot_permutation_test
    >>> x = np.arange(40)
    >>> result = ot_permutation_test(np.full(40, 5), 6 - x / 20, x, random_state=0)
    >>> result.pvalue, result.ratio > 3
    (0.005, True)
    """
    from sklearn.utils import check_random_state

    options = Options(cost, penalty, rtol=rtol, max_memory=max_memory)
    count = check_count(n_permutations, "n_permutations")
    observed, predicted, labels = paired_values(y_true, y_pred)
    sites = sites_for(len(observed), labels, coords, crs)
    weights = as_weights(sample_weight, sites.labels, len(sites))
    problem, residuals = Problem(options, sites, any_plan=True), predicted - observed
    seeds = check_random_state(random_state).randint(2**31 - 1, size=count)
    shuffled = partial(_shuffled, problem, residuals, weights)
    null = np.concatenate(in_batches(shuffled, seeds, n_jobs))
    error = problem.transport(*_sides(residuals), weights).error
    if math.isnan(error):
        return PermutationResult(error, math.nan, math.nan, null)
    as_costly = int((null >= error * (1 - EXACT)).sum())
    mean = float(null.mean())
    if not (mean or error):
        warn(
            "No arrangement of these residuals costs anything, so the test has nothing to "
            "measure. If they all have one sign, subtract their mean from y_pred first."
        )
    ratio = error / mean if mean else (math.inf if error else math.nan)
    return PermutationResult(error, ratio, (1 + as_costly) / (1 + count), null)


def _sides(residuals: Floats) -> tuple[Floats, Floats]:
    return (-residuals).clip(min=0), residuals.clip(min=0)


def _shuffled(
    problem: Problem, residuals: Floats, weights: Floats | None, seeds: Any
) -> list[float]:
    rows = slice(None) if weights is None else weights > 0
    errors, shuffle = [], residuals.copy()
    for seed in seeds:
        shuffle[rows] = np.random.default_rng(seed).permutation(residuals[rows])
        errors.append(
            problem.solve(*_sides(shuffle), problem.options.penalty, None, weights).error
        )
    return errors

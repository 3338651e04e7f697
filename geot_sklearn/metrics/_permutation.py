"""A test of whether errors are spatially organised."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    CRSLike,
    Floats,
    Penalty,
    Places,
    Seed,
    Values,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import paired_values, sites_for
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
    options = Options(cost, penalty, rtol=rtol, max_memory=max_memory)
    count = check_count(n_permutations, "n_permutations")
    observed, predicted, labels = paired_values(y_true, y_pred)
    problem = Problem(options, sites_for(len(observed), labels, coords, crs))
    residuals = predicted - observed
    seeds = check_random_state(random_state).randint(2**31 - 1, size=count)
    batches = np.array_split(seeds, min(count, effective_n_jobs(n_jobs)))
    null = np.concatenate(
        Parallel(n_jobs)(delayed(_shuffled)(problem, residuals, batch) for batch in batches)
    )
    error = _error(problem, residuals)
    as_costly = int((null >= error * (1 - EXACT)).sum())
    mean = float(null.mean())
    ratio = error / mean if mean else (np.inf if error else 1.0)
    return PermutationResult(error, ratio, (1 + as_costly) / (1 + count), null)


def _error(problem: Problem, residuals: Floats) -> float:
    return problem.transport((-residuals).clip(min=0), residuals.clip(min=0)).error


def _shuffled(problem: Problem, residuals: Floats, seeds: Any) -> list[float]:
    return [
        _error(problem, np.random.default_rng(seed).permutation(residuals)) for seed in seeds
    ]

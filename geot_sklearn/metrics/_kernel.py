"""The kernel error: the squared form of the local OT error, which is fair to rare events."""

from __future__ import annotations

import math
from collections.abc import Iterable

from geot_sklearn._common._types import CRSLike, Places, Reach, Values
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._kernel_sums import (
    is_positive_definite,
    kernel_matrix,
    kernel_sums,
    least_nugget,
    warn_of_nugget,
)
from geot_sklearn.metrics._options import Options, check_reach
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._slices import Paired, Slice


def kernel_error(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    reach: Reach = "auto",
    cost: Cost = "distance",
    crs: CRSLike | None = None,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
) -> float:
    """Return the size of the errors, after opposite errors nearby have partly cancelled.

    For residuals r and distances d, this is the square root of
    ``Σ r[i] * r[j] * exp(-2 * d[i, j] / reach)`` over all i and j. It relates to
    `local_ot_error` as RMSE does to the absolute error: its square is least for the true
    mean, not the median. Use it for probabilities, rare counts and heavy tails, where the
    local error rewards predicting too little. It has no transport plan. Lower is better.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`. For presence and absence, give 0 and 1, and the probabilities.
        For (time, location) arrays, the square is averaged over the times.
    reach : "auto" or float, default "auto"
        As in `local_ot_error`. A tiny reach gives the root of the sum of squared errors.
    cost
        As in `ot_error`. Matrices, networks and space-time costs may give a kernel under
        which some errors would lower the score. Then the least multiple of the sum of
        squared errors that prevents this is added, with a warning.
    crs, times, max_memory, sample_weight
        As in `ot_error`. A weight multiplies its row's residual.

    Returns
    -------
    float
        In the unit of the target. With coordinates, the memory that it takes grows with
        the number of rows, and the time with its square.

    See Also
    --------
    make_kernel_scorer : The same, as ``scoring=``.

    Examples
    --------
    The same amount, misplaced by 4 and by 5:

    >>> from geot_sklearn import kernel_error
    >>> stations, observed = [[0, 0], [3, 0], [3, 4]], [10, 20, 100]
    >>> round(kernel_error(observed, [10, 110, 10], stations, reach=6), 2)
    109.22
    >>> round(kernel_error(observed, [100, 20, 10], stations, reach=6), 2)
    114.63
    """
    options = Options(cost, 0.0, max_memory=max_memory, reach=check_reach(reach))
    data = Paired(y_true, y_pred, coords, crs, times, sample_weight)
    return kernel_error_of_slices(data.problems(options))


def kernel_error_of_slices(slices: Iterable[tuple[Problem, Slice]]) -> float:
    """Return the root of the mean square over the time slices or outputs that have weight.

    A mean of roots would favour too low a prediction again, where most slices are empty.
    """
    squares, largest_nugget, last = [], 0.0, None
    for problem, part in slices:
        if not part.counts:
            continue
        options, ground = problem.options, problem.ground
        reach = problem.reach(options.reach or "auto")
        observed, predicted = problem.prepare(
            part.observed, part.predicted, options.rescale, part.weights
        )
        residuals = (predicted - observed) / problem.divisor(observed, part.weights)
        if is_positive_definite(ground):
            sums = kernel_sums(ground, residuals, reach)
        else:
            if problem is not last:
                kernel, last = kernel_matrix(ground, reach), problem
                nugget = least_nugget(kernel)
                largest_nugget = max(largest_nugget, nugget)
            sums = kernel @ residuals + nugget * residuals
        squares.append(max(float(residuals @ sums), 0.0))
    warn_of_nugget(largest_nugget)
    return math.sqrt(sum(squares) / len(squares)) if squares else math.nan

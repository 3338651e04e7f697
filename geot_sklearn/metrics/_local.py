"""The local OT error, in which no unit of error costs more than half the reach."""

from __future__ import annotations

from typing import cast

from geot_sklearn._common._types import (
    CRSLike,
    Negative,
    Normalize,
    Places,
    Reach,
    Rescale,
    Values,
)
from geot_sklearn.costs._base import check_timed, cost_sites
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import with_times
from geot_sklearn.metrics._local_result import LocalTransport
from geot_sklearn.metrics._options import Options, check_reach
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._slices import Paired


def local_ot_error(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    reach: Reach = "auto",
    cost: Cost = "distance",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
) -> float:
    """Return the least cost of cancelling errors against opposite ones, or writing them off.

    A unit predicted in the wrong place is moved at its cost, or written off at
    ``reach / 2`` where it is spare and again where it lacks. This is `ot_error` with the
    cost ``min(cost, reach)`` and a penalty of ``reach / 2``. Under a metric cost it is a
    norm of the residuals, ``max Σ f[i] * (y_pred[i] - y_true[i])`` over all f with
    ``f[i] - f[j] <= cost[i, j]`` and ``|f[i]| <= reach / 2``, so no bias can lower it.
    Lower is better.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`. For rasters, pass ``reach`` to `raster_ot_error`.
    reach : "auto" or float, default "auto"
        The cost beyond which a miss counts no worse, in the unit of ``cost``. "auto" is
        twice the 0.1-quantile of the costs between distinct places. A small reach gives
        ``reach / 2`` times the sum of absolute errors.
    cost, rescale, normalize, negative, crs, rtol, times, max_memory, sample_weight
        As in `ot_error`. A cost matrix must be square. A forbidden move is written off.

    Returns
    -------
    float
        In units of mass times cost.

    See Also
    --------
    local_ot_transport : The same, with the plan and the reach that was used.
    make_local_ot_scorer : The same, as ``scoring=``.

    Examples
    --------
    A miss by 4 costs 4 a unit, and a miss by 5 no more than the reach:

    >>> from geot_sklearn import local_ot_error
    >>> stations, observed = [[0, 0], [3, 0], [3, 4]], [10, 20, 100]
    >>> local_ot_error(observed, [10, 110, 10], stations, reach=4.5)
    360.0
    >>> local_ot_error(observed, [100, 20, 10], stations, reach=4.5)
    405.0
    """
    options = Options(
        cost, 0.0, rescale, normalize, negative, rtol, max_memory, check_reach(reach)
    )
    return Paired(y_true, y_pred, coords, crs, times, sample_weight).error(options)


def local_ot_transport(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    reach: Reach = "auto",
    cost: Cost = "distance",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
) -> LocalTransport:
    """Return the moves and the write-offs that make up `local_ot_error`.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_transport`.
    reach : "auto" or float, default "auto"
        As in `local_ot_error`.
    cost, rescale, normalize, negative, crs, rtol, times, max_memory, sample_weight
        As in `ot_error`.

    Returns
    -------
    LocalTransport

    Examples
    --------
    >>> from geot_sklearn import local_ot_transport
    >>> result = local_ot_transport([0, 2, 0], [2, 0, 1], [0, 1, 50], reach=10)
    >>> result.misplaced, result.wrong_total, result.unmatched
    (2.0, 5.0, array([0., 0., 1.]))
    """
    options = Options(
        cost, 0.0, rescale, normalize, negative, rtol, max_memory, check_reach(reach)
    )
    result = Paired(y_true, y_pred, coords, crs, times, sample_weight).transport(options)
    return cast(LocalTransport, result)


def auto_reach(
    coords: Places | None = None,
    *,
    cost: Cost = "distance",
    crs: CRSLike | None = None,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
) -> float:
    """Return what ``reach="auto"`` stands for at these locations, to use on parts of them.

    It is twice the 0.1-quantile of the matrix of costs between the distinct places, and at
    least twice the smallest cost above 0. For a single place it is 2, which makes the
    local error the absolute error of the total.

    Parameters
    ----------
    coords, cost, crs, max_memory
        As in `ot_error`.
    times : array-like, optional
        For a space-time cost: the time of each location.

    Returns
    -------
    float

    Examples
    --------
    >>> from geot_sklearn import auto_reach
    >>> auto_reach([[0, 0], [3, 0], [3, 4]])
    6.0
    """
    options = Options(cost, max_memory=max_memory)
    check_timed(options.cost, times is not None, "times")
    sites = with_times(cost_sites(options.cost, coords, crs), times, "times")
    return Problem(options, sites).reach("auto")

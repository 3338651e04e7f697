"""The OT error of predictions and observations at the same locations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector
from geot_sklearn.costs._base import check_timed
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._inputs import (
    holds_slices,
    paired_slices,
    paired_values,
    sites_for,
    with_times,
)
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._sites import as_times


def ot_error(
    y_true: Any,
    y_pred: Any,
    coords: Any = None,
    *,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    crs: Any = None,
    rtol: float = 0.0,
    times: Any = None,
    max_memory: float = MAX_MEMORY,
) -> float:
    """Return the least cost of moving the predicted mass to where it was observed.

    This is ``min Σ plan[i, j] * cost[i, j] + penalty * |Σ y_pred - Σ y_true|`` over
    all plans that move the smaller of the two totals: the partial optimal transport
    error of Wiedemann, Uscidda and Raubal (2025). Lower is better.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n,) or (n_times, n)
        Observed and predicted values. Labelled input is matched by label. The rows
        of (time, location) arrays are solved one by one and averaged, or all together
        under a `~geot_sklearn.costs.SpaceTime` cost. With a rectangular cost matrix
        the two lengths differ.
    coords : array, DataFrame, GeoSeries or GeoDataFrame, optional
        The n locations, as x, y or lon, lat. Polygons count by their centroid. Not
        needed with a cost matrix.
    cost : str, matrix, callable or cost model, default "distance"
        "distance", "squared" or "manhattan"; a matrix from predicted (rows) to
        observed locations (columns), in which ``inf`` forbids a move; a function that
        returns that matrix for two arrays of coordinates; or a model from
        `geot_sklearn.costs`.
    penalty : "max", "low", float or array-like of shape (n,), default "max"
        The cost φ of each unit that one side has too much of: the largest finite
        cost, the 0.1-quantile of all costs, a number, or one number per location.
    rescale : {"observed", "predicted"}, optional
        Scale this side to the other's total, which leaves nothing to penalise.
    normalize : {"locations", "mass"}, optional
        Divide by the number of observed values, or by the observed total, which gives
        a mean displacement.
    negative : {"shift", "clip", "raise"}, default "shift"
        For negative values: shift both sides up by the minimum, which changes nothing
        under a metric cost and warns otherwise; set them to zero; or refuse them.
    crs : optional
        The coordinate system, if ``coords`` has none. With one, distances are in
        metres, and great-circle for lon/lat. Without, they are planar.
    rtol : float, default 0
        0 is exact. Otherwise large problems stop once the result is proved to exceed
        the exact one by less than this share.
    times : array-like, optional
        For a space-time cost: the time of each row of ``y_true``. The rows of
        (time, location) arrays are otherwise one step apart, or at their dates.
    max_memory : float, default 1e9
        The largest dense cost matrix to accept, in bytes. The named costs need none.

    Returns
    -------
    float
        In units of mass times cost.

    See Also
    --------
    ot_transport : The same, with the plan.
    make_ot_scorer : The same, as ``scoring=``.

    Examples
    --------
    Ninety units were predicted 5 away from where they turned up:

    >>> from geot_sklearn import ot_error
    >>> ot_error([10, 20, 100], [100, 20, 10], [[0, 0], [3, 0], [3, 4]])
    450.0
    """
    options = Options(cost, penalty, rescale, normalize, negative, rtol, max_memory)
    return mean_error(y_true, y_pred, coords, crs, times, options)


def ot_transport(
    y_true: Any,
    y_pred: Any,
    coords: Any = None,
    *,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    crs: Any = None,
    rtol: float = 0.0,
    times: Any = None,
    max_memory: float = MAX_MEMORY,
) -> Transport:
    """Return the cheapest plan that moves the predicted mass to where it was observed.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`. (time, location) arrays need a space-time cost, and are
        flattened time by time.
    cost, penalty, rescale, normalize, negative, crs, rtol, times, max_memory
        As in `ot_error`.

    Returns
    -------
    Transport

    Examples
    --------
    >>> from geot_sklearn import ot_transport
    >>> ot_transport([0, 2], [3, 0], [[0, 0], [3, 4]]).plan.toarray()
    array([[0., 2.],
           [0., 0.]])
    """
    options = Options(cost, penalty, rescale, normalize, negative, rtol, max_memory)
    sliced = holds_slices(y_true, coords, options.cost) and not options.cost._timed
    if sliced and len(y_true) > 1:
        raise ValueError(
            f"y_true has shape {np.shape(y_true)}, and each of its rows has a plan of its "
            "own. Pass one row, or a costs.SpaceTime cost to solve them together."
        )
    return next(_transports(y_true, y_pred, coords, crs, times, options))


def mean_error(
    y_true: Any, y_pred: Any, coords: Any, crs: Any, times: Any, options: Options
) -> float:
    """Do the work of `ot_error` with checked options."""
    errors = [
        result.error for result in _transports(y_true, y_pred, coords, crs, times, options)
    ]
    return sum(errors) / len(errors)


def _transports(
    y_true: Any, y_pred: Any, coords: Any, crs: Any, times: Any, options: Options
) -> Iterator[Transport]:
    cost = options.cost
    if holds_slices(y_true, coords, cost):
        yield from _sliced(y_true, y_pred, coords, crs, times, options)
        return
    check_timed(cost, times is not None, "times")
    shape = cost._shape
    if coords is None and shape is not None and shape[0] != shape[1]:
        observed, predicted = as_vector(y_true, "y_true"), as_vector(y_pred, "y_pred")
        sources = sites_for(len(predicted), labels_of(y_pred), None, crs)
        targets = sites_for(len(observed), labels_of(y_true), None, crs)
        yield Problem(options, sources, targets).transport(observed, predicted)
        return
    observed, predicted, labels = paired_values(y_true, y_pred)
    sites = with_times(sites_for(len(observed), labels, coords, crs), times, "times")
    yield Problem(options, sites).transport(observed, predicted)


def _sliced(
    y_true: Any, y_pred: Any, coords: Any, crs: Any, times: Any, options: Options
) -> Iterator[Transport]:
    observed, predicted, labels = paired_slices(y_true, y_pred)
    sites = sites_for(observed.shape[1], labels, coords, crs)
    if not options.cost._timed:
        check_timed(options.cost, times is not None, "times")
        yield from map(Problem(options, sites).transport, observed, predicted)
        return
    if times is None:
        times = labels_of(y_true)
        if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
            times = np.arange(len(observed))
    sites = sites.at_times(as_times(times, len(observed), "times"))
    yield Problem(options, sites).transport(observed.ravel(), predicted.ravel())

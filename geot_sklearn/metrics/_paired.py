"""The OT error of predictions and observations at the same locations."""

from __future__ import annotations

from geot_sklearn._common._types import (
    CRSLike,
    Negative,
    Normalize,
    Penalty,
    Places,
    Rescale,
    Values,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._result import Transport
from geot_sklearn.metrics._slices import Paired


def ot_error(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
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
    sample_weight : array-like of shape (n,) or (n_times, n), optional
        How many times each location's values count, such as the population behind a
        rate. ``normalize`` then divides by the sum of the weights, or by the weighted
        observed total. "max" and "low" do not depend on the weights.

    Returns
    -------
    float
        In units of mass times cost.

    See Also
    --------
    ot_transport : The same, with the plan.
    local_ot_error : The error to choose between models by.
    make_ot_scorer : The same, as ``scoring=``.

    Examples
    --------
    Ninety units were predicted 5 away from where they turned up:

    >>> from geot_sklearn import ot_error
    >>> ot_error([10, 20, 100], [100, 20, 10], [[0, 0], [3, 0], [3, 4]])
    450.0
    """
    options = Options(cost, penalty, rescale, normalize, negative, rtol, max_memory)
    return Paired(y_true, y_pred, coords, crs, times, sample_weight).error(options)


def ot_transport(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times: Values | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
) -> Transport:
    """Return the cheapest plan that moves the predicted mass to where it was observed.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`. (time, location) arrays need a space-time cost, and are
        flattened time by time.
    cost, penalty, rescale, normalize, negative, crs, rtol, times, max_memory
        As in `ot_error`.
    sample_weight : array-like, optional
        As in `ot_error`. The result's masses are the weighted values.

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
    return Paired(y_true, y_pred, coords, crs, times, sample_weight).transport(options)

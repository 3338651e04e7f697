"""The OT error of predicting which locations are high."""

from __future__ import annotations

import math
import numbers
from copy import copy

import numpy as np

from geot_sklearn._common._checks import check_number
from geot_sklearn._common._types import (
    CRSLike,
    Floats,
    Normalize,
    Penalty,
    Places,
    Reach,
    Rescale,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._detection import as_detection, check_no_penalty, hot_spot_reach
from geot_sklearn.metrics._inputs import as_weights, paired_values, sites_for
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport

# A value that over this share of the locations have is no threshold. A rarer tie, as among
# rounded rates, is.
_COMMON_TIE = 0.1
NO_HOT_SPOTS = (
    "The observed values are all equal, so there are no hot spots to find. Give "
    "threshold= to count false alarms."
)


def hotspot_error(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
    reach: Reach | None = None,
) -> float:
    """Return the least cost of moving the predicted hot spots onto the observed ones.

    A location is a hot spot if its value is strictly above the threshold, and then it
    has a mass of 1. Without a ``reach`` this is the GeOT paper's error, in which each hot
    spot too many or too few costs the penalty. It mostly compares two counts, so false
    alarms can lower it. To choose between models, give a ``reach``.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`, with one value per location.
    quantile : float, default 0.75
        The quantile of ``y_true`` that is the threshold for both sides. If it falls on
        a value that over a tenth of the locations share, as 0 among counts, it lies
        halfway to the next higher value. On the highest, it lies halfway to the next lower.
    threshold : float, optional
        The threshold itself, instead.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`. "max" and "low" are taken over all locations, hot or not.
    sample_weight : array-like of shape (n,), optional
        How many times each location counts, in the quantile and as a hot spot.
    reach : "auto" or float, optional
        A predicted hot spot that is matched to an observed one within the reach pays the
        cost between them. Each miss and each false alarm pays half the reach, so there is
        no ``penalty``. Keep it short: "auto" is twice the median cost from a place to the
        nearest other.

    Returns
    -------
    float
        NaN, with a warning, if the observed values are all equal and no ``threshold``
        is given.

    Examples
    --------
    >>> from geot_sklearn import hotspot_error
    >>> hotspot_error([1, 2, 3, 9], [1, 9, 3, 2], [0, 10, 20, 30])
    20.0

    Within a reach of 15 that is no match, but one miss and one false alarm:

    >>> hotspot_error([1, 2, 3, 9], [1, 9, 3, 2], [0, 10, 20, 30], reach=15)
    15.0
    """
    check_no_penalty(penalty, reach)
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory, reach)
    rule = HotspotRule(quantile, threshold)
    return _solve(
        y_true, y_pred, coords, crs, sample_weight, options, rule, any_plan=True
    ).error


def hotspot_transport(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    sample_weight: Values | None = None,
    reach: Reach | None = None,
) -> Transport:
    """Return the cheapest plan that moves the predicted hot spots onto the observed ones.

    Parameters
    ----------
    y_true, y_pred, coords, quantile, threshold, sample_weight, reach
        As in `hotspot_error`.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`.

    Returns
    -------
    Transport
        Over all locations; its ``observed`` and ``predicted`` are 1, or the
        weight, at hot spots. With a ``reach`` it is a `DetectionTransport`, which counts
        the hits, misses and false alarms.

    Examples
    --------
    >>> from geot_sklearn import hotspot_transport
    >>> result = hotspot_transport([1, 2, 9], [9, 2, 1], [0, 5, 8], threshold=5)
    >>> result.observed, result.predicted, result.error
    (array([0., 0., 1.]), array([1., 0., 0.]), 8.0)
    >>> hotspot_transport([1, 2, 9], [9, 9, 1], [0, 5, 8], threshold=5, reach=4)
    DetectionTransport(error=5, hits=1, misses=0, false_alarms=1, reach=4)
    """
    check_no_penalty(penalty, reach)
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory, reach)
    rule = HotspotRule(quantile, threshold)
    return _solve(y_true, y_pred, coords, crs, sample_weight, options, rule)


def _solve(
    y_true: Values,
    y_pred: Values,
    coords: Places | None,
    crs: CRSLike | None,
    sample_weight: Values | None,
    options: Options,
    rule: HotspotRule,
    any_plan: bool = False,
) -> Transport:
    observed, predicted, labels = paired_values(y_true, y_pred)
    sites = sites_for(len(observed), labels, coords, crs)
    weights = as_weights(sample_weight, sites.labels, len(sites))
    return rule.transport(
        Problem(options, sites, any_plan=any_plan), observed, predicted, weights
    )


def with_hot_spot_reach(problem: Problem) -> Problem:
    """Return the problem with ``reach="auto"`` replaced by the short reach of hot spots."""
    if problem.options.reach != "auto":
        return problem
    resolved = copy(problem)
    resolved.options = copy(problem.options)
    resolved.options.reach = hot_spot_reach(problem.ground)
    return resolved


class HotspotRule:
    """Decides which locations are hot spots, by a quantile or a fixed threshold."""

    def __init__(self, quantile: float, threshold: float | None) -> None:
        self.quantile = check_number(quantile, "quantile", below=1)
        self.threshold = threshold
        if threshold is None:
            return
        if not (isinstance(threshold, numbers.Real) and math.isfinite(threshold)):
            raise ValueError(f"threshold={threshold!r} is not valid; give a finite number.")
        if quantile != 0.75:
            raise ValueError(f"quantile={quantile} has no effect beside threshold; give one.")

    def __call__(
        self, observed: Floats, predicted: Floats, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return 1 at the hot spots of each side, and 0 elsewhere."""
        level = self.level(observed, weights)
        return (observed > level).astype(float), (predicted > level).astype(float)

    def level(self, observed: Floats, weights: Floats | None = None) -> float:
        """Return the value that hot spots exceed, or NaN if none stands out from the rest."""
        if self.threshold is not None:
            return self.threshold
        if weights is not None:
            observed, weights = observed[weights > 0], weights[weights > 0]
            weights = weights / min(weights.min(), 1.0)
        values, group = np.unique(observed, return_inverse=True)
        if len(values) == 1:
            return math.nan
        # Were the rows repeated and sorted, each value would fill these ranks.
        counts = np.bincount(group, weights)
        last = np.cumsum(counts) - 1
        ranks = np.column_stack([last - (counts - 1), last]).ravel()
        level = float(np.interp(round(self.quantile * last[-1], 9), ranks, values.repeat(2)))
        at = int(np.searchsorted(values, level))
        common = counts[at] > max(1, _COMMON_TIE * counts.sum())
        if values[at] != level or not (common or at == len(values) - 1):
            return level
        # With the threshold on the tie, a tiny error would make hot spots of all its rows.
        below = min(at, len(values) - 2)
        return float(values[below : below + 2].mean())

    def transport(
        self,
        problem: Problem,
        observed: Floats,
        predicted: Floats,
        weights: Floats | None = None,
    ) -> Transport:
        """Move the predicted hot spots onto the observed ones; warn if there are none."""
        problem = with_hot_spot_reach(problem)
        hot, reach = self(observed, predicted, weights), problem.options.reach
        if math.isnan(self.level(observed, weights)):
            warn(NO_HOT_SPOTS)
            if reach is None:
                return problem.solve_masses(*hot, 0.0, 0.0, math.nan, False)
            return as_detection(problem.solve_local(*hot, reach), divisor=math.nan)
        if not np.ptp(hot):
            warn(self.out_of_range_message(all_hot=bool(hot[0][0])))
        result = problem.transport(*hot, weights)
        return result if reach is None else as_detection(result)

    def out_of_range_message(self, all_hot: bool) -> str:
        """Say that every value lies on the same side of the threshold."""
        return (
            f"{'Every' if all_hot else 'No'} observed or predicted value is above "
            f"threshold={self.threshold}, so the hot-spot error has nothing to measure. "
            "Give a threshold within the range of the values."
        )

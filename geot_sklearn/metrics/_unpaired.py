"""The OT error between two different sets of locations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from geot_sklearn._common._checks import as_vector, refuse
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
from geot_sklearn.costs._base import bind_cost, check_timed, matrix_shape
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._detection import check_no_penalty, match_unpaired, spacing
from geot_sklearn.metrics._inputs import with_times
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._containers import decoded
from geot_sklearn.space._labels import align
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._sites import Sites


def unpaired_ot_error(
    coords_true: Places,
    coords_pred: Places,
    *,
    weights_true: Values | None = None,
    weights_pred: Values | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times_true: Values | None = None,
    times_pred: Values | None = None,
    max_memory: float = MAX_MEMORY,
    reach: Reach | None = None,
) -> float:
    """Return the least cost of moving predicted locations onto observed ones.

    The two sets may differ in place and in number. Each unit of mass that finds no
    partner costs the penalty, or half the ``reach`` if there is one.

    Parameters
    ----------
    coords_true, coords_pred : array, DataFrame, GeoSeries or GeoDataFrame
        The observed and the predicted locations. If their CRSs differ, the predicted
        ones are reprojected.
    weights_true, weights_pred : array-like, optional
        The mass at each location; 1 by default.
    penalty : "max", "low", float or array-like, default "max"
        "max" and "low" are taken over the costs from predicted to observed locations.
        An array has one number for each location of the side with more mass.
    cost, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`.
    times_true, times_pred : array-like, optional
        For a space-time cost: the time of each location.
    reach : "auto" or float, optional
        Match only points that are closer than this. Each miss and each false alarm pays
        half the reach, so there is no ``penalty``. "auto" is the median cost from an
        observed point to the nearest other, which is the same for every prediction.

    Returns
    -------
    float

    Examples
    --------
    >>> from geot_sklearn import unpaired_ot_error
    >>> unpaired_ot_error([[0, 0], [10, 0]], [[1, 0]], penalty=0)
    1.0
    >>> unpaired_ot_error([[0, 0], [10, 0]], [[1, 0]], reach=4)
    3.0
    """
    check_no_penalty(penalty, reach)
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory, reach)
    true, pred = (
        (coords_true, weights_true, times_true),
        (coords_pred, weights_pred, times_pred),
    )
    return _solve(options, true, pred, crs, any_plan=True).error


def unpaired_ot_transport(
    coords_true: Places,
    coords_pred: Places,
    *,
    weights_true: Values | None = None,
    weights_pred: Values | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    times_true: Values | None = None,
    times_pred: Values | None = None,
    max_memory: float = MAX_MEMORY,
    reach: Reach | None = None,
) -> Transport:
    """Return the cheapest plan that moves predicted locations onto observed ones.

    Parameters
    ----------
    coords_true, coords_pred, weights_true, weights_pred
        As in `unpaired_ot_error`.
    cost, penalty, rescale, normalize, crs, rtol, times_true, times_pred, max_memory, reach
        As in `unpaired_ot_error`.

    Returns
    -------
    Transport
        With a ``reach`` it is a `DetectionTransport`, which counts the hits, misses and
        false alarms.

    Examples
    --------
    >>> from geot_sklearn import unpaired_ot_transport
    >>> unpaired_ot_transport([[0, 0], [10, 0]], [[1, 0]]).plan.toarray()
    array([[1., 0.]])
    """
    check_no_penalty(penalty, reach)
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory, reach)
    true, pred = (
        (coords_true, weights_true, times_true),
        (coords_pred, weights_pred, times_pred),
    )
    return _solve(options, true, pred, crs)


def _solve(
    options: Options,
    true: tuple[Any, ...],
    pred: tuple[Any, ...],
    crs: Any,
    any_plan: bool = False,
) -> Transport:
    (coords_true, weights_true, times_true), (coords_pred, weights_pred, times_pred) = (
        true,
        pred,
    )
    check_timed(options.cost, times_true is not None, "times_true")
    check_timed(options.cost, times_pred is not None, "times_pred")
    observed_at = as_locations(coords_true, crs, "coords_true")
    predicted_at = as_locations(coords_pred, crs, "coords_pred")
    targets, observed = _side(observed_at, weights_true, times_true, "true")
    sources, predicted = _side(predicted_at, weights_pred, times_pred, "pred")
    sources = replace(sources, locations=predicted_at.like(observed_at, "coords_pred"))
    problem = Problem(options, sources, targets, any_plan=any_plan)
    if options.reach is None:
        return problem.transport(observed, predicted)
    reach = options.reach
    if isinstance(reach, str):
        reach = _auto_reach(options, targets.take(np.flatnonzero(observed)))
    return match_unpaired(problem, observed, predicted, reach)


def _auto_reach(options: Options, observed: Sites) -> float:
    """Return the spacing of the observed points.

    At twice that, as for hot spots, a point thrown at random among scattered observed ones
    would cost nothing on average.
    """
    if matrix_shape(options.cost) is not None:
        raise ValueError(
            "reach='auto' needs the costs between the observed points, but a cost matrix "
            "leads from predicted points to observed ones. Give reach as a number."
        )
    reach = None
    if len(observed) > 1:
        reach = spacing(bind_cost(options.cost, observed, observed, options.max_memory))
    if reach is None:
        raise ValueError(
            "reach='auto' needs observed points at two or more places. Give reach as a number."
        )
    return reach


def _side(locations: Locations, weights: Any, times: Any, side: str) -> tuple[Sites, Floats]:
    sites = Sites.of(len(locations), locations, locations.labels)
    sites = with_times(sites, times, f"times_{side}")
    if weights is None:
        return sites, np.ones(len(sites))
    name = f"weights_{side}"
    mass = as_vector(align(decoded(weights), sites.labels, name, exact=True), name)
    if len(mass) != len(sites):
        raise ValueError(
            f"{name} has {len(mass)} values for {len(sites)} rows of coords_{side}."
        )
    refuse(mass, mass < 0, name, "Weights must be at least 0.")
    return sites, mass

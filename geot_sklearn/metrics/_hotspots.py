"""The OT error of predicting which locations are high."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from geot_sklearn._common._checks import check_number
from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._inputs import paired_values, sites_for
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport


def hotspot_error(
    y_true: Any,
    y_pred: Any,
    coords: Any = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
) -> float:
    """Return the least cost of moving the predicted hot spots onto the observed ones.

    A location is a hot spot if its value is strictly above the threshold, and then it
    has a mass of 1. Each hot spot too many or too few costs the penalty.

    Parameters
    ----------
    y_true, y_pred, coords
        As in `ot_error`, with one value per location.
    quantile : float, default 0.75
        The quantile of ``y_true`` that is the threshold for both sides.
    threshold : float, optional
        The threshold itself, instead.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`. "max" and "low" are taken over all locations, hot or not.

    Returns
    -------
    float

    Examples
    --------
    >>> from geot_sklearn import hotspot_error
    >>> hotspot_error([1, 2, 3, 9], [1, 9, 3, 2], [0, 10, 20, 30])
    20.0
    """
    return hotspot_transport(
        y_true,
        y_pred,
        coords,
        quantile=quantile,
        threshold=threshold,
        cost=cost,
        penalty=penalty,
        rescale=rescale,
        normalize=normalize,
        crs=crs,
        rtol=rtol,
        max_memory=max_memory,
    ).error


def hotspot_transport(
    y_true: Any,
    y_pred: Any,
    coords: Any = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
) -> Transport:
    """Return the cheapest plan that moves the predicted hot spots onto the observed ones.

    Parameters
    ----------
    y_true, y_pred, coords, quantile, threshold
        As in `hotspot_error`.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`.

    Returns
    -------
    Transport
        Over all locations; its ``observed`` and ``predicted`` are 1 at hot spots.

    Examples
    --------
    >>> from geot_sklearn import hotspot_transport
    >>> result = hotspot_transport([1, 2, 9], [9, 2, 1], [0, 5, 8], threshold=5)
    >>> result.observed, result.predicted, result.error
    (array([0., 0., 1.]), array([1., 0., 0.]), 8.0)
    """
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory)
    rule = HotspotRule(quantile, threshold)
    observed, predicted, labels = paired_values(y_true, y_pred)
    problem = Problem(options, sites_for(len(observed), labels, coords, crs))
    return problem.transport(*rule(observed, predicted))


class HotspotRule:
    """Turns values into unit masses at the high locations."""

    def __init__(self, quantile: float, threshold: float | None) -> None:
        self.quantile = check_number(quantile, "quantile", below=1)
        self.threshold = threshold
        if threshold is None:
            return
        if not (isinstance(threshold, numbers.Real) and math.isfinite(threshold)):
            raise ValueError(f"threshold={threshold!r} is not valid; give a finite number.")
        if quantile != 0.75:
            raise ValueError(f"quantile={quantile} has no effect beside threshold; give one.")

    def __call__(self, observed: Floats, predicted: Floats) -> tuple[Floats, Floats]:
        level = (
            np.quantile(observed, self.quantile) if self.threshold is None else self.threshold
        )
        return (observed > level).astype(float), (predicted > level).astype(float)

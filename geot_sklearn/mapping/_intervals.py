"""Conformal intervals that are wider where the out-of-fold errors were larger.

Half an interval's width is the product of two curves: one over how remote a place is from
the samples, and one over its prediction. Both are fitted to the out-of-fold errors, and
then scaled so that the wanted share of those errors would have been covered.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, minimize
from scipy.special import ndtri
from scipy.stats import rankdata

from geot_sklearn._common._types import Floats
from geot_sklearn.space._groups import sum_by

_ERRORS_PER_BIN = 30  # with fewer, the low end of the curve is a matter of luck
_MOST_BINS = 50
_FLOOR = 0.01  # the least expected error, as a share of the mean; avoids division by 0
_HIGHEST_DEGREE = 3
_FACTOR_POINTS = 51


class Widths(NamedTuple):
    """Half an interval's width, as a rising curve over one measure of remoteness."""

    measure: str
    remoteness: Floats
    half_width: Floats

    def at(self, remoteness: Floats) -> Floats:
        """Interpolate the curve, which is constant beyond its ends."""
        return np.interp(remoteness, self.remoteness, self.half_width)


class WidthFactors(NamedTuple):
    """What the width is multiplied by, as a curve over the prediction."""

    prediction: Floats
    factor: Floats

    def at(self, prediction: Floats) -> Floats:
        """Interpolate the curve, which is constant beyond its ends."""
        return np.interp(prediction, self.prediction, self.factor)


CONSTANT = WidthFactors(np.zeros(1), np.ones(1))


def calibrate(
    observed: Floats,
    predicted: Floats,
    measures: dict[str, Floats],
    level: float,
    n_rows: int,
    *,
    follow_prediction: bool = True,
) -> tuple[Widths, WidthFactors]:
    """Return the two curves whose product would have covered a share ``level`` of the errors.

    Repeated folds test a row several times, so ``n_rows`` counts the distinct rows.
    """
    rank = math.ceil(round((n_rows + 1) * level, 9))
    if rank > n_rows:
        raise ValueError(
            f"level={level} needs at least {math.ceil(round(level / (1 - level), 9))} tested "
            f"rows inside the area, but there are n_samples={n_rows}. Lower the level."
        )
    errors, factors = np.abs(predicted - observed), CONSTANT
    widths = _best_curve(errors, measures, n_rows)
    if follow_prediction and _follows_target(observed, predicted):
        factors = _width_factors(
            errors / widths.at(measures[widths.measure]), predicted, n_rows
        )
    if factors is not CONSTANT:
        errors = errors / factors.at(predicted)
        widths = _best_curve(errors, measures, n_rows)
    scores = np.sort(errors / widths.at(measures[widths.measure]))
    quantile = scores[-(-rank * len(scores) // n_rows) - 1]
    return widths._replace(half_width=quantile * widths.half_width), factors


def _best_curve(errors: Floats, measures: dict[str, Floats], n_rows: int) -> Widths:
    """Fit a curve over each measure, and keep the one with the greatest normal likelihood."""
    bins = min(_MOST_BINS, max(1, n_rows // _ERRORS_PER_BIN))
    curves = [_rising_rmse(name, values, errors, bins) for name, values in measures.items()]

    def negative_log_likelihood(curve: Widths) -> float:
        expected = curve.at(measures[curve.measure])
        return float(np.mean(np.log(expected) + (errors / expected) ** 2 / 2))

    return min(curves, key=negative_log_likelihood)


def _rising_rmse(name: str, remoteness: Floats, errors: Floats, bins: int) -> Widths:
    """Fit the root mean squared error as a rising function of remoteness."""
    edges = np.quantile(remoteness, np.arange(1, bins) / bins)
    group = np.unique(np.searchsorted(edges, remoteness), return_inverse=True)[1]
    counts, squares = np.bincount(group), errors**2
    rising = isotonic_regression(sum_by(group, squares) / counts, weights=counts).x
    floor = _FLOOR * squares.mean() or 1.0
    return Widths(name, sum_by(group, remoteness) / counts, np.sqrt(rising.clip(min=floor)))


def _follows_target(observed: Floats, predicted: Floats) -> bool:
    """Tell whether higher predictions go with higher values.

    A model without skill predicts its training mean, which is low in just those folds whose
    test rows are high. Its errors then seem to depend on its predictions, but new places'
    errors would not.
    """
    covariance = np.mean((observed - observed.mean()) * (predicted - predicted.mean()))
    return bool(covariance > 0 and np.ptp(predicted) > 1e-9 * np.ptp(observed))


def _width_factors(errors: Floats, predicted: Floats, n_rows: int) -> WidthFactors:
    """Fit the size of the errors as a smooth function of the prediction.

    The logarithm of the mean absolute error is a polynomial in the prediction's normal score.
    A straight line suits log-normal targets and counts, and a parabola suits shares. BIC
    chooses the degree, so errors that do not depend on the prediction get a constant.
    """
    if not errors.any():
        return CONSTANT
    errors = (errors / errors.mean()).clip(min=_FLOOR)
    scores = ndtri(rankdata(predicted) / (len(predicted) + 1))
    least, best = 2 * n_rows * (1 + np.log(errors.mean())), None
    for degree in range(1, min(_HIGHEST_DEGREE, n_rows // _ERRORS_PER_BIN) + 1):
        loss, coefficients = _fit_laplace_scale(errors, np.vander(scores, degree + 1))
        if (bic := 2 * n_rows * loss + degree * math.log(n_rows)) < least:
            least, best = bic, coefficients
    if best is None:
        return CONSTANT
    order = np.argsort(predicted)
    evenly = np.linspace(scores.min(), scores.max(), _FACTOR_POINTS)
    points = order[np.searchsorted(scores[order], evenly)]
    prediction, first = np.unique(predicted[points], return_index=True)
    return WidthFactors(prediction, np.exp(np.polyval(best, scores[points][first])))


def _fit_laplace_scale(errors: Floats, design: Floats) -> tuple[float, Floats]:
    """Return the least mean negative log-likelihood, and the log scale's coefficients."""

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        log_scale = (design @ coefficients).clip(-50, 50)
        ratios = errors * np.exp(-log_scale)
        return float(np.mean(log_scale + ratios)), design.T @ (1 - ratios) / len(errors)

    found = minimize(loss, np.zeros(design.shape[1]), jac=True, options={"gtol": 1e-9})
    return float(found.fun), found.x

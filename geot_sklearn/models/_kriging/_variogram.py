"""The sample variogram of the residuals, and its plot beside the fitted one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from geot_sklearn._common._types import Floats
from geot_sklearn.models._kriging._prediction import Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 20_000_000
_PAIRS_AT_ONCE = 1_000_000


def sample_variogram(predictor: Predictor, max_distance: float, n_bins: int) -> Floats:
    """Return the mean distance, the semivariance and the number of pairs of each filled bin.

    On large data, a random sample of the places is paired with all the others.
    """
    covariance, residuals = predictor.covariance, predictor.residuals
    points, size = predictor.points * covariance.length_scale, len(residuals)
    # The mean of a place's rows has less noise than one row, which the model's curve is for.
    averaged_out = 1 - 1 / predictor.observations.counts
    averaged_out *= predictor.partial_sill * covariance.row_nugget
    chosen = np.random.default_rng(0).permutation(size)[: max(100, _MOST_PAIRS // size)]
    sums = np.zeros((3, n_bins))
    for batch in np.array_split(chosen, 1 + len(chosen) * size // _PAIRS_AT_ONCE):
        distances = cdist(points[batch], points)
        first, second = np.nonzero((distances > 0) & (distances < max_distance))
        distances, first = distances[first, second], batch[first]
        squares = (residuals[first] - residuals[second]) ** 2
        squares += averaged_out[first] + averaged_out[second]
        bins = np.minimum(distances / max_distance * n_bins, n_bins - 1).astype(int)
        sums += [np.bincount(bins, each, n_bins) for each in (distances, squares / 2, None)]
    sums = sums[:, sums[2] > 0]
    return np.array([sums[0] / sums[2], sums[1] / sums[2], sums[2] / 2])


def plot_variogram(
    predictor: Predictor, unit: str, max_distance: float | None, n_bins: int, ax: Axes | None
) -> Axes:
    """Draw the sample variogram as dots and the fitted one as a line."""
    from geot_sklearn.plotting._canvas import PALETTE, axes, tidy
    from geot_sklearn.plotting._text import display_unit, labelled

    covariance = predictor.covariance
    if max_distance is None:  # as in R's gstat
        max_distance = float(np.linalg.norm(np.ptp(predictor.observations.points, axis=0))) / 3
    distances, semivariances, pairs = sample_variogram(predictor, max_distance, n_bins)
    lags = np.linspace(0, max_distance, 300)
    correlations = covariance.correlation(lags / covariance.length_scale)
    fitted = predictor.partial_sill * (covariance.nugget + 1 - correlations)

    ax = axes(ax)
    factor, unit = display_unit(unit, max_distance)
    ax.scatter(
        distances * factor,
        semivariances,
        s=12 + 60 * pairs / pairs.max(initial=1),
        color=PALETTE[0],
        label="Residuals from the drift (larger dots have more pairs)",
    )
    ax.plot(lags * factor, fitted, color=PALETTE[5], label="Fitted model")
    name = "Distance" if covariance.axis_ratio == 1 else "Distance, as along the major axis"
    tidy(ax, labelled(name, unit), "Semivariance")
    highest = max(semivariances.max(initial=0), fitted.max())
    ax.set(xlim=(0, None), ylim=(0, 1.1 * highest or 1))
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return ax

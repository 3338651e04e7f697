"""The training rows, reduced without loss to one mean for each place."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from geot_sklearn._common._types import Floats
from geot_sklearn.models._design import Design
from geot_sklearn.models._kriging._covariance import LocalAxes
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import ByPlace, by_place

_ROUNDING = 1e-13  # relative to the target's size
_NO_NOISE = 1e-7  # relative to the target's variance


class Observations:
    """The drift's columns and the target, as means by place and departures from them.

    The departures are free of the field, so they enter the likelihood by their cross
    products alone. The cost of kriging therefore depends on the number of places, and a
    station with many rows cannot crowd the others out of a neighbourhood.

    To keep the equations well conditioned, the drift's columns are made orthonormal and
    the target is replaced by its least-squares residuals, scaled to a mean square of 1.

    Attributes
    ----------
    points : ndarray of shape (n_places, d)
        Sorted, so that the order of the rows does not matter.
    means : ndarray of shape (n_places, n_terms + 1)
        The drift's columns, and last the target.
    counts : ndarray of shape (n_places,)
        The number of rows behind each mean.
    within : ndarray of shape (n_terms + 1, n_terms + 1)
        The cross products of the departures from the means.
    within_variance : float
        A first estimate of the noise between the rows of one place; NaN if there is none.
    unit : float
        What the target was divided by; 0 if the drift explains it in full.
    """

    def __init__(
        self, locations: Locations, features: Floats, y: Floats, nugget: float | None
    ) -> None:
        grouped = by_place(locations)
        order = np.lexsort(grouped.places.points.T[::-1])
        self.axes, self.tolerance = LocalAxes(grouped.places), grouped.tolerance
        self.points = self.axes.points(grouped.places)[order]
        rounding = _ROUNDING * np.abs(y).max()
        # Copies of a row, as in a bootstrap sample, would pass for proof that there is no
        # noise. They count once, as do all the rows of a place if no noise is allowed.
        self.within_variance = _variance_within_places(grouped, features, y)
        copies = self.within_variance <= _NO_NOISE * y.var() + rounding**2
        if len(y) > len(order) and (nugget == 0 or (nugget is None and copies)):
            features, y = grouped.mean(features), grouped.mean(y)
            grouped = ByPlace(grouped.places, np.arange(len(y)), grouped.tolerance)

        self.design, self.n_rows = Design(features), len(y)
        matrix = self.design.matrix(features)
        triangle = np.linalg.qr(matrix, mode="r") / np.sqrt(len(y))
        self.to_orthonormal = solve_triangular(triangle, np.eye(len(triangle)))
        drift = matrix @ self.to_orthonormal
        self.least_squares = drift.T @ (y - y.mean()) / len(y)
        self.least_squares[0] += y.mean() / drift[0, 0]
        residuals = y - drift @ self.least_squares
        spread = float(np.sqrt(np.mean(residuals**2)))
        self.unit = spread if spread > rounding else 0.0
        columns = np.column_stack([drift, residuals / spread if self.unit else 0 * y])

        means = grouped.mean(columns)
        departures = columns - means[grouped.of_row]
        self.means, self.counts = means[order], grouped.counts[order].astype(float)
        self.within = departures.T @ departures

    @property
    def n_terms(self) -> int:
        """The number of the drift's coefficients, with the intercept."""
        return len(self.least_squares)

    @property
    def n_repeats(self) -> int:
        """The number of rows beyond the first of each place."""
        return self.n_rows - len(self.points)

    def untied_points(self) -> Floats:
        """Return the points to search for neighbours in, each moved by a tiny fixed amount.

        On a grid many places tie for the last rank. Rounding would pick among them, and
        rounding differs between a row that is predicted alone and in a batch.
        """
        size = 1e-6 * np.ptp(self.points, axis=0).max() / np.sqrt(len(self.points))
        return self.points + np.random.default_rng(0).normal(0, size, self.points.shape)

    def drift_columns(self, features: Floats) -> Floats:
        """Return the drift's columns for new rows."""
        return self.design.matrix(features) @ self.to_orthonormal


def _variance_within_places(grouped: ByPlace, features: Floats, y: Floats) -> float:
    """Return the variance among the rows of a place that the features leave, or NaN."""
    repeated = grouped.counts[grouped.of_row] > 1
    if not repeated.any():
        return np.nan
    columns = np.column_stack([Design(features).matrix(features), y])
    departures = (columns - grouped.mean(columns)[grouped.of_row])[repeated]
    directions, sizes, _ = np.linalg.svd(departures[:, :-1], full_matrices=False)
    directions = directions[:, sizes > 1e-8]  # the features are standardised
    left = departures[:, -1] - directions @ (departures[:, -1] @ directions)
    freedom = len(y) - len(grouped.counts) - directions.shape[1]
    return float(left @ left / freedom) if freedom > 0 else np.nan

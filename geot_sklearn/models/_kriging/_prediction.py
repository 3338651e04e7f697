"""Universal kriging at new rows, from all training places or from the nearest."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geot_sklearn._common._types import Floats
from geot_sklearn.models._kriging._estimation import CovarianceFit
from geot_sklearn.models._kriging._likelihood import cholesky_factor
from geot_sklearn.models._kriging._observations import Observations
from geot_sklearn.space._locations import Locations

_PAIRS_AT_ONCE = 300_000  # of a new row and a training place; this bounds the memory


class Predictor:
    """Adds the kriged residuals to the drift. Subclasses say which places are used."""

    def __init__(self, observations: Observations, fit: CovarianceFit) -> None:
        self.observations, self.covariance = observations, fit.covariance
        self.partial_sill, self.drift = fit.partial_sill, fit.drift
        self.coefficients = (
            observations.least_squares + observations.unit * fit.drift.coefficients
        )
        self.points = self.covariance.rescale(observations.points)
        columns, target = observations.means[:, :-1], observations.means[:, -1]
        self.residuals = observations.unit * (target - columns @ fit.drift.coefficients)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is quickly rebuilt: it is large, and skops cannot save a tree."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def predict(self, locations: Locations, features: Floats, with_std: bool) -> Floats:
        """Return a row of predictions and, if asked, a row of their standard deviations."""
        targets = self.covariance.rescale(self.observations.axes.points(locations))
        step = max(64, _PAIRS_AT_ONCE // self._n_places_used())

        def batch(start: int) -> Floats:
            rows = slice(start, start + step)
            columns = self.observations.drift_columns(features[rows])
            kriged, explained = self._krige(targets[rows], with_std)
            mean = columns @ self.coefficients + kriged[:, -1]
            if not with_std:
                return np.array([mean])
            of_drift = np.sum(((columns - kriged[:, :-1]) @ self.drift.root) ** 2, axis=1)
            of_field = np.maximum(1 + self.covariance.place_nugget - explained, 0)
            variance = of_field + of_drift + self.covariance.row_nugget
            return np.array([mean, np.sqrt(self.partial_sill * variance)])

        return np.hstack([batch(start) for start in range(0, len(targets), step)])

    def _n_places_used(self) -> int:
        raise NotImplementedError

    def _krige(self, targets: Floats, with_std: bool) -> tuple[Floats, Any]:
        """Return the kriged `_columns`, and the variance of the field that is explained."""
        raise NotImplementedError

    def _columns(self, with_std: bool) -> Floats:
        """Return the residuals, after the drift's columns if the variance is wanted."""
        return self._all_columns if with_std else self.residuals[:, None]

    @cached_property
    def _all_columns(self) -> Floats:
        return np.column_stack([self.observations.means[:, :-1], self.residuals])

    def _shared_noise(self, distances: Floats) -> Floats:
        """Return the covariance that a new row has with a place by lying at that place."""
        tolerance = self.observations.tolerance / self.covariance.length_scale
        return np.where(distances <= tolerance, self.covariance.place_nugget, 0.0)


class ExactPredictor(Predictor):
    """Predicts from all training places."""

    def _n_places_used(self) -> int:
        return len(self.points)

    @cached_property
    def _lower(self) -> Floats:
        return cholesky_factor(self.observations, self.covariance)

    @cached_property
    def _solved(self) -> Floats:
        return np.asarray(cho_solve((self._lower, True), self._all_columns))

    def _krige(self, targets: Floats, with_std: bool) -> tuple[Floats, Any]:
        distances = cdist(targets, self.points)
        covariances = self.covariance.correlation(distances)
        if self.covariance.place_nugget:
            covariances += self._shared_noise(distances)
        if not with_std:
            return covariances @ self._solved[:, -1:], None
        whitened = solve_triangular(self._lower, covariances.T, lower=True, check_finite=False)
        return covariances @ self._solved, np.sum(whitened**2, axis=0)


class NeighborPredictor(Predictor):
    """Predicts each row from its nearest training places, and so never from other new rows."""

    def __init__(self, observations: Observations, fit: CovarianceFit, count: int) -> None:
        super().__init__(observations, fit)
        self.count = min(count, len(self.points))
        self.noise = self.covariance.noise_of_means(observations.counts)

    def _n_places_used(self) -> int:
        return self.count

    @cached_property
    def _tree(self) -> KDTree:
        points = self.covariance.rescale(self.observations.untied_points())
        return KDTree(points, balanced_tree=False)

    def _krige(self, targets: Floats, with_std: bool) -> tuple[Floats, Any]:
        from geot_sklearn._common._compiled import n_threads
        from geot_sklearn.models._kriging._local import krige_from_neighbors

        ranks = np.arange(self.count) + 1
        neighbors = self._tree.query(targets, ranks, workers=n_threads())[1]
        nearest = np.linalg.norm(targets - self.points[neighbors[:, 0]], axis=1)
        return krige_from_neighbors(
            self.covariance,
            self.points,
            self.noise,
            np.ascontiguousarray(self._columns(with_std)),
            targets,
            neighbors,
            self._shared_noise(nearest),
        )

"""The restricted likelihood of a covariance: exact, or by Vecchia's approximation."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.models._kriging._covariance import Covariance
from geot_sklearn.models._kriging._observations import Observations

_SAMPLED_TERMS = (2_000, 30_000)  # to come near the optimum, and then to settle on it


@dataclass(frozen=True)
class DriftFit:
    """Generalised least squares under one covariance, in the units of `Observations`.

    Attributes
    ----------
    coefficients : ndarray
    root : ndarray
        ``root @ root.T`` is the coefficients' covariance, as a multiple of the partial sill.
    squares : float
        The generalised sum of squared residuals.
    log_determinant : float
        That of the rows' covariance.
    freedom : int
        The number of rows less that of coefficients.
    """

    coefficients: Floats
    root: Floats
    squares: float
    log_determinant: float
    freedom: int

    def deviance(self, sill: float) -> float:
        """Return -2 times the restricted log-likelihood, up to a constant."""
        of_drift = -2 * np.log(np.diag(self.root)).sum()
        of_rows = self.log_determinant + self.freedom * np.log(sill)
        return float(of_rows + of_drift + self.squares / sill)


class Likelihood:
    """Fits the drift under any covariance. Subclasses say how the places are decorrelated."""

    _ridge = 1e-14  # so that rounding cannot make the drift's equations singular

    def __init__(self, observations: Observations) -> None:
        self.observations = observations

    def fit_drift(self, covariance: Covariance) -> DriftFit:
        """Estimate the drift's coefficients."""
        observed = self.observations
        whitened, log_determinant = self._whiten(covariance)
        products = whitened.T @ whitened
        if observed.n_repeats:
            products += observed.within / covariance.row_nugget
            log_determinant += observed.n_repeats * np.log(covariance.row_nugget)
            log_determinant += np.log(observed.counts).sum()
        terms = np.arange(observed.n_terms)
        products[terms, terms] *= 1 + self._ridge
        upper = cholesky(products[:-1, :-1], check_finite=False)
        root = solve_triangular(upper, np.eye(len(upper)), check_finite=False)
        projected = products[-1, :-1] @ root
        squares = max(float(products[-1, -1] - projected @ projected), 1e-300)
        freedom = observed.n_rows - observed.n_terms
        return DriftFit(root @ projected, root, squares, log_determinant, freedom)

    def for_search(self) -> list[Likelihood]:
        """Return what to maximise in turn, which may be cheaper estimates of this."""
        return [self]

    def _whiten(self, covariance: Covariance) -> tuple[Floats, float]:
        """Return the decorrelated means, and the log-determinant of their covariance."""
        raise NotImplementedError


class ExactLikelihood(Likelihood):
    """Factorises the covariance matrix of all places."""

    def _whiten(self, covariance: Covariance) -> tuple[Floats, float]:
        lower = cholesky_factor(self.observations, covariance)
        means = self.observations.means
        whitened = solve_triangular(lower, means, lower=True, check_finite=False)
        return whitened, 2 * float(np.log(np.diag(lower)).sum())


def cholesky_factor(observations: Observations, covariance: Covariance) -> Floats:
    """Return the lower triangular root of the covariance matrix of the places' means."""
    distances = pdist(covariance.rescale(observations.points))
    matrix = squareform(covariance.correlation(distances), checks=False)
    np.fill_diagonal(matrix, 1 + covariance.noise_of_means(observations.counts))
    return np.asarray(cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False))


class VecchiaLikelihood(Likelihood):
    """Conditions each place on its nearest among those before it in a random order.

    The log-likelihood is then a sum with one term for each place.
    """

    def __init__(self, observations: Observations, n_neighbors: int) -> None:
        super().__init__(observations)
        # Any shuffle serves, and a fixed one makes the fit repeatable.
        order = np.random.default_rng(0).permutation(len(observations.points))
        self._points, self._means = observations.points[order], observations.means[order]
        self._counts = observations.counts[order]
        self._terms: Indices = np.arange(len(order))
        self._weights: Floats = np.ones(len(order))
        untied = observations.untied_points()[order]
        self._neighbors = _earlier_neighbors(untied, min(n_neighbors, len(order)))

    def for_search(self) -> list[Likelihood]:
        """Return estimates from a small and then a large sample of the terms."""
        small, large = _SAMPLED_TERMS
        counts = (small, large) if len(self._terms) > 2 * small else (large,)
        return [self._sample(count) for count in counts]

    def _sample(self, count: int) -> Self:
        """Return an estimate from a weighted sample of about ``count`` terms.

        Early terms span long distances, and there are few of them to tell the length
        scale. The sample therefore thins out along the order.
        """
        size = len(self._terms)
        if size <= count:
            return self
        edges = np.unique(np.round(size * np.linspace(0, 1, count + 1) ** 2))
        sample = copy.copy(self)
        terms = ((edges[:-1] + edges[1:]) // 2).astype(np.intp)
        sample._weights, neighbors = np.diff(edges), self._neighbors[terms]
        # Only the places that these terms mention are kept.
        used = np.bincount(np.append(terms, neighbors[neighbors >= 0]), minlength=size) > 0
        position = np.cumsum(used) - 1
        sample._terms = position[terms]
        sample._neighbors = np.where(neighbors < 0, -1, position[neighbors])
        sample._points, sample._means = self._points[used], self._means[used]
        sample._counts = self._counts[used]
        sample._ridge = 1e-8  # the sample may lack every row of a rare category
        return sample

    def _whiten(self, covariance: Covariance) -> tuple[Floats, float]:
        from geot_sklearn.models._kriging._local import krige_from_neighbors

        points, terms = covariance.rescale(self._points), self._terms
        noise = covariance.noise_of_means(self._counts)
        kriged, explained = krige_from_neighbors(
            covariance,
            points,
            noise,
            self._means,
            points[terms],
            self._neighbors,
            np.zeros(len(terms)),
        )
        variances = np.maximum(1 - explained, 0) + noise[terms]
        whitened = (self._means[terms] - kriged) * np.sqrt(self._weights / variances)[:, None]
        return whitened, float(self._weights @ np.log(variances))


def _earlier_neighbors(points: Floats, count: int) -> Indices:
    """Return the nearest ``count`` points before each point, padded with -1.

    The points are taken in growing blocks, with one search tree up to each block's end.
    At least four in five of that tree's points are earlier ones, so a slightly wider
    search nearly always holds enough. Fewer neighbours still give a valid likelihood.
    """
    from geot_sklearn._common._compiled import n_threads

    found = np.empty((len(points), count), dtype=np.intp)
    start, searched = 0, count + count // 2 + 2
    while start < len(points):
        stop = min(len(points), max(searched, start + start // 4 + 1))
        tree = KDTree(points[:stop], balanced_tree=False)
        ranks = np.arange(min(searched, stop)) + 1
        near = tree.query(points[start:stop], ranks, workers=n_threads())[1]
        near[near >= np.arange(start, stop)[:, None]] = -1
        earlier_first = np.argsort(near < 0, axis=1, kind="stable")[:, :count]
        found[start:stop] = np.take_along_axis(near, earlier_first, axis=1)
        start = stop
    return found

"""Kernel-weighted least squares at many places at once, in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from geot_sklearn._common._types import Floats
from geot_sklearn.space._groups import compact_groups
from geot_sklearn.space._locations import Locations

# How many bandwidths each kernel reaches before it drops below rounding error.
REACH = {"bisquare": 1.0, "gaussian": 9.0, "exponential": 40.0}
_BLOCK = 2_000_000  # weights held at once
_CACHED = 65_536  # weights that stay in the processor's cache
_SINGULAR = 1e-10
_WIDER = 1.0000001  # GWR4 and mgwr widen an adaptive kernel by this much


class LocalFit(NamedTuple):
    """Coefficients and leverage at each place, and where the data fell short."""

    coefficients: Floats
    leverage: Floats
    singular: Any
    empty: Any


class LocalRegression:
    """Regressions of ``y`` on ``design``, weighted by the distance to given places.

    What is fitted locally is the departure from the global fit. That changes nothing
    where the local design has full rank; elsewhere the coefficients that the nearby
    rows cannot tell keep their global values.
    """

    def __init__(
        self, locations: Locations, design: Floats, y: Floats, kernel: str, fixed: bool
    ) -> None:
        self.locations, self.design, self.y = locations, design, y
        self.kernel, self.fixed = kernel, fixed
        self._global = np.linalg.lstsq(design, y)[0]

    def forget(self) -> None:
        """Free what a search has cached."""
        for key in ("_distances", "_ranked"):
            vars(self).pop(key, None)

    @cached_property
    def _products(self) -> Floats:
        """Each row's terms of the lower triangle of X'X, and of X'y."""
        rows, columns = np.tril_indices(self.design.shape[1])
        rest = self.y - self.design @ self._global
        return np.hstack(
            [self.design[:, rows] * self.design[:, columns], self.design * rest[:, None]]
        )

    @cached_property
    def _distances(self) -> Floats:
        return self.locations.distances()

    @cached_property
    def _ranked(self) -> Floats:
        return np.sort(self._distances, axis=1)

    def aicc(self, bandwidth: float, fit: LocalFit | None = None) -> float:
        """Return the corrected Akaike criterion; inf if too few degrees of freedom remain."""
        fit = self.fit(bandwidth) if fit is None else fit
        size, trace = len(self.y), fit.leverage.sum()
        if trace >= size - 2:
            return np.inf
        residuals = self.y - np.einsum("ij,ij->i", self.design, fit.coefficients)
        variance = max(residuals @ residuals / size, np.finfo(float).tiny)
        return float(
            size * (np.log(2 * np.pi * variance) + (size + trace) / (size - 2 - trace))
        )

    def fit(
        self, bandwidth: float, query: Locations | None = None, design: Floats | None = None
    ) -> LocalFit:
        """Fit at the training rows, or at ``query``, whose design rows are ``design``."""
        design = self.design if design is None else design
        width = design.shape[1]
        coefficients, leverage = np.empty_like(design), np.empty(len(design))
        rank = np.empty(len(design), dtype=int)
        for rows, moments in self._moments(bandwidth, query):
            coefficients[rows], leverage[rows], rank[rows] = _solve(moments, design[rows])
        return LocalFit(coefficients + self._global, leverage, rank < width, rank == 0)

    def _moments(
        self, bandwidth: float, query: Locations | None
    ) -> Iterator[tuple[Any, Floats]]:
        size = len(self.locations)
        if query is None and size * size <= _BLOCK:
            farthest = None if self.fixed else self._ranked[:, int(bandwidth) - 1]
            radius = self._radius(bandwidth, farthest, size)
            yield slice(None), self._weighted(self._distances, radius, self._products)
            return
        query = self.locations if query is None else query
        known = self.locations
        for rows in compact_groups(query.points, max(1, min(256, _BLOCK // size))):
            part = query.take(rows)
            ranks = [1] if self.fixed else [1, int(bandwidth)]
            nearest = known.to_distance(known.tree.query(part.points, k=ranks)[0])
            radius = self._radius(bandwidth, nearest[:, -1], len(rows))
            # Only training rows near this group of places can have any weight.
            centre = part.points.mean(axis=0)
            reach = known.to_chord(nearest[:, 0] + REACH[self.kernel] * radius)
            reach = (reach + np.linalg.norm(part.points - centre, axis=1)).max() * (1 + 1e-9)
            near = np.flatnonzero(np.linalg.norm(known.points - centre, axis=1) <= reach)
            distances = known.to_distance(cdist(part.points, known.points[near]))
            yield rows, self._weighted(distances, radius, self._products[near])

    def _radius(self, bandwidth: float, farthest: Any, size: int) -> Floats:
        if self.fixed:
            return np.full(size, float(bandwidth))
        return np.maximum(farthest * _WIDER, 1e-100)  # all neighbours may share the place

    def _weighted(self, distances: Floats, radius: Floats, products: Floats) -> Floats:
        moments = np.empty((len(distances), products.shape[1]))
        step = max(8, _CACHED // max(1, distances.shape[1]))
        for start in range(0, len(distances), step):
            rows = slice(start, start + step)
            moments[rows] = _kernel(distances[rows], radius[rows, None], self.kernel) @ products
        return moments


def _kernel(distances: Floats, radius: Floats, name: str) -> Floats:
    weights = distances * (-1 / radius)
    if name == "exponential":
        return np.exp(weights, out=weights)
    weights *= weights
    if name == "gaussian":
        weights *= -0.5
        return np.exp(weights, out=weights)
    np.subtract(1, weights, out=weights)
    np.maximum(weights, 0, out=weights)
    weights *= weights
    return weights


def _solve(moments: Floats, design: Floats) -> tuple[Floats, Floats, Any]:
    """Solve many normal equations by Cholesky, passing over columns that add nothing.

    Returns the solutions, ``x' (X'WX)⁻¹ x`` for the rows x of ``design``, and the ranks.
    """
    size, width = design.shape
    # The right-hand side and x ride along as two more rows, which solves for them too.
    factor = np.zeros((width + 2, width, size))
    factor[np.tril_indices(width)] = moments[:, :-width].T
    factor[width], factor[width + 1] = moments[:, -width:].T, design.T
    inverse = np.zeros((width, size))
    for k in range(width):
        floor = np.maximum(_SINGULAR * factor[k, k], 1e-250)
        factor[k:, k] -= np.einsum("ijn,jn->in", factor[k:, :k], factor[k, :k])
        sound = factor[k, k] > floor
        inverse[k] = sound / np.sqrt(np.where(sound, factor[k, k], 1.0))
        factor[k:, k] *= inverse[k]
    solution = factor[width].copy()
    for k in reversed(range(width)):
        solution[k] -= np.einsum("in,in->n", factor[k + 1 : width, k], solution[k + 1 :])
        solution[k] *= inverse[k]
    leverage = np.einsum("in,in->n", factor[width + 1], factor[width + 1])
    return solution.T, leverage, np.count_nonzero(inverse, axis=0)

"""Kernel-weighted least squares at many places at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.models._cholesky import Cholesky
from geot_sklearn.models._design import root_of_inverse
from geot_sklearn.models._kernel import Kernel
from geot_sklearn.models._sample_weight import relative
from geot_sklearn.space._locations import Locations

_BLOCK = 2_000_000  # numbers in the matrices that are held at once


class LocalFit(NamedTuple):
    """The coefficients at each place, and which of them the rows nearby cannot determine."""

    coefficients: Floats
    undetermined: Any
    trace: float  # of the hat matrix; 0 away from the training places


class LocalRegression:
    """Regressions of ``y`` on ``design``, weighted by the distance to given places.

    What is fitted locally is the departure from the global fit. That changes nothing
    where the local design has full rank; elsewhere the coefficients that the nearby
    rows cannot determine keep their global values.
    """

    def __init__(
        self,
        locations: Locations,
        design: Floats,
        y: Floats,
        kernel: str,
        fixed: bool,
        weights: Floats | None = None,
    ) -> None:
        self.locations, self.design, self.y = locations, design, y
        self.weights = relative(weights, len(y))
        self.size = int(np.count_nonzero(self.weights))
        self.kernel = Kernel(locations, self.weights > 0, kernel, fixed)
        root = np.sqrt(self.weights)
        self.overall = np.linalg.lstsq(design * root[:, None], y * root)[0]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "weights" in state:
            vars(self).update(state)
        else:
            names = ("locations", "design", "y", "kernel", "fixed")
            LocalRegression.__init__(self, *(state[name] for name in names))

    def aicc(self, bandwidth: float, fit: LocalFit | None = None) -> float:
        """Return the corrected Akaike criterion of a fit at the training places."""
        fit = self.fit(bandwidth) if fit is None else fit
        return self.criterion(self.residuals(fit.coefficients), fit.trace)

    def criterion(self, residuals: Floats, trace: float) -> float:
        """Return the AICc of any smoother; inf if too few degrees of freedom remain."""
        size = self.size
        if trace >= size - 2:
            return np.inf
        variance = max(float(self.weights @ residuals**2) / size, float(np.finfo(float).tiny))
        return float(
            size * (np.log(2 * np.pi * variance) + (size + trace) / (size - 2 - trace))
        )

    def residuals(self, coefficients: Floats) -> Floats:
        """Return observed minus fitted values, given the coefficients of each place."""
        return self.y - np.einsum("ij,ij->i", self.design, coefficients[self.kernel.of_row])

    def fit(self, bandwidth: float, query: Locations | None = None) -> LocalFit:
        """Fit at the training places, or at ``query``."""
        width, trace = self.design.shape[1], 0.0
        shape = len(self.kernel.places if query is None else query), width
        coefficients, undetermined = np.empty(shape), np.empty(shape, dtype=bool)
        for places, moments in self.kernel.batches(bandwidth, self._products, query):
            factors = Cholesky(moments.T[:-width], width)
            coefficients[places] = factors.solve(moments.T[-width:]).T
            undetermined[places] = factors.dependent.T
            if query is None:
                rows, which = self.kernel.rows_at(places)
                solved = factors.forward(self.design[rows].T, which)
                trace += np.einsum("in,in->n", solved, solved) @ self.weights[rows]
        return LocalFit(coefficients + self.overall, undetermined, float(trace))

    def variances(self, bandwidth: float, conversion: Floats) -> Floats:
        """Return the variances of ``coefficients @ conversion``, for errors of variance 1."""
        width = self.design.shape[1]
        triangles, overall = self._products[:, :-width], self._overall_inverse
        variances = np.empty((len(triangles), conversion.shape[1]))
        once, twice = (self.kernel.sums(bandwidth, triangles, power=power) for power in (1, 2))
        step = max(1, _BLOCK // width**2)
        for start in range(0, len(once), step):
            part = slice(start, start + step)
            factors = Cholesky(once[part].T, width)
            local = conversion.T @ factors.inverses()
            # What the local fit leaves open comes from the global one, with its error.
            determined = local @ _symmetric(once[part], width)
            rest = (conversion.T - determined) * factors.dependent.T[:, None]
            own = (local @ _symmetric(twice[part], width) * local).sum(axis=2)
            variances[part] = own + ((2 * determined + rest) @ overall * rest).sum(axis=2)
        return variances

    def refit(self, bandwidth: float, targets: Floats) -> Floats:
        """Return the coefficients for other targets, by place, coefficient and target."""
        width, weighted = self.design.shape[1], self.design * self.weights[:, None]
        overall = self._overall_inverse @ (weighted.T @ targets)
        rest = targets - self.design @ overall
        products = np.hstack(
            [self.kernel.total(rest * column[:, None]) for column in weighted.T]
        )
        sums = self.kernel.sums(bandwidth, products).reshape(len(products), width, -1)
        factors = Cholesky(self.kernel.sums(bandwidth, self._products[:, :-width]).T, width)
        return overall + factors.inverses() @ sums

    @cached_property
    def _products(self) -> Floats:
        """Each place's terms of the lower triangle of X'X, and of X'y."""
        weighted = self.design * self.weights[:, None]
        rest = self.y - self.design @ self.overall
        parts = (
            self.kernel.total(weighted[:, : k + 1] * column[:, None])
            for k, column in enumerate([*self.design.T, rest])
        )
        return np.hstack(list(parts))

    @property
    def _overall_inverse(self) -> Floats:
        root = root_of_inverse(self.design * np.sqrt(self.weights)[:, None])
        return root @ root.T


def _symmetric(triangles: Floats, width: int) -> Floats:
    rows, columns = np.tril_indices(width)
    matrices = np.empty((len(triangles), width, width))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices

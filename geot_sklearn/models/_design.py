"""Design matrices on which least squares is well conditioned."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats

_EPSILON = np.finfo(float).eps


class Design:
    """An intercept, and the standardised features that add something to earlier ones.

    Constant and collinear columns are left out, and get a coefficient of 0.
    """

    def __init__(self, features: Floats, weights: Floats | None = None) -> None:
        if weights is not None:
            features, weights = features[weights > 0], weights[weights > 0]
        self.n_features = features.shape[1]
        self.kept: list[int] = []
        basis = np.full((1 + self.n_features, len(features)), len(features) ** -0.5)
        for position, column in enumerate(np.ascontiguousarray(features.T)):
            rest = centred = column - column.mean()
            earlier = basis[: 1 + len(self.kept)]
            for _ in range(2):  # a second pass removes the first one's rounding
                rest = rest - (earlier @ rest) @ earlier
            size = np.linalg.norm(rest)
            noise = 1e-10 * np.linalg.norm(centred) + 100 * _EPSILON * np.linalg.norm(column)
            if size > noise:
                self.kept.append(position)
                basis[len(self.kept)] = rest / size
        kept = features[:, self.kept]
        self.mean = _average(kept, weights)
        self.scale = np.sqrt(_average((kept - self.mean) ** 2, weights))

    @property
    def columns(self) -> list[int]:
        """Where the matrix's columns stand among the intercept and all features."""
        return [0, *(1 + position for position in self.kept)]

    @property
    def conversion(self) -> Floats:
        """The matrix by which `original` multiplies."""
        return self.original(np.eye(1 + len(self.kept)))

    def matrix(self, features: Floats) -> Floats:
        """Return the design matrix of some rows."""
        standard = (features[:, self.kept] - self.mean) / self.scale
        return np.column_stack([np.ones(len(features)), standard])

    def original(self, coefficients: NDArray[np.floating]) -> Floats:
        """Convert coefficients, along the last axis, to an intercept and one per feature."""
        slopes = coefficients[..., 1:] / self.scale
        result = np.zeros((*coefficients.shape[:-1], 1 + self.n_features))
        result[..., 0] = coefficients[..., 0] - slopes @ self.mean
        result[..., self.columns[1:]] = slopes
        return result


class Estimate(NamedTuple):
    """Coefficients, intercept first, and what is needed to judge them."""

    values: Floats
    covariance: Floats
    estimated: list[int]  # the others are constant or collinear
    n_samples: int
    freedom: float  # of the t tests; inf where they are asymptotic
    variance: float
    log_likelihood: float


def least_squares(features: Floats, y: Floats, weights: Floats | None = None) -> Estimate:
    """Fit an intercept and slopes. A row's variance is inverse to its weight."""
    design = Design(features, weights)
    matrix, size, offset = design.matrix(features), len(y), 0.0
    if weights is not None:
        root, size = np.sqrt(weights), int(np.count_nonzero(weights))
        matrix, y, offset = matrix * root[:, None], y * root, np.log(root[root > 0]).sum()
    solution = np.linalg.lstsq(matrix, y)[0]
    squares, freedom = float(np.sum((y - matrix @ solution) ** 2)), size - len(solution)
    variance = squares / freedom if freedom > 0 else np.nan
    spread = root_of_inverse(matrix).T @ design.conversion
    return Estimate(
        design.original(solution),
        variance * spread.T @ spread,
        design.columns,
        size,
        freedom,
        variance,
        log_likelihood(squares, size) + offset,
    )


def triangular_factor(matrix: Floats) -> Floats:
    """Return R of the QR factorisation: few rows with the same cross products as all."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def root_of_inverse(matrix: Floats) -> Floats:
    """Return R with ``R R' = (X'X)⁻¹``, without squaring the condition number."""
    return np.linalg.pinv(triangular_factor(matrix)).astype(float, copy=False)


def log_likelihood(squares: float, size: int) -> float:
    """Return the greatest normal log-likelihood of errors with this sum of squares."""
    return float(-size / 2 * (np.log(2 * np.pi * max(squares / size, 1e-300)) + 1))


def _average(values: Floats, weights: Floats | None) -> Floats:
    return values.mean(axis=0) if weights is None else weights @ values / weights.sum()

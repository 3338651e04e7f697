"""Design matrices on which least squares is well conditioned."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats

_EPSILON = np.finfo(float).eps


class Design:
    """An intercept, and the standardised features that add something to earlier ones.

    Constant and collinear columns are left out, and get a coefficient of 0.
    """

    def __init__(self, features: Floats) -> None:
        self.n_features = features.shape[1]
        self.kept: list[int] = []
        basis = np.full((len(features), 1), len(features) ** -0.5)
        for position, column in enumerate(features.T):
            rest = centred = column - column.mean()
            for _ in range(2):  # a second pass removes the first one's rounding
                rest = rest - basis @ (basis.T @ rest)
            size = np.linalg.norm(rest)
            noise = 1e-10 * np.linalg.norm(centred) + 100 * _EPSILON * np.linalg.norm(column)
            if size > noise:
                self.kept.append(position)
                basis = np.column_stack([basis, rest / size])
        self.mean = features[:, self.kept].mean(axis=0)
        self.scale = features[:, self.kept].std(axis=0)

    def matrix(self, features: Floats) -> Floats:
        """Return the design matrix of some rows."""
        standard = (features[:, self.kept] - self.mean) / self.scale
        return np.column_stack([np.ones(len(features)), standard])

    def original(self, coefficients: NDArray[np.floating]) -> Floats:
        """Convert coefficients, along the last axis, to an intercept and one per feature."""
        slopes = coefficients[..., 1:] / self.scale
        result = np.zeros((*coefficients.shape[:-1], 1 + self.n_features))
        result[..., 0] = coefficients[..., 0] - slopes @ self.mean
        result[..., 1 + np.array(self.kept, dtype=int)] = slopes
        return result


def least_squares(features: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the intercept and the slopes."""
    design = Design(features)
    coefficients = design.original(np.linalg.lstsq(design.matrix(features), y)[0])
    return float(coefficients[0]), coefficients[1:]

"""Sums of residuals under the kernel ``exp(-2 * cost / reach)``, in bounded memory."""

from __future__ import annotations

import numpy as np
from scipy.linalg import LinAlgError, cholesky, eigvalsh

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._points import PointGround

_TILE = 384  # rows and columns of the kernel at a time, so that they stay in the cache
_ROUNDING = 1e-9  # an eigenvalue this far below 0 counts as 0


def is_positive_definite(ground: Ground) -> bool:
    """Tell whether the kernel is known to be positive definite at any set of places.

    That is so for straight, Manhattan and great-circle distances, and for the squares of
    straight ones. Matrices, networks and space-time costs have to be checked.
    """
    if not isinstance(ground, PointGround) or ground.formula.timed:
        return False
    formula = ground.formula
    return not (formula.squared and (formula.spherical or formula.manhattan))


def kernel_matrix(ground: Ground, reach: float) -> Floats:
    """Return the kernel among some places, with the mean of both directions of each pair."""
    kernel = np.exp(ground.matrix() * (-2 / reach))
    return (kernel + kernel.T) / 2


def kernel_sums(ground: Ground, residuals: Floats, reach: float) -> Floats:
    """Multiply a vector of residuals, or each column of a matrix, by the kernel."""
    if not is_positive_definite(ground):
        return kernel_matrix(ground, reach) @ residuals
    sums, size = np.zeros(residuals.shape), len(residuals)
    for start in range(0, size, _TILE):
        rows = slice(start, start + _TILE)
        for other in range(start, size, _TILE):
            columns = slice(other, other + _TILE)
            tile = ground.take(rows, columns).matrix()
            np.exp(np.multiply(tile, -2 / reach, out=tile), out=tile)
            sums[rows] += tile @ residuals[columns]
            if other > start:
                sums[columns] += tile.T @ residuals[rows]
    return sums


def least_nugget(kernel: Floats) -> float:
    """Return what the diagonal needs so that no residuals have a sum of squares below 0."""
    try:
        cholesky(kernel + _ROUNDING * np.eye(len(kernel)), overwrite_a=True, check_finite=False)
    except LinAlgError:
        return max(-float(eigvalsh(kernel, subset_by_index=[0, 0])[0]), 0.0)
    return 0.0


def warn_of_nugget(nugget: float) -> None:
    """Say that the kernel error is not the plain formula, if a nugget had to be added."""
    if nugget:
        warn(
            "These costs do not give a positive definite kernel, so some errors would lower "
            f"the kernel error. To prevent that, {nugget:.3g} times the sum of squared errors "
            "is added to its square. A shorter reach needs less, and plain distances none."
        )

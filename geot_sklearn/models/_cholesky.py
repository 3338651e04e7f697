"""Solving many small normal equations at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats

_SINGULAR = 1e-10


class Cholesky:
    """The factors L of many matrices ``L L'``, skipping linearly dependent columns.

    The last axis of every array runs over the matrices.
    """

    def __init__(self, triangles: Floats, width: int) -> None:
        self._factor = factor = np.zeros((width, width, triangles.shape[1]))
        factor[np.tril_indices(width)] = triangles
        self._inverse = inverse = np.zeros(factor.shape[1:])
        for k in range(width):
            floor = np.maximum(_SINGULAR * factor[k, k], 1e-250)
            factor[k:, k] -= np.einsum("ijn,jn->in", factor[k:, :k], factor[k, :k])
            independent = factor[k, k] > floor
            inverse[k] = independent / np.sqrt(np.where(independent, factor[k, k], 1.0))
            factor[k:, k] *= inverse[k]

    @property
    def dependent(self) -> Any:
        """Which columns are combinations of earlier ones."""
        return self._inverse == 0

    def forward(self, vectors: Floats, which: Any = slice(None)) -> Floats:
        """Return ``L⁻¹ v`` for vectors v, each with ``which`` of the matrices."""
        solved = np.array(vectors, order="C")
        for k in range(len(solved)):
            solved[k] -= np.einsum("in,in->n", self._factor[k, :k][:, which], solved[:k])
            solved[k] *= self._inverse[k, which]
        return solved

    def solve(self, vectors: Floats) -> Floats:
        """Return the solutions, which are 0 in the dependent columns."""
        solved = self.forward(vectors)
        for k in reversed(range(len(solved))):
            solved[k] -= np.einsum("in,in->n", self._factor[k + 1 :, k], solved[k + 1 :])
            solved[k] *= self._inverse[k]
        return solved

    def inverses(self) -> Floats:
        """Return the matrices by which `solve` multiplies, along the first axis."""
        units = np.eye(len(self._inverse))[:, :, None] * np.ones(self._inverse.shape[1])
        return np.array([self.solve(unit) for unit in units]).T

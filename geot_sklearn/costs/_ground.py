"""Ground costs: what a unit of mass costs to move from each source to each target."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._quantile import low_of

MAX_MEMORY = 1e9  # bytes; the default limit for a dense cost matrix


class Ground(ABC):
    """Costs between two known sets of places, as the solvers use them.

    Attributes
    ----------
    unit : str
        The unit of the costs, or "" if unknown.
    is_metric : bool
        Whether staying is known to be free and no detour known to be cheaper.
    """

    unit: str
    is_metric: bool

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of sources and of targets."""

    @property
    @abstractmethod
    def largest(self) -> float:
        """The largest finite cost."""

    @property
    @abstractmethod
    def low(self) -> float:
        """The 0.1-quantile of the finite costs."""

    @abstractmethod
    def matrix(self) -> Floats:
        """Return all costs. The caller must not write to them."""

    @abstractmethod
    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        """Return the cost of each (row, column) pair."""

    @abstractmethod
    def take(self, rows: Any, columns: Any) -> Ground:
        """Keep some sources and some targets."""

    @abstractmethod
    def reversed(self) -> Ground:
        """Let the sources and the targets swap roles."""

    @abstractmethod
    def scaled(self, factor: float, unit: str) -> Ground:
        """Multiply every cost."""

    @abstractmethod
    def places(self) -> Indices:
        """Return one row for each distinct place, where sources and targets are the same."""

    def among(self, rows: Indices) -> Ground:
        """Keep some of the places, in any order, where sources and targets are the same."""
        return self.take(rows, rows)

    def quick_low(self) -> float:
        """Return `low`, or an estimate where that would take longer than a solve."""
        return self.low

    def padded(self, n_rows: int, n_columns: int) -> Floats:
        """Return all costs in the corner of a larger matrix, whose rest is to be filled."""
        values, costs = np.empty((n_rows, n_columns)), self.matrix()
        values[: len(costs), : costs.shape[1]] = costs
        return values


class MatrixGround(Ground):
    """Costs held in a matrix, in which ``inf`` forbids an arc."""

    def __init__(self, values: Floats, unit: str = "", is_metric: bool = False) -> None:
        self._values, self.unit, self.is_metric = values, unit, is_metric

    @property
    def shape(self) -> tuple[int, int]:
        return self._values.shape[0], self._values.shape[1]

    @cached_property
    def largest(self) -> float:
        if (largest := self._values.max(initial=0)) < np.inf:
            return float(largest)
        return float(self._values.max(where=self._values < np.inf, initial=0))

    @cached_property
    def low(self) -> float:
        return low_of(self._values)

    def matrix(self) -> Floats:
        return self._values

    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        return self._values[rows, columns]

    def take(self, rows: Any, columns: Any) -> MatrixGround:
        return MatrixGround(submatrix(self._values, rows, columns), self.unit, self.is_metric)

    def reversed(self) -> MatrixGround:
        return MatrixGround(self._values.T, self.unit, self.is_metric)

    def scaled(self, factor: float, unit: str) -> MatrixGround:
        return MatrixGround(self._values * factor, unit, self.is_metric)

    def places(self) -> Indices:
        """Rows at one place have equal rows and equal columns, which their hashes show."""
        values = self._values
        if np.count_nonzero(values == values.diagonal()) == len(values):
            return np.arange(len(values))
        bits = (values + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
        bits ^= bits >> np.uint64(32)
        weights = np.random.default_rng(0).integers(2**64, size=len(values), dtype=np.uint64)
        hashes = np.column_stack([bits @ weights, np.einsum("i,ij->j", weights, bits)])
        return np.unique(hashes, axis=0, return_index=True)[1]

    def among(self, rows: Indices) -> Ground:
        return self if len(rows) == len(self._values) else self.take(rows, rows)


def submatrix(values: Floats, rows: Any, columns: Any) -> Floats:
    """Copy some rows and columns, reading along whichever lie together in memory."""
    if values.strides[0] < values.strides[1]:
        return submatrix(values.T, columns, rows).T
    return values[rows].take(np.arange(values.shape[1])[columns], axis=1)


def check_memory(n_sources: int, n_targets: int, max_memory: float) -> None:
    """Refuse a dense cost matrix of more than ``max_memory`` bytes."""
    needed = 8 * n_sources * n_targets
    if needed > max_memory:
        raise ValueError(
            f"This cost needs a dense {n_sources:,} × {n_targets:,} matrix of "
            f"{needed / 1e9:.3g} GB, above the memory limit of {max_memory / 1e9:.3g} GB. "
            "Use cost='distance', 'squared' or 'manhattan', or a Network, which need no "
            f"matrix; aggregate the locations; or pass max_memory={needed}, if about ten "
            "times as many bytes are free."
        )

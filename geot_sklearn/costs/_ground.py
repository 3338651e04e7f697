"""Ground costs: what a unit of mass costs to move from each source to each target."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats, Indices

LOW_QUANTILE = 0.1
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


class MatrixGround(Ground):
    """Costs held in a matrix, in which ``inf`` forbids an arc."""

    def __init__(self, values: Floats, unit: str = "", is_metric: bool = False) -> None:
        self._values, self.unit, self.is_metric = values, unit, is_metric

    @property
    def shape(self) -> tuple[int, int]:
        return self._values.shape[0], self._values.shape[1]

    @cached_property
    def largest(self) -> float:
        return float(self._values.max(where=np.isfinite(self._values), initial=0))

    @cached_property
    def low(self) -> float:
        finite = self._values[np.isfinite(self._values)]
        return float(np.quantile(finite, LOW_QUANTILE)) if finite.size else 0.0

    def matrix(self) -> Floats:
        return self._values

    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        return self._values[rows, columns]

    def take(self, rows: Any, columns: Any) -> MatrixGround:
        return MatrixGround(self._values[rows][:, columns], self.unit, self.is_metric)

    def reversed(self) -> MatrixGround:
        return MatrixGround(self._values.T, self.unit, self.is_metric)

    def scaled(self, factor: float, unit: str) -> MatrixGround:
        return MatrixGround(self._values * factor, unit, self.is_metric)


def check_memory(n_sources: int, n_targets: int, max_memory: float) -> None:
    """Refuse a dense cost matrix of more than ``max_memory`` bytes."""
    needed = 8 * n_sources * n_targets
    if needed > max_memory:
        raise ValueError(
            f"This cost needs a dense {n_sources:,} × {n_targets:,} matrix of "
            f"{needed / 1e9:.3g} GB, above the memory limit of {max_memory / 1e9:.3g} GB. "
            "Use cost='distance', 'squared' or 'manhattan', which need no matrix; "
            f"aggregate the locations; or pass max_memory={needed}, if about ten "
            "times as many bytes are free."
        )

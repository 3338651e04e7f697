"""The local and the kernel error, fold by fold, for comparisons and searches alike.

Within a fold no row has helped to predict another, so no errors cancel falsely. A *piece*
is a set of rows whose errors may cancel: one fold at one time. Small pieces are scored many
at once, in a matrix that keeps them apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices, Reach
from geot_sklearn.costs._ground import Ground, MatrixGround
from geot_sklearn.metrics._kernel_sums import (
    is_positive_definite,
    kernel_matrix,
    kernel_sums,
    least_nugget,
    warn_of_nugget,
)
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._shuffle_test import MOST_ROWS, fails_shuffle_test
from geot_sklearn.space._groups import distinct_rows, members, sum_by
from geot_sklearn.transport._local import LocalSolution, solve_local

_BATCH = 64  # rows up to which small pieces are scored together


class LocalParts(NamedTuple):
    """Three amounts for each row, which describe its part in the local error.

    Attributes
    ----------
    influence : ndarray
        The potential times the residual: what the error would lose without the row.
    shares : ndarray
        Half the cost of the row's moves, and the cost of what stays unmatched there. Like
        ``influence`` it sums to the error, but it is never negative.
    wrong_total : ndarray
        What the miss in the total of the row's piece costs, spread evenly over the piece.
    """

    influence: Floats
    shares: Floats
    wrong_total: Floats


class FoldScorer:
    """Scores rows whose errors can cancel only within their own piece.

    ``pieces`` labels the rows. They are the places of ``problem``, or else lie at its
    ``cells``. Rescaling and normalising happen once, over all rows.
    """

    def __init__(
        self,
        problem: Problem,
        pieces: Indices,
        reach: Reach = "auto",
        cells: Indices | None = None,
    ) -> None:
        self.problem, self.reach = problem, problem.reach(reach)
        self._pieces = np.unique(pieces, return_inverse=True)[1]
        self._cells = np.arange(len(pieces)) if cells is None else cells

    def local_parts(
        self, observed: Floats, predicted: Floats, weights: Floats | None = None
    ) -> LocalParts:
        """Return each row's part in the sum of the pieces' local errors."""
        observed, predicted, divisor = self._masses(observed, predicted, weights)
        influence, shares = np.empty((2, len(observed)))
        for rows, solution in self._solve(observed, predicted, weights):
            halves = solution.mass * solution.unit_cost / 2
            influence[rows] = solution.parts
            shares[rows] = (
                self.reach / 2 * (solution.spare + solution.lacking)
                + sum_by(solution.rows, halves, len(rows))
                + sum_by(solution.columns, halves, len(rows))
            )
        missed = np.abs(sum_by(self._pieces, predicted - observed)) / np.bincount(self._pieces)
        wrong_total = self.reach / 2 * missed[self._pieces]
        return LocalParts(influence / divisor, shares / divisor, wrong_total / divisor)

    def kernel_shares(
        self,
        observed: Floats,
        predictions: Sequence[Floats],
        weights: Floats | None = None,
        groups: Indices | None = None,
    ) -> Floats:
        """Return each row's share of the squared kernel error, for several predictions.

        The result has a row for each of the ``predictions``. With ``groups``, only pairs of
        rows in one group count. Leaving a group out lowers the square by twice its shares
        without ``groups``, minus its shares with them.
        """
        columns = []
        for values in predictions:
            seen, predicted, divisor = self._masses(observed, values, weights)
            columns.append((predicted - seen) / divisor)
        residuals, pieces = np.column_stack(columns), self._pieces
        if groups is not None:
            pieces = distinct_rows(np.column_stack([pieces, groups]))[1]
        sums = self._nugget * residuals
        for rows, ground in self._grounds(pieces, _BATCH, apart=np.inf):
            sums[rows] += kernel_sums(ground, residuals[rows], self.reach)
        return (residuals * sums).T

    def splits_pieces(self, groups: Indices) -> bool:
        """Tell whether any piece has rows of more than one group."""
        pairs = np.column_stack([self._pieces, groups])
        return len(distinct_rows(pairs)[0]) > self._pieces.max() + 1

    def kernel_fits_in_memory(self) -> bool:
        """Tell whether the largest piece can have the dense kernel that its cost may need."""
        needed = 8 * int(np.bincount(self._pieces).max()) ** 2
        problem = self.problem
        return is_positive_definite(problem.ground) or needed <= problem.options.max_memory

    def fails_shuffle_test(self, observed: Floats, weights: Floats | None = None) -> bool:
        """Tell whether, on these pieces, the local error rewards predicting too little."""
        if self.problem.options.rescale:  # every prediction then gets the observed total
            return False
        # Large data are tested on some whole pieces, evenly spread.
        step = min(-(-len(observed) // MOST_ROWS), self._pieces.max() + 1)
        rows = np.flatnonzero(self._pieces % step == 0)
        locations = self.problem.sources.locations
        if locations is not None:  # so that the order of the rows has no say
            rows = rows[np.lexsort(locations.coords[self._cells[rows]].T)]
        some = FoldScorer(self.problem, self._pieces[rows], self.reach, self._cells[rows])

        def error(seen: Floats, constant: Floats, own: Floats | None) -> float:
            masses = self.problem.prepare(seen, constant, None, own)
            return sum(solution.error for _, solution in some._solve(*masses, own))

        return fails_shuffle_test(error, observed, weights, len(rows))

    @cached_property
    def _nugget(self) -> float:
        """What the kernel's diagonal needs, the same in all pieces and for all models."""
        if is_positive_definite(self.problem.ground):
            return 0.0
        grounds = self._grounds(self._pieces, _BATCH, apart=np.inf)
        nugget = max(least_nugget(kernel_matrix(each, self.reach)) for _, each in grounds)
        warn_of_nugget(nugget)
        return nugget

    def _masses(
        self, observed: Floats, predicted: Floats, weights: Floats | None
    ) -> tuple[Floats, Floats, float]:
        # Scaling the observations instead would pay a model for predicting little.
        rescale = "predicted" if self.problem.options.rescale and predicted.any() else None
        observed, predicted = self.problem.prepare(observed, predicted, rescale, weights)
        return observed, predicted, self.problem.divisor(observed, weights)

    def _solve(
        self, observed: Floats, predicted: Floats, weights: Floats | None
    ) -> Iterator[tuple[Indices, LocalSolution]]:
        weights = np.ones(len(observed)) if weights is None else weights
        lowest = np.minimum(observed, predicted) / np.where(weights > 0, weights, 1.0)
        # Unless the cost is a metric, a shift changes the error, so each piece needs its own.
        batch = _BATCH if self.problem.ground.is_metric or lowest.min() >= 0 else 0
        rtol = self.problem.options.rtol
        for rows, ground in self._grounds(self._pieces, batch, apart=self.reach):
            shift = -min(lowest[rows].min(), 0.0) * weights[rows]
            masses = (predicted[rows] + shift).clip(0), (observed[rows] + shift).clip(0)
            yield rows, solve_local(ground, *masses, self.reach, rtol=rtol)

    def _grounds(
        self, pieces: Indices, batch: int, apart: float
    ) -> Iterator[tuple[Indices, Ground]]:
        """Yield the rows of whole pieces, and their costs: ``apart`` between two pieces."""
        for rows in _batches(pieces, batch):
            cells, own = self._cells[rows], pieces[rows]
            ground = self.problem.ground.take(cells, cells)
            if own[0] != own[-1]:
                costs = np.minimum(ground.matrix(), apart)
                costs[own[:, None] != own] = apart
                ground = MatrixGround(costs, ground.unit, ground.is_metric)
            yield rows, ground


def _batches(pieces: Indices, most: int) -> Iterator[Indices]:
    batch: list[Indices] = []
    size = 0
    for rows in members(pieces):
        if batch and size + len(rows) > most:
            yield np.concatenate(batch)
            batch, size = [], 0
        batch.append(rows)
        size += len(rows)
    yield np.concatenate(batch)

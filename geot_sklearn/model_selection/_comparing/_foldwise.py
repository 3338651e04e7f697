"""The local error, solved for each fold or time on its own and added up.

Within a fold no row has helped to predict another, so no errors cancel falsely. Small
pieces are solved many at once, in a matrix that keeps them a whole reach apart.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices, Reach
from geot_sklearn.costs._ground import MatrixGround
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.space._groups import members, sum_by
from geot_sklearn.transport._local import LocalSolution, solve_local

_BATCH = 64  # rows up to which small pieces are solved together


class Parts(NamedTuple):
    """Three amounts for each row.

    Attributes
    ----------
    influence : ndarray
        The potential times the residual: what the error would lose with the row.
    shares : ndarray
        Half the cost of the row's moves, and all that is written off there. Like
        ``influence`` it sums to the error, but it is never negative.
    wrong_total : ndarray
        The least that the total of the row's piece forces, spread evenly over the piece.
    """

    influence: Floats
    shares: Floats
    wrong_total: Floats


class Foldwise:
    """The local error of rows that exchange mass only within their own piece.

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

    def parts(
        self, observed: Floats, predicted: Floats, weights: Floats | None = None
    ) -> Parts:
        """Return each row's part in the sum of the pieces' errors."""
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
        return Parts(influence / divisor, shares / divisor, wrong_total / divisor)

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
        whole, rtol = self.problem.ground, self.problem.options.rtol
        weights = np.ones(len(observed)) if weights is None else weights
        lowest = np.minimum(observed, predicted) / np.where(weights > 0, weights, 1.0)
        # Where a shift has a say, each piece needs its own.
        for rows in self._batches(_BATCH if whole.is_metric or lowest.min() >= 0 else 0):
            cells, pieces = self._cells[rows], self._pieces[rows]
            ground = whole.take(cells, cells)
            if pieces[0] != pieces[-1]:
                costs = np.minimum(ground.matrix(), self.reach)
                costs[pieces[:, None] != pieces] = self.reach
                ground = MatrixGround(costs, ground.unit, ground.is_metric)
            shift = -min(lowest[rows].min(), 0.0) * weights[rows]
            masses = (predicted[rows] + shift).clip(0), (observed[rows] + shift).clip(0)
            yield rows, solve_local(ground, *masses, self.reach, rtol=rtol)

    def _batches(self, most: int) -> Iterator[Indices]:
        batch: list[Indices] = []
        size = 0
        for rows in members(self._pieces):
            if batch and size + len(rows) > most:
                yield np.concatenate(batch)
                batch, size = [], 0
            batch.append(rows)
            size += len(rows)
        yield np.concatenate(batch)

"""Scoring a search's out-of-fold predictions: pooled, or fold by fold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.metrics._problem import ONE_PLACE_WARNING, Problem
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._evaluation._fold_scores import FoldScorer
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import fold_of_row
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._sites import Sites


class _Piece(NamedTuple):
    """One time slice of one repeat."""

    repeat: int
    rows: Indices
    folds: Indices
    problem: Problem
    share: float


class Scoring:
    """The folds of a search, dealt into repeats that test no row twice, and their problems.

    An error is the mean over the repeats of the mean over their time slices.
    """

    def __init__(
        self,
        metric: RowMetric,
        X: Any,
        sites: Sites,
        folds: list[Fold],
        cv: Any,
        observed: Floats,
        weights: Floats | None,
    ) -> None:
        self.repeats, self.n_folds = list(_repeats(folds, len(observed))), len(folds)
        self._observed, self._weights = observed, weights
        self._pieces: list[_Piece] = []
        first, alone = 0, len(self.repeats) == 1
        for number, repeat in enumerate(self.repeats):
            labels = fold_of_row(repeat, len(observed), cv, may_skip=not alone)
            slices = self._slices(metric, X, sites, np.flatnonzero(labels >= 0))
            share = 1 / len(slices) / len(self.repeats)
            self._pieces += [
                _Piece(number, rows, first + labels[rows], problem, share)
                for problem, rows in slices
            ]
            first += len(repeat)
        self._largest = max(self._pieces, key=lambda piece: len(piece.rows)).problem

    @property
    def reach(self) -> float:
        """The one reach of all folds, times and candidates."""
        return self._largest.reach(self._largest.options.reach or "auto")

    def by_fold(self, predictions: Floats) -> Floats:
        """Return each fold's part of the error, from one row of predictions a repeat."""
        parts = np.zeros(self.n_folds)
        for piece in self._pieces:
            values = self._values(piece, predictions)
            if piece.problem.options.reach is None:
                shares = piece.problem.transport(*values).contributions().to_numpy()
            else:
                shares = (
                    FoldScorer(piece.problem, piece.folds, self.reach)
                    .local_parts(*values)
                    .shares
                )
            parts += piece.share * sum_by(piece.folds, shares, self.n_folds)
        return parts

    def influence(self, predictions: Floats) -> Floats:
        """Return each row's part of the local error, fold by fold."""
        parts = np.zeros(len(self._observed))
        for piece in self._pieces:
            foldwise = FoldScorer(piece.problem, piece.folds, self.reach)
            found = foldwise.local_parts(*self._values(piece, predictions))
            parts[piece.rows] += piece.share * found.influence
        return parts

    def rmse(self, predictions: Floats) -> float:
        """Return the root of the mean squared error of all predictions."""
        weights = np.isfinite(predictions) * (1.0 if self._weights is None else self._weights)
        squares = np.nan_to_num(predictions - self._observed) ** 2
        return float(np.sqrt(np.average(squares, weights=weights)))

    def _values(self, piece: _Piece, predictions: Floats) -> tuple[Floats, Floats, Any]:
        weights = None if self._weights is None else self._weights[piece.rows]
        return self._observed[piece.rows], predictions[piece.repeat, piece.rows], weights

    def _slices(
        self, metric: RowMetric, X: Any, sites: Sites, tested: Indices
    ) -> list[tuple[Problem, Indices]]:
        """Return the time slices on which candidates can differ."""
        slices = [
            (problem, rows)
            for problem, rows in metric.prepare(X, sites, tested)
            if self._weights is None or self._weights[rows].any()
        ]
        kept = [(problem, rows) for problem, rows in slices if not problem.blind]
        if not kept:
            raise ValueError(ONE_PLACE_WARNING if slices else "No tested row has any weight.")
        if len(kept) < len(slices):
            warn(
                f"{len(slices) - len(kept):,} of {len(slices):,} time slices have one place "
                "only, and are left out of the mean."
            )
        return kept


def _repeats(folds: list[Fold], size: int) -> Iterator[list[Fold]]:
    """Start a new repeat whenever a fold tests a row again."""
    repeat: list[Fold] = []
    tested = np.zeros(size, dtype=bool)
    for fold in folds:
        if tested[fold[1]].any():
            yield repeat
            repeat, tested[:] = [], False
        repeat.append(fold)
        tested[fold[1]] = True
    yield repeat

"""Scoring the out-of-fold predictions of a search's candidates, over repeats and times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._base import is_timed, matrix_shape
from geot_sklearn.metrics._problem import ONE_PLACE_WARNING, Problem
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._evaluation._criterion import Criterion, choose_criterion
from geot_sklearn.model_selection._evaluation._fold_scores import FoldScorer
from geot_sklearn.model_selection._evaluation._out_of_fold import in_repeats
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import fold_of_row
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._sites import Sites


@dataclass(eq=False)
class _TimeSlice:
    """The tested rows of one time in one repeat, and what its error counts in the mean."""

    repeat: int
    rows: Indices
    folds: Indices
    problem: Problem
    share: float


class CandidateScorer:
    """Scores candidates on the folds of a search, dealt into repeats that test no row twice.

    An error is the mean over the repeats of the mean over their times. For the kernel error
    the squares are averaged, and the root is taken last.

    Attributes
    ----------
    criterion : {"local", "kernel", None}
        None is one transport over the pooled predictions; see `choose`.
    """

    criterion: Literal["local", "kernel"] | None = None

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
        self.repeats, self.n_folds = in_repeats(folds, len(observed)), len(folds)
        self._sites, self._observed, self._weights = sites, observed, weights
        self._slices: list[_TimeSlice] = []
        first, repeated = 0, len(self.repeats) > 1
        for number, repeat in enumerate(self.repeats):
            labels = fold_of_row(repeat, len(observed), cv, may_skip=repeated)
            problems = self._problems(metric, X, np.flatnonzero(labels >= 0))
            share = 1 / len(problems) / len(self.repeats)
            self._slices += [
                _TimeSlice(number, rows, first + labels[rows], problem, share)
                for problem, rows in problems
            ]
            first += len(repeat)
        self._largest = max(self._slices, key=lambda each: len(each.rows))

    @property
    def reach(self) -> float:
        """The one reach of all folds, times and candidates."""
        problem = self._largest.problem
        return problem.reach(problem.options.reach or "auto")

    def choose(self, criterion: Criterion, probabilities: bool) -> None:
        """Settle on the local or the kernel error, and warn if the local one is unfair."""
        scorer, rows = self._first_repeat()
        weights = None if self._weights is None else self._weights[rows]
        choice = choose_criterion(
            criterion, scorer, self._observed[rows], weights, probabilities
        )
        self.criterion = choice.criterion
        if choice.criterion == "local" and choice.trouble:
            warn(
                "This target is rare or has a heavy tail, so the local error rewards a "
                "candidate that predicts too little. Search with criterion='kernel'."
            )

    def by_fold(self, predictions: Floats) -> Floats:
        """Return each fold's part of the error, from a row of predictions for each repeat."""
        parts = np.zeros(self.n_folds)
        for number, each in enumerate(self._slices):
            observed, predicted, weights = values = self._values(each, predictions)
            if self.criterion is None:
                shares = each.problem.transport(*values).contributions().to_numpy()
            elif self.criterion == "local":
                shares = self._scorers[number].local_parts(*values).shares
            else:
                shares = self._scorers[number].kernel_shares(observed, [predicted], weights)[0]
            parts += each.share * sum_by(each.folds, shares, self.n_folds)
        if self.criterion == "kernel":
            return parts / np.sqrt(parts.sum()) if parts.sum() > 0 else np.zeros_like(parts)
        return parts

    def influence(self, predictions: Floats) -> Floats:
        """Return each row's part of the local error, fold by fold."""
        parts = np.zeros(len(self._observed))
        for each, scorer in zip(self._slices, self._scorers, strict=True):
            found = scorer.local_parts(*self._values(each, predictions))
            parts[each.rows] += each.share * found.influence
        return parts

    def rmse(self, predictions: Floats) -> float:
        """Return the root of the mean squared error of all predictions."""
        weights = np.isfinite(predictions) * (1.0 if self._weights is None else self._weights)
        squares = np.nan_to_num(predictions - self._observed) ** 2
        return float(np.sqrt(np.average(squares, weights=weights)))

    @cached_property
    def _scorers(self) -> list[FoldScorer]:
        return [FoldScorer(each.problem, each.folds, self.reach) for each in self._slices]

    def _first_repeat(self) -> tuple[FoldScorer, Indices]:
        """Return one scorer for all times of the first repeat, and its rows."""
        own, options = [s for s in self._slices if s.repeat == 0], self._largest.problem.options
        if len(own) == 1 or is_timed(options.cost):  # whose slices each span all times
            largest = max(own, key=lambda each: len(each.rows))
            return FoldScorer(largest.problem, largest.folds, self.reach), largest.rows
        rows = np.concatenate([each.rows for each in own])
        pieces = np.concatenate([k * self.n_folds + each.folds for k, each in enumerate(own)])
        sites = self._sites.take(rows)
        if sites.locations is not None and matrix_shape(options.cost) is None:
            first, cells = sites.locations.distinct_rows()
        else:
            codes = pd.factorize(sites.index)[0]
            _, first, cells = np.unique(codes, return_index=True, return_inverse=True)
        return FoldScorer(Problem(options, sites.take(first)), pieces, self.reach, cells), rows

    def _values(self, each: _TimeSlice, predictions: Floats) -> tuple[Floats, Floats, Any]:
        weights = None if self._weights is None else self._weights[each.rows]
        return self._observed[each.rows], predictions[each.repeat, each.rows], weights

    def _problems(
        self, metric: RowMetric, X: Any, tested: Indices
    ) -> list[tuple[Problem, Indices]]:
        """Return the problem and the rows of each time at which candidates can differ."""
        slices = [
            (problem, rows)
            for problem, rows in metric.prepare(X, self._sites, tested)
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

"""Each model's errors over the repeats of a comparison, row by row.

Repeats are no new data. So each row's part is averaged over them, and they add no rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.model_selection._comparing._ranking import Error
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._evaluation._fold_scores import FoldScorer, LocalParts
from geot_sklearn.model_selection._evaluation._uncertainty import Grouping

_ROUNDING = 1e-12  # errors below this share of the observed amounts count as 0


class Repeat(NamedTuple):
    """One pass over the data.

    Attributes
    ----------
    scorer : FoldScorer
        For the tested ``rows``.
    predictions : list of ndarray
        Those of the models and then of the baselines, each for every row of the sample.
    """

    scorer: FoldScorer
    rows: Indices
    predictions: list[Floats]


class RowErrors:
    """Scores the predictions of all repeats. Errors are means over ``n_slices``."""

    def __init__(
        self, sample: Sample, repeats: Sequence[Repeat], n_slices: int, n_jobs: int | None
    ) -> None:
        self.rows = np.unique(np.concatenate([repeat.rows for repeat in repeats]))
        self._sample, self._repeats, self._n_jobs = sample, repeats, n_jobs
        self._count, self._share = len(repeats[0].predictions), 1 / (len(repeats) * n_slices)
        weights = sample.weights_of(repeats[0].rows)
        masses = np.abs(sample.observed[repeats[0].rows]) * (1 if weights is None else weights)
        divisor = repeats[0].scorer.problem.divisor(masses, weights)
        self._rounding = _ROUNDING * masses.sum() / divisor

    def local(self) -> list[LocalParts]:
        """Return, for each prediction, the parts of the local error at `rows`."""
        sample = self._sample
        tasks = [
            partial(
                scorer.local_parts, sample.observed[rows], each[rows], sample.weights_of(rows)
            )
            for scorer, rows, predictions in self._repeats
            for each in predictions
        ]
        found = iter(run_all(tasks, self._n_jobs, "Ranking"))
        means = np.zeros((self._count, len(LocalParts._fields), len(self.rows)))
        for scorer, rows, _ in self._repeats:
            for mean, parts in zip(means, found, strict=False):
                if parts.shares.sum() > self._rounding * scorer.reach:
                    mean[:, np.searchsorted(self.rows, rows)] += parts
        return [LocalParts(*mean * self._share) for mean in means]

    def kernel(self, ways: list[Grouping]) -> list[Error]:
        """Return each prediction's kernel error, for a jackknife that groups in these ways."""
        squares = np.zeros(self._count)
        influence = np.zeros((self._count, len(ways), len(self.rows)))
        for scorer, rows, predictions in self._repeats:
            at = np.searchsorted(self.rows, rows)
            shares_within = partial(
                scorer.kernel_shares,
                self._sample.observed[rows],
                [each[rows] for each in predictions],
                self._sample.weights_of(rows),
            )
            shares = shares_within()
            counts = shares.sum(axis=1, keepdims=True) > self._rounding**2
            squares += (counts * shares).sum(axis=1)
            for number, way in enumerate(ways):
                groups = way.codes[at]
                within = shares_within(groups) if scorer.splits_pieces(groups) else shares
                influence[:, number, at] += counts * (2 * shares - within)
        return [
            Error(square * self._share, each * self._share, power=0.5)
            for square, each in zip(squares, influence, strict=True)
        ]

    def size_and_bias(self, number: int) -> dict[str, float]:
        """Return the RMSE, or the Brier score, and the bias of one prediction."""
        sample, scores = self._sample, []
        for _, rows, predictions in self._repeats:
            residuals = predictions[number][rows] - sample.observed[rows]
            mse = sample.mean(residuals**2, rows)
            scores.append(
                [mse if sample.probabilities else mse**0.5, sample.mean(residuals, rows)]
            )
        size, bias = np.mean(scores, axis=0)
        return {"brier" if sample.probabilities else "rmse": size, "bias": bias}

"""The part of a comparison that follows the GeOT paper, and pools the folds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from geot_sklearn._common._checks import check_choice, check_number
from geot_sklearn._common._warnings import warn
from geot_sklearn._report import penalty_verdict
from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.metrics._result import Transport
from geot_sklearn.model_selection._comparing._pooled_scores import PooledScores, Run
from geot_sklearn.model_selection._comparing._ranking import model_index

_POOLED_RESULTS = ("scores", "table", "transports", "_mean_lines")


class PooledResults(ABC):
    """The pooled scores of a `Comparison`, which are solved on first use or to be pickled."""

    predictions: pd.DataFrame
    penalties: dict[str, float]
    unit: str
    _accuracy: pd.DataFrame
    _solve: Callable[[], dict[Run, PooledScores]]

    @property
    @abstractmethod
    def ranking(self) -> pd.DataFrame:
        """The models, best first, which `best` is checked against."""

    def __getstate__(self) -> dict[str, Any]:
        solved = {name: getattr(self, name) for name in _POOLED_RESULTS}
        return {k: v for k, v in vars(self).items() if k not in ("_solve", "_pooled")} | solved

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The columns of `table`, for each repeat and model."""
        return by_run({run: each.scores for run, each in self._pooled.items()})

    @cached_property
    def table(self) -> pd.DataFrame:
        """The scores of the pooled predictions, by model, averaged over the repeats.

        They are ``rmse``, ``r2``, ``bias`` (predicted minus observed), ``moran_i`` (of the
        residuals, on three neighbours), ``ot_low`` and ``ot_max``. A failed model's row is
        NaN. Probabilities have ``brier`` and ``auc`` for the first two; for forecasts see
        `compare_forecasts`. On large data the first use takes a while.
        """
        return self._by_model(self.scores).mean().reindex(self._names)

    @cached_property
    def transports(self) -> dict[Hashable, Transport]:
        """Each model's pooled plan in the first repeat; for forecasts, at `worst_time`."""
        pooled = self._pooled.items()
        return {name: each.transport for (_, name), each in pooled if each.transport}

    @property
    def metric(self) -> Literal["ot", "ot_max"]:
        """The column of ``table`` that `best` goes by: ``ot`` if a penalty was given."""
        return "ot" if "ot" in self.table else "ot_max"

    @property
    def n_repeats(self) -> int:
        """How often the models were cross-validated."""
        return self._accuracy.index.get_level_values("repeat").nunique()

    @property
    def spread(self) -> pd.DataFrame:
        """The standard deviation of each score over the repeats; NaN with one repeat.

        It is the spread over splits and seeds of these same data, not a confidence
        interval for new data.
        """
        return self._by_model(self.scores).std().reindex(self._names)

    @property
    def wins(self) -> pd.DataFrame:
        """The share of the repeats in which each model was best, with ties divided.

        Best is highest for ``r2`` and ``auc``, nearest to 0 for ``bias`` and ``moran_i``,
        and lowest for the rest.
        """
        losses = _as_losses(self.scores)
        least = losses.groupby(level="repeat").transform("min")
        won = losses <= least + 1e-9 * least.abs()
        shares = (won / won.groupby(level="repeat").transform("sum")).fillna(0.0)
        return self._by_model(shares).mean().reindex(self._names, fill_value=0.0)

    def best(self, metric: str | None = None) -> Hashable:
        """Return the name of the model with the best mean score in ``table``.

        Pooled OT errors can favour a poor model, so choose by `recommend`. This warns if
        an OT column names a model that is clearly worse than the first of `ranking`.

        Parameters
        ----------
        metric : str, optional
            A column of `table`. By default ``ot`` if a penalty was given, or ``ot_max``.

        Returns
        -------
        str
        """
        metric = self.metric if metric is None else metric
        check_choice(metric, "metric", list(self.table.columns))
        losses = _as_losses(self.table)[metric]
        if losses.isna().all():
            raise ValueError(
                f"{metric} has nothing to measure here: it is NaN for every model."
            )
        name = losses.idxmin()
        if metric.startswith("ot") and not self.ranking["tied"].to_dict()[name]:
            warn(
                f"{name!r} has the least {metric}, but fold by fold it is clearly "
                f"behind {self.ranking.index[0]!r}. To choose a model, use recommend()."
            )
        return name

    def error_at(self, penalty: float | Literal["low", "max"]) -> pd.Series:
        """Return each model's mean OT error at a penalty φ, without solving again.

        Parameters
        ----------
        penalty : float, "low" or "max"

        Returns
        -------
        pandas.Series
        """
        value = self.penalties.get(penalty, penalty) if isinstance(penalty, str) else penalty
        lines = self._mean_lines.reindex(self._names)
        return lines["intercept"] + check_number(value, "penalty") * lines["slope"]

    def penalty_ranges(self) -> pd.DataFrame:
        """Return the exact range of φ over which each model has the least mean OT error.

        Each model's error is a straight line in φ, so the ranges end where two lines
        cross. A model that is best nowhere has no row.

        Returns
        -------
        pandas.DataFrame
            ``start`` and ``end``, by model, from 0 to inf.
        """
        return best_ranges(self._mean_lines)

    def penalty_verdict(self) -> str:
        """Say in one line which model is `best`, and which other penalties would favour.

        Returns
        -------
        str
        """
        errors, remark = self.table[self.metric], ""
        if errors.isna().all():
            return "All rows are at one place, so the OT error has nothing to measure."
        if self.n_repeats > 1:
            won = self.wins[self.metric].iloc[errors.argmin()] * self.n_repeats
            remark = f" (best in {won:.3g} of {self.n_repeats} repeats)"
        ranges, largest = self.penalty_ranges(), self.penalties["max"]
        return penalty_verdict(errors, ranges, largest, self.unit, remark)

    @cached_property
    def _pooled(self) -> dict[Run, PooledScores]:
        return self._solve()

    @cached_property
    def _mean_lines(self) -> pd.DataFrame:
        """Each model's mean pooled OT error, as ``intercept + slope * φ``."""
        pooled = self._pooled.items()
        lines = {
            run: {"intercept": each.intercept, "slope": each.slope} for run, each in pooled
        }
        return self._by_model(by_run(lines)).mean()

    @property
    def _mean_accuracy(self) -> pd.DataFrame:
        """The columns of `table` that need no solve."""
        return self._by_model(self._accuracy).mean().reindex(self._names)

    @property
    def _names(self) -> pd.Index:
        return model_index(list(self.predictions.columns))

    @staticmethod
    def _by_model(table: pd.DataFrame) -> Any:
        return table.groupby(level="model", sort=False)


def by_run(scores: dict[Run, dict[str, float]]) -> pd.DataFrame:
    """Put scores into a table by repeat and model."""
    index = pd.MultiIndex.from_tuples(list(scores), names=["repeat", "model"])
    return pd.DataFrame(list(scores.values()), index)


def _as_losses(scores: pd.DataFrame) -> pd.DataFrame:
    gains, signed = scores.filter(["r2", "auc"]), scores.filter(["bias", "moran_i"])
    return scores.assign(**-gains, **signed.abs())

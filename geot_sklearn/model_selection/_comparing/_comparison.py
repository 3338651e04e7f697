"""The result of comparing models."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
import pandas as pd

from geot_sklearn._common._files import write_text
from geot_sklearn._common._types import Floats, Indices, Reach, Values
from geot_sklearn.metrics._detection import hot_spot_reach
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._options import check_reach
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport, workings
from geot_sklearn.model_selection._comparing._pooled_results import PooledResults, by_run
from geot_sklearn.model_selection._comparing._pooled_scores import PooledScores, Run
from geot_sklearn.model_selection._comparing._ranking import RankingResult, model_index
from geot_sklearn.model_selection._comparing._released import rank_stored_predictions, with_gaps
from geot_sklearn.model_selection._comparing._reporting import (
    as_details,
    as_html,
    as_notebook,
    as_text,
    units_of,
)
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._settings import metric_settings
from geot_sklearn.model_selection._comparing._slices import Slices
from geot_sklearn.model_selection._comparing._verdict import verdict
from geot_sklearn.model_selection._evaluation._blend import blend_weights
from geot_sklearn.plotting._curves import draw_penalty_lines
from geot_sklearn.space._sites import Sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAILURE_COLUMNS = ["model", "repeat", "fold", "cause"]

# On more rows than this, the pooled OT errors take longer than all the rest, and the ranking
# does not need them. They are then solved when they are first asked for.
_SOLVED_AT_ONCE = 5_000


class Comparison(PooledResults):
    """How models did on the same data: which to choose, and how sure that is.

    `compare_models`, `compare_predictions` and `compare_forecasts` return it. Print it for
    the answer; `recommend` and `ranking` give the same to programs. They rest on the error
    of each fold or time. `table` has the GeOT paper's scores, which pool the folds.

    Attributes
    ----------
    predictions : DataFrame
        The out-of-fold predictions of the first repeat, NaN where there are none.
    observed, folds : Series
        The target, and the fold that tested each row in the first repeat, or -1.
    sample_weight : Series or None
    failures : DataFrame
        The ``model``, ``repeat``, ``fold`` and ``cause`` of each failure.
    penalties : dict
        The values of "low" and "max".
    unit : str
        The unit of the costs, or "" if it is unknown. Errors are in the target's × this.
    target : str
        What the verdict and the report call the target. You may set it.
    settings : dict
        What it takes to repeat the run, as text.

    Examples
    --------
    >>> from geot_sklearn import compare_models
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import GWRRegressor, LinearRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> models = {"LR": LinearRegressor(), "GWR": GWRRegressor(bandwidth=90)}
    >>> comparison = compare_models(models, X, y, coords=["X", "Y"], random_state=0)
    >>> comparison.ranking[["skill", "tied"]].round(2)
           skill  tied
    model
    GWR     0.27  True
    LR      0.25  True
    """

    def __init__(
        self,
        sample: Sample,
        problem: Problem,
        rows: Indices,
        result: RankingResult,
        accuracy: dict[Run, dict[str, float]],
        solve: Callable[[], dict[Run, PooledScores]],
        *,
        predictions: dict[Hashable, Floats],
        folds: Indices | None = None,
        failures: pd.DataFrame | None = None,
        settings: dict[str, str] | None = None,
        slices: Slices | None = None,
    ) -> None:
        def by_row(values: Any, name: str) -> Any:
            return None if values is None else pd.Series(values, sample.index, None, name, True)

        self.predictions = pd.DataFrame(
            np.column_stack(list(predictions.values())),
            sample.index,
            model_index(list(predictions)).rename(None),
        )
        self.observed, self.folds = by_row(sample.observed, "observed"), by_row(folds, "fold")
        self.sample_weight = by_row(sample.weights, sample.weight_name)
        self.failures = pd.DataFrame(columns=FAILURE_COLUMNS) if failures is None else failures
        self.penalties = {"low": problem.ground.low, "max": problem.ground.largest}
        self.unit, self.target = problem.ground.unit, sample.target
        self.settings = (settings or {}) | metric_settings(sample, problem, len(rows), result)
        self._sample, self._problem, self._rows, self._slices = sample, problem, rows, slices
        self._result, self._accuracy, self._solve = result, by_run(accuracy), solve
        if len(rows) <= _SOLVED_AT_ONCE:
            self._pooled = solve()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_sample" not in state:  # stored without a ranking, which `_result` makes up for
            observed = state["observed"]
            sites = Sites.of(len(observed), state["_locations"], observed.index)
            sample = Sample(observed.to_numpy(), sites, observed.index)
            state = state | {"_sample": sample, "_slices": None}
            state |= {"target": sample.target, "sample_weight": None}
        self.__dict__.update(state)
        if (stored := self.__dict__.pop("_standing", None)) is not None:
            timed, forecasts = self._sample.times is not None, self._slices is not None
            self._result = with_gaps(stored, timed, forecasts)

    def __repr__(self) -> str:
        return as_text(self)

    @property
    def ranking(self) -> pd.DataFrame:
        """The models, best first by the `criterion`; failed ones come last.

        - ``local_error``: the sum over the folds, averaged over the repeats; for
          forecasts, the mean over the time slices.
        - ``skill``: the share of the baseline's error that the model saves, and ``skill_se``,
          the standard error of that. Both are NaN if the baseline makes no error.
        - ``tied``: whether the model is too close to the first to call, that is, whether
          ``gap`` is at most 1.7 times ``gap_se``.
        - ``beats_baseline``: whether its skill exceeds ``skill_se``.
        - ``misplaced`` and ``wrong_total`` sum to ``local_error``. The second is what the
          total of each fold or time costs, wherever it is put.
        - ``gap``: the share by which the model's error exceeds the first's, and ``gap_se``,
          the standard error of that.
        - ``kernel_error``, only if that is the criterion: its square is added up as the
          local error is. Skill and gap then refer to it.
        """
        return self._result.ranking

    @property
    def baselines(self) -> pd.DataFrame:
        """The scores of the baseline, and then those of predicting zero everywhere."""
        return self._result.baselines

    @property
    def scope(self) -> Literal["here", "elsewhere"]:
        """Whether the standard errors and ties are for the sampled area, or for other areas."""
        return self._result.scope

    @property
    def criterion(self) -> Literal["local", "kernel"]:
        """The error that `ranking` goes by."""
        return self._result.choice.criterion

    @property
    def reach(self) -> float:
        """The distance, or cost, beyond which opposite errors no longer cancel."""
        return self._result.reach

    @property
    def contributions(self) -> pd.DataFrame:
        """Each row's share of each model's local error; NaN where it was not scored."""
        return self._result.contributions

    @property
    def slices(self) -> pd.DataFrame | None:
        """The scores by model and time slice, or None if the rows have no times."""
        return self._result.slices

    @property
    def worst_time(self) -> Hashable | None:
        """The time slice in which the first model has most local error, if there are any."""
        return self._result.worst_time()

    @property
    def kind(self) -> Literal["models", "predictions", "forecasts"]:
        """What was compared; predictions that come in folds count as models."""
        if self._slices is not None:
            return "forecasts"
        return "predictions" if self.folds is None else "models"

    def recommend(self) -> Hashable | None:
        """Return the first model of `ranking`, or None if it is of no clear use.

        It must beat both the baseline and predicting zero, by a standard error.

        Returns
        -------
        str or None
            Others may be as good: see ``ranking["tied"]``.
        """
        useful = self.ranking["beats_baseline"].iloc[0] and self._result.beats_zero
        return self.ranking.index[0] if useful else None

    def blend_weights(self) -> pd.Series:
        """Return the weights of the blend of models with the least squared out-of-fold error.

        With a few hundred rows, such a blend usually predicts better than the first model
        alone. The weights are fitted to `predictions`, so the blend's error on those is a
        little optimistic.

        Returns
        -------
        pandas.Series
            By model, in the order in which the models were given, as ``VotingRegressor``
            takes them. They are at least 0 and sum to 1. A failed model has 0.

        Examples
        --------
        >>> from geot_sklearn.model_selection import compare_predictions
        >>> predictions = {"high": [2, 3, 4], "low": [-2, -1, 0]}
        >>> compare_predictions([1, 2, 3], predictions, [0, 1, 2]).blend_weights().round(2)
        model
        high    0.75
        low     0.25
        Name: weight, dtype: float64
        """
        sound = self.ranking["local_error"].reindex(self._names).notna().to_numpy()
        sample, rows, weights = self._sample, self._rows, np.zeros(len(sound))
        predictions = self.predictions.to_numpy()[rows][:, sound]
        weights[sound] = blend_weights(
            predictions, sample.observed[rows], sample.weights_of(rows)
        )
        return pd.Series(weights, self._names, name="weight")

    def verdict(self) -> str:
        """Say which model to choose, which are too close to call, and for which question.

        Returns
        -------
        str
        """
        return verdict(self._result, self._mean_accuracy, self._sample, self.kind)

    def details(self) -> str:
        """Return the verdict with all the tables: the whole `ranking`, and `table`.

        Returns
        -------
        str
        """
        return as_details(self)

    def transports_at(self, time: Hashable) -> dict[Hashable, Transport]:
        """Return each forecast's plan in one time slice.

        Parameters
        ----------
        time : label
            A slice as `slices` names it: a tuple, if there are several time columns.

        Returns
        -------
        dict of Transport
        """
        forecasts = {name: values.to_numpy() for name, values in self.predictions.items()}
        return self._sliced(time).transports(time, self._sample, forecasts)

    def hotspots(
        self,
        quantile: float = 0.75,
        *,
        time: Hashable | None = None,
        reach: Reach | None = None,
    ) -> dict[Hashable, Transport]:
        """Return each model's `~geot_sklearn.hotspot_transport` in the first repeat.

        Parameters
        ----------
        quantile : float, default 0.75
        time : label, optional
            For forecasts, the time slice. By default `worst_time`.
        reach : "auto" or float, optional
            As in `~geot_sklearn.hotspot_error`. With it, each result counts the hits, misses
            and false alarms. Without it, the penalty is φ max.

        Returns
        -------
        dict of Transport
        """
        problem, rows = self._problem, self._rows
        if time is not None or self._slices is not None:
            problem, rows = self._sliced(time).at(self.worst_time if time is None else time)
        options = copy(problem.options)
        options.penalty, options.rescale, options.normalize = "max", None, None
        if self._slices is not None:
            options.penalty = self._slices.whole.resolve("max")
        options.reach = None if reach is None else check_reach(reach)
        if options.reach == "auto" and self._slices is not None:  # one reach for all times
            options.reach = hot_spot_reach(self._slices.whole.ground)
        problem = copy(problem)
        problem.options = options
        rule, weights = HotspotRule(quantile, None), self._sample.weights_of(rows)
        observed = self._sample.observed[rows]
        return {
            name: rule.transport(
                problem, observed, self.predictions[name].to_numpy()[rows], weights
            )
            for name in self._accuracy.index.get_level_values("model").unique()
        }

    def plot_penalties(self, ax: Axes | None = None) -> Axes:
        """Plot each model's OT error against φ, with the range in which each is best.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_penalty_lines(self._mean_lines, self.penalties, units_of(self), ax)

    def to_html(
        self,
        path: str | Path | None = None,
        *,
        title: str = "Model comparison",
        quantile: float = 0.75,
        label: Values | None = None,
    ) -> str:
        """Return the report: one page that needs no other file and no network.

        Parameters
        ----------
        path : str or Path, optional
            Also write it here.
        title : str, default "Model comparison"
        quantile : float, default 0.75
            Where hot spots begin.
        label : Series or array-like, optional
            A name for each row, such as ``counties["name"]``; for forecasts, a Series of
            names by location. By default the places are called by the rows' labels.

        Returns
        -------
        str
        """
        page = as_html(self, title, quantile, label)
        if path is not None:
            write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        return as_notebook(self)

    def _sliced(self, time: Hashable) -> Slices:
        if self._slices is None:
            raise ValueError(
                f"time={time!r} has no effect: only forecasts have a plan by time."
            )
        return self._slices

    # Older pickles lack the next three, which are then worked out from what they do have.

    @cached_property
    def _accuracy(self) -> pd.DataFrame:
        return self.scores.filter(["rmse", "r2", "brier", "auc", "bias"])

    @cached_property
    def _result(self) -> RankingResult:
        folds = None if self.folds is None else self.folds.to_numpy()
        stored = self.predictions, list(self.transports), folds, self.n_repeats
        return rank_stored_predictions(self._sample, self._problem, *stored)

    @cached_property
    def _problem(self) -> Problem:
        if self._slices is not None:
            return self._slices.whole
        return cast(Problem, workings(next(iter(self.transports.values()))).problem)

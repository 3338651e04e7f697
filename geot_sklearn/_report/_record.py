"""The results that the printed tables, the notebook view and the page are made from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.plotting._text import Units

if TYPE_CHECKING:
    from geot_sklearn.metrics._problem import Problem
    from geot_sklearn.metrics._result import Transport
    from geot_sklearn.space._locations import Locations


@dataclass(frozen=True)
class ComparisonRecord:
    """All that is shown of a `Comparison`, with the models' names as text.

    Attributes
    ----------
    quoted_leader : str
        The first model's name, as a sentence should have it.
    clear_from : float
        The number of standard errors from which a gap is no longer too close to call.
    baseline_model : str or None
        The ranked model that also serves as the baseline, if there is one.
    ranking, baselines : DataFrame
        As the comparison has them, best first. The ranking also has ``bias``, and ``rmse``
        or ``brier``.
    failures : list of str
        For each model that failed, a sentence that says where and why.
    observed, predictions, contributions, weights, folds, locations
        One entry for each row, as the comparison has them.
    scored : ndarray of int
        The rows that the first repeat scored.
    places, times : ndarray of int
        The number of each row's place, and of its time slice if there are any.
    time_index : Index or None
        The labels of the time slices.
    slices : DataFrame or None
        The scores by model and time slice.
    problem, problem_rows
        The costs between the places, and each scored row's position among those.
    load_pooled : callable
        Returns `pooled`, which the short answer does not need.
    place_names : Series or None
        What to call each row's place, instead of the row's label.
    notes : sequence of str
        What a command told its user while it ran.
    """

    kind: Literal["models", "predictions", "forecasts"]
    verdict: str
    recommended: str | None
    quoted_leader: str
    clear_from: float
    baseline_model: str | None
    ranking: pd.DataFrame
    baselines: pd.DataFrame
    failures: list[str]
    units: Units
    reach: float
    n_repeats: int
    settings: dict[str, str]

    observed: pd.Series
    predictions: pd.DataFrame
    contributions: pd.DataFrame
    weights: Floats | None
    folds: Indices | None
    locations: Locations | None
    scored: Indices
    places: Indices
    times: Indices | None
    time_index: pd.Index | None
    slices: pd.DataFrame | None
    problem: Problem
    problem_rows: Indices

    load_pooled: Callable[[], PaperScores]
    place_names: pd.Series | None = None
    notes: Sequence[str] = ()

    @property
    def models(self) -> pd.Index:
        """The models that have scores, best first."""
        return self.ranking.index[self.ranking["local_error"].notna()]

    @property
    def leader(self) -> str:
        """The first model of the ranking, whether it is recommended or not."""
        return str(self.ranking.index[0])

    @property
    def criterion(self) -> str:
        """The name of the error that orders the ranking."""
        return "kernel error" if "kernel_error" in self.ranking else "local error"

    @property
    def extent(self) -> str:
        """What an error is the error of, such as "per time slice", to follow its unit."""
        if self.kind == "forecasts":
            return "per time slice"
        if self.units.normalize:
            return ""
        return f"over {len(self.scored):,} rows" if len(self.scored) > 1 else "in one row"

    @property
    def error_unit(self) -> str:
        """The unit of an error, with what it is per: "bikes × km per time slice"."""
        return f"{self.units.of_error} {self.extent}".rstrip()

    @cached_property
    def pooled(self) -> PaperScores:
        """The scores of all rows at once."""
        return self.load_pooled()


@dataclass(frozen=True)
class PaperScores:
    """The part of a `ComparisonRecord` that has the GeOT paper's scores.

    Attributes
    ----------
    scores, spread : DataFrame
        The scores by model, and their standard deviations if there were repeats.
    wins : Series or None
        The share of the repeats in which each model had the least OT error.
    lines : DataFrame
        Each model's OT error, as ``intercept + slope * φ``.
    transports : dict
        Each model's plan; for forecasts, at the leader's worst time.
    """

    scores: pd.DataFrame
    spread: pd.DataFrame | None
    wins: pd.Series | None
    lines: pd.DataFrame
    penalties: dict[str, float]
    verdict: str
    transports: dict[str, Transport]


@dataclass(frozen=True, kw_only=True)
class MapRecord:
    """A predicted map, which opens the page when there is one.

    Attributes
    ----------
    predictions : GeoDataFrame or xarray.Dataset
        As `plot_map` takes them.
    level : float
        The share of the true values that the intervals should cover.
    about : sequence of str
        Sentences on what was mapped, and where it can be trusted.
    importance : Series or None
        By feature, the typical change of a prediction when that feature is shuffled.
    blend : Series or None
        The weight of each model, if the map is a blend of several.
    """

    predictions: Any
    samples: Locations
    target: str
    level: float
    model: str
    about: Sequence[str]
    statistic: Literal["mean", "median", "probability"] = "mean"
    importance: pd.Series | None = None
    blend: pd.Series | None = None

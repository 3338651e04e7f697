"""From each row's part in the errors to who leads, and whether that is luck."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn.model_selection._comparing._scope import FoldDesign
from geot_sklearn.model_selection._evaluation._criterion import Choice
from geot_sklearn.model_selection._evaluation._uncertainty import CLEAR, Grouping, ratio_error

ALL_ZERO = "all zero"
_SAME = 1e-9  # errors that differ by less than this share are equal


class RankingResult(NamedTuple):
    """All that the ranking says; `Comparison` describes the first five fields.

    Pickles store the fields by position, so new ones go last and have a default.

    Attributes
    ----------
    caveats : tuple of str
        Sentences for the end of the verdict.
    other_times : bool
        Whether the standard errors leave out whole periods.
    beats_zero : bool
        Whether the first model does better than predicting zero everywhere.
    """

    ranking: pd.DataFrame
    baselines: pd.DataFrame
    contributions: pd.DataFrame
    slices: pd.DataFrame | None
    reach: float
    caveats: tuple[str, ...] = ()
    scope: Literal["here", "elsewhere"] = "elsewhere"
    choice: Choice = Choice("local")
    design: FoldDesign = FoldDesign()
    other_times: bool = False
    beats_zero: bool = True

    @property
    def column(self) -> str:
        """The column of ``ranking`` and ``baselines`` that models are ranked by."""
        return f"{self.choice.criterion}_error"

    def worst_time(self) -> Hashable | None:
        """Return the label of the slice in which the first model has most local error."""
        if self.slices is None:
            return None
        index = self.slices.index
        leads = index.codes[0] == index.levels[0].get_loc(self.ranking.index[0])
        return self.slices["local_error"][leads].droplevel(0).idxmax()


Standing = RankingResult  # the name in older pickles


class Error(NamedTuple):
    """One model's error by the criterion, in the form that the jackknife needs.

    Attributes
    ----------
    total : float
        The local error, or the square of the kernel error.
    influence : ndarray
        What ``total`` loses without each row, as `ratio_error` takes it.
    power : float
        The error is ``total ** power``.
    """

    total: float
    influence: Floats
    power: float = 1.0

    @property
    def value(self) -> float:
        """The error itself."""
        return float(self.total**self.power)

    def ratio_to(self, other: Error, ways: list[Grouping]) -> tuple[float, float]:
        """Return the ratio of this error to another, and the standard error of that."""
        if not other.total:
            return np.nan, np.nan
        totals = None if self.influence.ndim == 1 else (self.total, other.total)
        spread = ratio_error(self.influence, other.influence, ways, totals)
        ratio = self.total / other.total
        slope = self.power * ratio ** (self.power - 1) if ratio else 1.0
        return ratio**self.power, slope * spread


def skill_of(error: Error, baseline: Error, ways: list[Grouping]) -> dict[str, float]:
    """Return the share of the baseline's error that is saved, and its standard error."""
    ratio, spread = error.ratio_to(baseline, ways)
    return {"skill": 1 - ratio, "skill_se": spread}


def rank_models(
    models: Mapping[Hashable, Error], baseline: Error, ways: list[Grouping]
) -> dict[Hashable, dict[str, float]]:
    """Return the ranking's columns that compare each model to the baseline and the first."""
    first, rows = min(models.values(), key=lambda error: error.total), {}
    for name, error in models.items():
        row = rows[name] = skill_of(error, baseline, ways) | _gap(first, error, ways)
        row["tied"] = not row["gap"] > CLEAR * row["gap_se"]
        # A lower bar, as recommending a model that only equals the baseline does little harm.
        row["beats_baseline"] = bool(row["skill"] > row["skill_se"] + _SAME)
    return rows


def beats_zero(first: Error, zero: Error, ways: list[Grouping]) -> bool:
    """Tell whether an error is less than that of predicting zero, by a standard error."""
    found = skill_of(first, zero, ways)
    return bool(found["skill"] > np.nan_to_num(found["skill_se"]) + _SAME)


def _gap(first: Error, error: Error, ways: list[Grouping]) -> dict[str, float]:
    """Return the share by which an error exceeds the first's, and its standard error."""
    if first.value >= error.value * (1 - _SAME):
        return {"gap": 0.0, "gap_se": 0.0}
    ratio, spread = first.ratio_to(error, ways)
    if not ratio:
        return {"gap": np.inf, "gap_se": spread}
    # The test is made on the logarithm of the ratio, which treats both models alike. Its
    # standard error is scaled to the gap, so that gap / gap_se is that very test.
    gap = 1 / ratio - 1
    return {"gap": gap, "gap_se": spread / ratio * gap / np.log1p(gap)}


def stack_models(tables: Sequence[pd.DataFrame], names: Sequence[Hashable]) -> pd.DataFrame:
    """Put tables with the same index under one another, under a first level of names."""
    stacked = pd.concat(tables, keys=range(len(names)), names=["model"])
    return stacked.set_axis(stacked.index.set_levels([model_index(names)], level=[0]))


def model_index(names: Sequence[Hashable]) -> pd.Index:
    """Index by model, even if the names are tuples."""
    return pd.Index(list(names), name="model", tupleize_cols=False)

"""The plain results that tables and the report are made from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.plotting._text import Units
from geot_sklearn.space._groups import sum_by

if TYPE_CHECKING:
    from geot_sklearn.metrics._result import Transport
    from geot_sklearn.space._locations import Locations


@dataclass(frozen=True)
class Summary:
    """Which model is best, and the scores of all.

    Attributes
    ----------
    ranking, baselines : DataFrame
        As a comparison has them, best first.
    scores, spread : DataFrame
        The other scores by model, and their standard deviations if there were repeats.
    failures : list of str
        For each model that failed, a sentence that says where and why.
    piece : str
        What was solved on its own, such as "fold", or "" if all rows were solved at once.
    averaged : bool
        Whether errors are means over those pieces, and not sums.
    """

    verdict: str
    recommended: str | None
    ranking: pd.DataFrame
    baselines: pd.DataFrame
    scores: pd.DataFrame
    spread: pd.DataFrame | None
    failures: list[str]
    units: Units
    reach: float
    piece: str
    averaged: bool
    n_repeats: int

    @property
    def order(self) -> pd.Index:
        """The models that have scores, best first."""
        return self.ranking.index[self.ranking["local_error"].notna()]


@dataclass(frozen=True)
class Rows:
    """The rows that were scored. Tables have a column for each model, best first.

    Attributes
    ----------
    names : Index
        What each row's place is called.
    places : ndarray of int
        The number of each row's place, counted without gaps.
    contributions : DataFrame
        Each row's part of the local error.
    repeated : bool
        Whether the places were observed again and again, so that a row says little.
    """

    names: pd.Index
    locations: Locations | None
    places: Indices
    observed: Floats
    predictions: pd.DataFrame
    contributions: pd.DataFrame
    repeated: bool

    @cached_property
    def first(self) -> Indices:
        """The first row of each place."""
        return np.unique(self.places, return_index=True)[1]

    @cached_property
    def distinct(self) -> Locations:
        """The location of each place."""
        assert self.locations is not None
        return self.locations.take(self.first)

    def mean(self, values: Any) -> Floats:
        """Return the mean of the rows' values at each place."""
        return sum_by(self.places, values) / np.bincount(self.places)

    def share(self, model: str) -> Floats:
        """Return each place's share of a model's local error."""
        parts = sum_by(self.places, self.contributions[model])
        return parts / (parts.sum() or 1.0)


@dataclass(frozen=True)
class Times:
    """The time slices, in their order.

    Attributes
    ----------
    errors : DataFrame
        The local error, with a row for each slice and a column for each model.
    wrong_total, observed, predicted : ndarray
        The first model's wrong total, and the observed total beside its predicted one.
    """

    errors: pd.DataFrame
    wrong_total: Floats
    observed: Floats
    predicted: Floats


@dataclass(frozen=True)
class HotSpots:
    """Which rows are hot, as 0 or 1, and each model's moves among `Findings.moved`.

    ``level`` is the value that they exceed: NaN if none stands out, and None if each time
    slice has its own.
    """

    quantile: float
    level: float | None
    observed: Floats
    predicted: pd.DataFrame
    transports: dict[str, Transport]


@dataclass(frozen=True)
class Findings:
    """All that the report shows.

    Attributes
    ----------
    lines : DataFrame
        Each model's OT error, as ``intercept + slope * φ``.
    transports : dict
        Each model's plan.
    moved : Rows
        The rows that those plans cover: all, or those of the time slice named ``moment``.
    folds : tuple or None
        The fold that tested each row, or -1, and the locations of all those rows.
    """

    summary: Summary
    rows: Rows
    times: Times | None
    hot_spots: HotSpots
    lines: pd.DataFrame
    penalties: dict[str, float]
    penalty_verdict: str
    wins: pd.Series | None
    transports: dict[str, Transport]
    moved: Rows
    moment: str | None
    folds: tuple[Indices, Locations] | None
    settings: dict[str, str]

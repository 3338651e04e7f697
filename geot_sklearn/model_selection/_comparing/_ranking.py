"""From each row's part in the local errors to who leads, and whether that is luck."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.model_selection._comparing._foldwise import Parts
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._uncertainty import (
    CLEAR,
    Grouping,
    ratio_error,
)
from geot_sklearn.space._groups import sum_by

ALL_ZERO = "all zero"
LOCAL_COLUMNS = ["local_error", "misplaced", "wrong_total"]
_COLUMNS = ["local_error", "skill", "skill_se", "tied", "beats_baseline", *LOCAL_COLUMNS[1:]]
_ROUNDING = 1e-12  # of the error of predicting nothing


class Run(NamedTuple):
    """One repeat of one model or baseline: the rows scored, their predictions and parts."""

    rows: Indices
    predicted: Floats
    parts: Parts


class Standing(NamedTuple):
    """All that the local error says; `Comparison` describes the fields."""

    ranking: pd.DataFrame
    baselines: pd.DataFrame
    contributions: pd.DataFrame
    slices: pd.DataFrame | None
    reach: float
    caveats: tuple[str, ...] = ()

    def worst_time(self) -> Hashable | None:
        """Return the label of the slice in which the first model errs most."""
        if self.slices is None:
            return None
        index = self.slices.index
        leads = index.codes[0] == index.levels[0].get_loc(self.ranking.index[0])
        return self.slices["local_error"][leads].droplevel(0).idxmax()


def rank(
    sample: Sample,
    names: pd.Index,
    models: Mapping[Hashable, Sequence[Run]],
    baselines: Mapping[str, Sequence[Run]],
    ways: list[Grouping],
    reach: float,
    divisor: float = 1.0,
    n_slices: int = 1,
) -> Standing:
    """Rank the ``models`` against the first baseline; other ``names`` have failed.

    ``ways`` groups the rows that any run scored. ``divisor`` is what the parts have been
    normalised by, and the totals are means over ``n_slices``.
    """
    rows = scored_rows(next(iter(baselines.values())))
    masses = np.abs(sample.observed) * (1 if sample.weights is None else sample.weights)
    rounding = _ROUNDING * reach * masses[rows].sum() / divisor
    ours, theirs = (
        {name: _averaged(runs, rows, rounding, n_slices) for name, runs in each.items()}
        for each in (models, baselines)
    )
    baseline = next(iter(theirs.values()))
    leader = min(ours.values(), key=lambda parts: parts.shares.sum())

    def describe(parts: Parts) -> dict[str, float]:
        error, reference = parts.shares.sum(), baseline.shares.sum()
        wrong_total = min(parts.wrong_total.sum(), error)
        return {
            "local_error": error,
            "skill": 1 - error / reference if reference else np.nan,
            "skill_se": ratio_error(parts.influence, baseline.influence, ways),
            "misplaced": error - wrong_total,
            "wrong_total": wrong_total,
        }

    failed = {"tied": False, "beats_baseline": False}
    described = {name: describe(parts) for name, parts in ours.items()}
    for name, row in described.items():
        row["tied"] = not _clearly_less(leader, ours[name], ways)
        # A lower bar, as recommending a model that only equals the baseline does little harm.
        row["beats_baseline"] = bool(row["skill"] > row["skill_se"] + 1e-9)
    ranking = pd.DataFrame([described.get(name, failed) for name in names], names, _COLUMNS)
    checks = [
        describe(theirs[name]) | _misses(sample, runs) for name, runs in baselines.items()
    ]
    shares = np.full((len(sample.observed), len(names)), np.nan)
    for column, name in enumerate(names):
        if name in ours:
            shares[rows, column] = ours[name].shares
    return Standing(
        ranking.sort_values("local_error", kind="stable"),
        pd.DataFrame(checks, pd.Index(list(theirs), name="baseline")),
        pd.DataFrame(shares, sample.index, names.rename(None)),
        None if sample.times is None else _by_time(sample, rows, ours, n_slices),
        reach,
    )


def scored_rows(runs: Sequence[Run]) -> Indices:
    """Return the rows that any of the repeats scored."""
    return np.unique(np.concatenate([run.rows for run in runs]))


def _averaged(runs: Sequence[Run], rows: Indices, rounding: float, n_slices: int) -> Parts:
    """Average each row over the repeats, which are no new data and so add no rows."""
    parts = np.zeros((len(Parts._fields), len(rows)))
    for run in runs:
        if run.parts.shares.sum() > rounding:
            parts[:, np.searchsorted(rows, run.rows)] += run.parts
    return Parts(*parts / (len(runs) * n_slices))


def _clearly_less(one: Parts, other: Parts, ways: list[Grouping]) -> bool:
    less, more = one.shares.sum(), other.shares.sum()
    if less >= more * (1 - 1e-9):
        return False
    ratio, error = less / more, ratio_error(one.influence, other.influence, ways)
    # The logarithm treats both alike. Its standard error is that of the ratio, over the ratio.
    return bool(-np.log(ratio) > CLEAR * error / ratio if ratio else error == 0)


def _misses(sample: Sample, runs: Sequence[Run]) -> dict[str, float]:
    scores = []
    for rows, predicted, _ in runs:
        residuals = predicted - sample.observed[rows]
        mse = sample.mean(residuals**2, rows)
        scores.append([mse if sample.probabilities else mse**0.5, sample.mean(residuals, rows)])
    size, bias = np.mean(scores, axis=0)
    return {"brier" if sample.probabilities else "rmse": size, "bias": bias}


def _by_time(
    sample: Sample, rows: Indices, models: Mapping[Hashable, Parts], n_slices: int
) -> pd.DataFrame:
    assert sample.times is not None
    assert sample.time_index is not None
    present, times = np.unique(sample.times[rows], return_inverse=True)
    tables = []
    for parts in models.values():
        error, wrong_total = (sum_by(times, each) * n_slices for each in parts[1:])
        wrong_total = np.minimum(wrong_total, error)
        values = np.column_stack([error, error - wrong_total, wrong_total])
        tables.append(pd.DataFrame(values, sample.time_index[present], LOCAL_COLUMNS))
    return stack_models(tables, list(models))


def stack_models(tables: Sequence[pd.DataFrame], names: Sequence[Hashable]) -> pd.DataFrame:
    """Put tables with the same index under one another, under a first level of names."""
    stacked = pd.concat(tables, keys=range(len(names)), names=["model"])
    return stacked.set_axis(stacked.index.set_levels([model_index(names)], level=[0]))


def model_index(names: Sequence[Hashable]) -> pd.Index:
    """Index by model, even if the names are tuples."""
    return pd.Index(list(names), name="model", tupleize_cols=False)

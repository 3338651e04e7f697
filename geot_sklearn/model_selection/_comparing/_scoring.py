"""Ranking models, ready predictions and forecasts by one rule."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices, Reach
from geot_sklearn.metrics._options import check_reach
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._errors import Repeat, RowErrors
from geot_sklearn.model_selection._comparing._ranking import (
    ALL_ZERO,
    Error,
    RankingResult,
    beats_zero,
    model_index,
    rank_models,
    skill_of,
    stack_models,
)
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._scope import FoldDesign, Scope, check_scope
from geot_sklearn.model_selection._evaluation._criterion import (
    Criterion,
    check_criterion,
    choose_criterion,
)
from geot_sklearn.model_selection._evaluation._fold_scores import FoldScorer, LocalParts
from geot_sklearn.model_selection._evaluation._uncertainty import Grouping, groupings
from geot_sklearn.space._groups import distinct_rows, sum_by

_LOCAL_COLUMNS = ["local_error", "misplaced", "wrong_total"]
_COLUMNS = ["local_error", "skill", "skill_se", "tied", "beats_baseline"]
_COLUMNS += ["misplaced", "wrong_total", "gap", "gap_se"]
_CROWDED = 2  # rows of one place in one fold, on average, from which the verdict says so


@dataclass
class RankingOptions:
    """The checked arguments of a comparison that decide its ranking."""

    reach: Reach = "auto"
    scope: Scope = "auto"
    criterion: Criterion = "auto"
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        self.reach = check_reach(self.reach)
        check_scope(self.scope)
        check_criterion(self.criterion)


class Predictions(NamedTuple):
    """One repeat's predictions. Each array has a value for every row of the sample.

    Attributes
    ----------
    problem : Problem
        That of the tested rows or, for forecasts, of the places.
    folds : ndarray of int
        The fold that tested each row, or -1.
    baseline : tuple of str and ndarray
        Its name and its predictions.
    cells : ndarray of int or None
        For forecasts, each row's place in ``problem``.
    """

    problem: Problem
    folds: Indices
    models: Mapping[Hashable, Floats]
    baseline: tuple[str, Floats]
    cells: Indices | None = None


def rank(
    sample: Sample,
    names: Sequence[Hashable],
    predictions: Sequence[Predictions],
    places: tuple[Indices, Floats],
    design: FoldDesign,
    options: RankingOptions,
) -> RankingResult:
    """Score each fold of each repeat, time by time if the sample has times, and rank.

    ``names`` that have no predictions have failed. ``places`` is what `Sample.place_points`
    returns.
    """
    first = predictions[0]
    reach, forecasts = first.problem.reach(options.reach), first.cells is not None
    repeats = [_repeat(sample, each, reach) for each in predictions]
    n_slices = len(sample.time_index) if forecasts and sample.time_index is not None else 1
    errors, tested = RowErrors(sample, repeats, n_slices, options.n_jobs), repeats[0].rows
    scope = options.scope if options.scope != "auto" else _scope_of(design)
    ways, other_times = _groupings(sample, errors.rows, places, scope, forecasts)
    choice = choose_criterion(
        options.criterion,
        repeats[0].scorer,
        sample.observed[tested],
        sample.weights_of(tested),
        sample.probabilities,
    )

    local = errors.local()
    columns = [_local_columns(parts) for parts in local]
    if choice.criterion == "kernel":
        judged = errors.kernel(ways)
        for own, error in zip(columns, judged, strict=True):
            own["kernel_error"] = error.value
    else:
        judged = [Error(parts.shares.sum(), parts.influence) for parts in local]
    *of_models, baseline, zero = judged
    ranked = rank_models(dict(zip(first.models, of_models, strict=True)), baseline, ways)
    rows = {name: ranked[name] | own for name, own in zip(ranked, columns, strict=False)}
    extra = ["kernel_error"] if choice.criterion == "kernel" else []
    failed, index = {"tied": False, "beats_baseline": False}, model_index(names)
    ranking = pd.DataFrame([rows.get(name, failed) for name in names], index, _COLUMNS + extra)

    checks = pd.DataFrame(
        [columns[k] | skill_of(judged[k], baseline, ways) for k in (-2, -1)],
        pd.Index([first.baseline[0], ALL_ZERO], name="baseline"),
    )
    sizes = pd.DataFrame([errors.size_and_bias(k) for k in (-2, -1)], checks.index)
    shown = [name for name in _COLUMNS if name in checks]
    by_model = dict(zip(first.models, local, strict=False))
    return RankingResult(
        ranking.sort_values(f"{choice.criterion}_error", kind="stable"),
        pd.concat([checks[shown], sizes, checks[extra]], axis=1),
        _by_row(sample, errors.rows, index, by_model),
        _by_time(sample, errors.rows, by_model, n_slices),
        reach,
        _caveats(sample, places[0][tested], first.folds[tested]),
        scope,
        choice,
        design,
        other_times,
        beats_zero(min(of_models, key=lambda error: error.total), zero, ways),
    )


def _scope_of(design: FoldDesign) -> Literal["here", "elsewhere"]:
    return "elsewhere" if design.spatial else "here"


def _repeat(sample: Sample, predictions: Predictions, reach: float) -> Repeat:
    problem, folds, models, (_, baseline), cells = predictions
    rows = np.flatnonzero(folds >= 0)
    pieces = folds if sample.times is None else sample.times * (folds.max() + 1) + folds
    values = [*models.values(), baseline, np.zeros(len(folds))]
    return Repeat(FoldScorer(problem, pieces[rows], reach, cells), rows, values)


def _groupings(
    sample: Sample, rows: Indices, places: tuple[Indices, Floats], scope: str, forecasts: bool
) -> tuple[list[Grouping], bool]:
    """Return the groups that the jackknife leaves out, and whether periods are among them."""

    def renumbered(codes: Indices | None) -> Indices | None:
        return None if codes is None else np.unique(codes[rows], return_inverse=True)[1]

    present, place = np.unique(places[0][rows], return_inverse=True)
    times, groups = renumbered(sample.times), renumbered(sample.groups)
    timed = times is not None and times.max() > 0
    # Forecasts are made for these very places, which are then no sample of others.
    fixed = forecasts and timed and scope == "here"
    # A panel errs by place and by time at once. Without the regions, too many leads are called.
    points = places[1][present] if scope == "elsewhere" or timed else None
    ways = groupings(len(rows), None if fixed else place, points, times, groups)
    return ways, any(way.codes is times for way in ways)


def _local_columns(parts: LocalParts) -> dict[str, float]:
    error = parts.shares.sum()
    wrong_total = min(parts.wrong_total.sum(), error)
    return {"local_error": error, "misplaced": error - wrong_total, "wrong_total": wrong_total}


def _by_row(
    sample: Sample, rows: Indices, names: pd.Index, models: Mapping[Hashable, LocalParts]
) -> pd.DataFrame:
    shares = np.full((len(sample.observed), len(names)), np.nan)
    for column, name in enumerate(names):
        if name in models:
            shares[rows, column] = models[name].shares
    return pd.DataFrame(shares, sample.index, names.rename(None))


def _by_time(
    sample: Sample, rows: Indices, models: Mapping[Hashable, LocalParts], n_slices: int
) -> pd.DataFrame | None:
    if sample.times is None or sample.time_index is None:
        return None
    present, times = np.unique(sample.times[rows], return_inverse=True)
    tables = []
    for parts in models.values():
        error, wrong_total = (sum_by(times, each) * n_slices for each in parts[1:])
        wrong_total = np.minimum(wrong_total, error)
        values = np.column_stack([error, error - wrong_total, wrong_total])
        tables.append(pd.DataFrame(values, sample.time_index[present], _LOCAL_COLUMNS))
    return stack_models(tables, list(models))


def _caveats(sample: Sample, places: Indices, folds: Indices) -> tuple[str, ...]:
    if places.min() == places.max():
        return ("All rows are at one place, so only their total can be judged.",)
    pairs = np.column_stack([places, folds])
    if sample.times is None and len(places) >= _CROWDED * len(distinct_rows(pairs)[0]):
        return (
            "Many rows share a place, where their errors cancel for free; if they are "
            "different times, say which with the option time.",
        )
    return ()

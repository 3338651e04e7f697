"""Ranking predictions that were made fold by fold, or all at once."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats, Indices, Reach
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._foldwise import Foldwise
from geot_sklearn.model_selection._comparing._ranking import Run, Standing, rank, scored_rows
from geot_sklearn.model_selection._comparing._sample import Sample, as_points
from geot_sklearn.model_selection._comparing._uncertainty import Grouping, groupings
from geot_sklearn.space._groups import distinct_rows

_CROWDED = 2  # rows of one place in one fold, on average, from which the verdict says so


class Repeat(NamedTuple):
    """One pass over the data. Each array has a value for every row of the sample.

    Attributes
    ----------
    problem : Problem
        That of the tested rows.
    folds : ndarray of int
        The fold that tested each row, or -1.
    """

    problem: Problem
    folds: Indices
    models: Mapping[Hashable, Floats]
    baselines: Mapping[str, Floats]


def standing_of(
    sample: Sample,
    names: pd.Index,
    repeats: Sequence[Repeat],
    reach: Reach,
    n_jobs: int | None = None,
) -> Standing:
    """Solve each fold of each repeat, time by time if the sample has times, and rank."""
    first = repeats[0]
    reach, tasks = first.problem.reach(reach), []
    for problem, folds, models, baselines in repeats:
        rows = np.flatnonzero(folds >= 0)
        local = Foldwise(problem, _pieces(sample, folds)[rows], reach)
        values = (*models.values(), *baselines.values())
        tasks += [partial(run_of, local, sample, rows, each) for each in values]
    runs, count = run_all(tasks, n_jobs, "Ranking"), len(first.models) + len(first.baselines)
    by_candidate = [runs[start::count] for start in range(count)]
    places, rows = sample.places(), runs[0].rows
    weights = sample.weights_of(rows)
    masses = np.abs(sample.observed[rows]) * (1 if weights is None else weights)
    standing = rank(
        sample,
        names,
        dict(zip(first.models, by_candidate, strict=False)),
        dict(zip(first.baselines, by_candidate[len(first.models) :], strict=True)),
        _groupings(sample, places, scored_rows(by_candidate[0]), repeats),
        reach,
        first.problem.divisor(masses, weights),
    )
    return standing._replace(caveats=_caveats(sample, places[rows], first.folds))


def run_of(local: Foldwise, sample: Sample, rows: Indices, predictions: Floats) -> Run:
    """Find the parts of some rows."""
    predicted = predictions[rows]
    parts = local.parts(sample.observed[rows], predicted, sample.weights_of(rows))
    return Run(rows, predicted, parts)


def _pieces(sample: Sample, folds: Indices) -> Indices:
    return folds if sample.times is None else sample.times * (folds.max() + 1) + folds


def _groupings(
    sample: Sample, places: Indices, rows: Indices, repeats: Sequence[Repeat]
) -> list[Grouping]:
    def renumbered(codes: Indices | None) -> Indices | None:
        return None if codes is None else np.unique(codes[rows], return_inverse=True)[1]

    problem = repeats[0].problem
    if len(problem.sources) < len(rows):
        problem = Problem(problem.options, sample.sites.take(rows))
    one_each = np.unique(places[rows], return_index=True)[1]
    points = as_points(problem.sources, problem.ground, one_each)
    times, groups = renumbered(sample.times), renumbered(sample.groups)
    return groupings(len(rows), renumbered(places), points, times, groups)


def _caveats(sample: Sample, places: Indices, folds: Indices) -> tuple[str, ...]:
    if places.min() == places.max():
        return ("All rows are at one place, so the local error measures only their total.",)
    pairs = np.column_stack([places, _pieces(sample, folds)[folds >= 0]])
    if sample.times is None and len(places) >= _CROWDED * len(distinct_rows(pairs)[0]):
        return (
            "Many rows share a place, where their errors cancel for free; if they are "
            "different times, say which with the option time.",
        )
    return ()

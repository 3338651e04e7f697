"""Comparing forecasts, time slice by time slice."""

from __future__ import annotations

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from geot_sklearn._common._checks import as_floats, check_choice, refuse
from geot_sklearn._common._types import (
    Column,
    Columns,
    Coords,
    CRSLike,
    Floats,
    Indices,
    Negative,
    Penalty,
    Reach,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._forecast import slice_scores
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._panel import Panel, read_panel
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._baselines import (
    given_baseline,
    mean_at_other_times,
    observed_mean,
)
from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._pooled_scores import PooledScores, accuracy
from geot_sklearn.model_selection._comparing._ranking import stack_models
from geot_sklearn.model_selection._comparing._sample import Sample, as_points, name_of
from geot_sklearn.model_selection._comparing._scope import FoldDesign, Scope
from geot_sklearn.model_selection._comparing._scoring import Predictions, RankingOptions, rank
from geot_sklearn.model_selection._comparing._slices import Slices
from geot_sklearn.model_selection._evaluation._criterion import Criterion
from geot_sklearn.space._columns import select_columns
from geot_sklearn.space._containers import as_pandas


def compare_forecasts(
    table: pd.DataFrame,
    *,
    observed: Column,
    predicted: Columns,
    location: Column,
    time: Columns,
    coords: Coords | None = None,
    baseline: str | float | None = None,
    reach: Reach = "auto",
    sample_weight: Column | pd.Series | None = None,
    cost: Cost = "distance",
    penalty: Penalty | None = None,
    negative: Negative = "shift",
    gaps: Literal["raise", "skip"] = "raise",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
    scope: Scope = "auto",
    criterion: Criterion = "auto",
) -> Comparison:
    """Score and rank several forecasts in a long table, each time slice on its own.

    The standard errors leave out whole periods, since neighbouring times err alike. They
    ask which forecast will be better at these same places at other times.

    Parameters
    ----------
    table : pandas.DataFrame
        One row for each location and time, in any order.
    predicted : str or list of str
        The columns with the forecasts.
    observed, location, time, coords, sample_weight
        As in `~geot_sklearn.evaluate_forecast`. Of several ``time`` columns, name first
        the one that runs through the period: origin before horizon.
    baseline : str or float, optional
        What to beat: a column, such as last week's values, or a constant. By default each
        place's mean at the other times in the table, which has the benefit of hindsight.
    reach, penalty
        As in `compare_models`.
    gaps : {"raise", "skip"}, default "raise"
        Skipping leaves a row out for all forecasts if one of them lacks it.
    cost, negative, crs, rtol, max_memory, n_jobs
        As in `~geot_sklearn.evaluate_forecast`.
    scope : {"auto", "here", "elsewhere"}, default "auto"
        "auto" and "here" ask about these same places. "elsewhere" asks about other places
        too, so its standard errors also leave out whole regions.
    criterion : {"auto", "local", "kernel"}, default "auto"
        As in `compare_models`. Counts that are mostly 0 usually get the kernel error.

    Returns
    -------
    Comparison
        ``slices`` has the columns of `~geot_sklearn.evaluate_forecast` and the local
        error. ``table`` has the means of the former, then ``rmse`` and ``r2`` over all
        rows. ``observed`` and ``predictions`` are indexed by time and location.

    Examples
    --------
    >>> import pandas as pd
    >>> from geot_sklearn.model_selection import compare_forecasts
    >>> table = pd.DataFrame({"hour": [1, 1, 2, 2], "stop": ["a", "b", "a", "b"],
    ...                       "seen": [0, 4, 4, 0], "good": [1, 3, 3, 1], "flat": 2})
    >>> comparison = compare_forecasts(
    ...     table, observed="seen", predicted=["flat", "good"], location="stop",
    ...     time="hour", coords=pd.DataFrame({"x": [0, 5]}, index=["a", "b"]))
    >>> comparison.ranking[["local_error", "skill"]]
           local_error  skill
    model
    good           5.0   0.75
    flat          10.0   0.50
    """
    check_choice(gaps, "gaps", ("raise", "skip"))
    priced = "max" if penalty is None else penalty
    options = Options(cost, priced, None, None, negative, rtol, max_memory)
    rule, table = RankingOptions(reach, scope, criterion, n_jobs), as_pandas(table)
    names: list[Hashable] = list(predicted) if is_list_like(predicted) else [predicted]  # type: ignore[arg-type]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"predicted={predicted!r} must name one or more different columns.")
    if is_list_like(baseline):
        raise ValueError("baseline must name a column of the table, or be a number.")
    panel = read_panel(
        table,
        observed,
        names[0],
        location,
        time,
        coords,
        crs,
        options.cost,
        gaps,
        sample_weight,
    )
    columns = {name: _column(table, name, "predicted") for name in names}
    given = (
        {baseline: _column(table, baseline, "baseline")} if isinstance(baseline, str) else {}
    )
    panel = _common_rows(panel, {observed: panel.observed} | columns | given, gaps, negative)

    whole = Problem(options, panel.whole)
    sample, rows, slices = _long(panel, whole, table, time, location)
    sample = replace(sample, target=observed) if isinstance(observed, str) else sample
    named = (
        sample_weight if isinstance(sample_weight, str) else name_of(sample_weight, "weight")
    )
    sample = replace(sample, weight_name=named)
    forecasts = {name: values[rows] for name, values in columns.items()}
    chosen = given_baseline(baseline, sample, {key: each[rows] for key, each in given.items()})
    chosen = chosen or mean_at_other_times(sample, pd.factorize(sample.sites.index)[0])
    everything, one_fold = np.arange(len(rows)), np.zeros(len(rows), np.intp)
    once = Predictions(
        whole, one_fold, forecasts, chosen or observed_mean(sample), slices.cells
    )
    result = rank(sample, names, [once], _place_points(slices), FoldDesign(), rule)

    quick = copy(whole)
    quick.any_plan = True
    tables = [
        slice_scores(panel._replace(predicted=values), quick, n_jobs, penalty is not None)
        for values in columns.values()
    ]
    assert result.slices is not None
    local = {name: values.to_numpy() for name, values in result.slices.items()}
    result = result._replace(slices=stack_models(tables, names).assign(**local))

    plans, pooled = slices.transports(result.worst_time(), sample, forecasts), {}
    overall = {(0, name): accuracy(sample, everything, forecasts[name]) for name in names}
    for name, each in zip(names, tables, strict=True):
        means = each.mean().to_dict() | {key: overall[0, name][key] for key in ("rmse", "r2")}
        slope = (means["ot_max"] - means["ot_zero"]) / (whole.ground.largest or 1.0)
        pooled[0, name] = PooledScores(means, means["ot_zero"], slope, plans[name])
    comparison = Comparison(
        sample,
        whole,
        everything,
        result,
        overall,
        pooled.copy,
        predictions=forecasts,
        slices=slices,
    )
    comparison.settings["rows scored"] = f"{len(rows):,} of {len(table):,}"
    return comparison


def _column(table: pd.DataFrame, column: Any, role: str) -> Floats:
    name = f"{role} ({column!r})"
    values = as_floats(
        select_columns(table, column, role, "table").iloc[:, 0], name, finite=False
    )
    refuse(values, np.isinf(values), name, "Drop such rows first.")
    return values


def _common_rows(panel: Panel, columns: dict[Any, Floats], gaps: str, negative: str) -> Panel:
    """Keep the rows that have all the ``columns``, so that all are scored on the same."""
    for name, values in columns.items():
        if gaps == "raise":
            remedy = "Fill such gaps in, or pass gaps='skip' to leave them out."
            refuse(values, np.isnan(values), repr(name), remedy)
        if negative == "raise":
            refuse(values, values < 0, repr(name), "Use negative='clip' or 'shift'.")
    return panel.with_rows(~np.isnan(sum(columns.values())))


def _long(
    panel: Panel, whole: Problem, table: pd.DataFrame, time: Columns, location: Column
) -> tuple[Sample, Indices, Slices]:
    """Line the slices up; return them, the table's row of each value, and their problems."""
    rows, cells = (np.concatenate(each) for each in zip(*panel.slices, strict=True))
    times = np.repeat(np.arange(len(panel.slices)), [len(each) for each, _ in panel.slices])
    sites = panel.whole.take(cells)
    keys = select_columns(table, time, "time", "table").iloc[rows]
    name = select_columns(table, location, "location", "table").columns[0]
    levels = [*(values for _, values in keys.items()), sites.index.rename(name)]
    weights = None if panel.weights is None else panel.weights[rows]
    index = pd.MultiIndex.from_arrays(levels)
    sample = Sample(
        panel.observed[rows], sites, index, weights=weights, times=times, time_index=panel.index
    )
    return sample, rows, Slices(whole, cells, times, panel.index)


def _place_points(slices: Slices) -> tuple[Indices, Floats]:
    """Return the number of each row's place, by its id, and coordinates for each place."""
    whole = slices.whole
    places = pd.factorize(whole.sources.index[slices.cells])[0]
    one_each = slices.cells[np.unique(places, return_index=True)[1]]
    return places, as_points(whole.sources, whole.ground, one_each)

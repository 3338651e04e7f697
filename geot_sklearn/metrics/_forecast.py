"""Scores for a long table of forecasts, time slice by time slice."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, refuse
from geot_sklearn._common._types import (
    Column,
    Columns,
    Coords,
    CRSLike,
    Indices,
    Negative,
    Penalty,
    Reach,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._batches import in_batches
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._panel import Panel, read_panel
from geot_sklearn.metrics._problem import ONE_PLACE_WARNING, SHIFT_WARNING, Problem
from geot_sklearn.metrics._result import workings


def evaluate_forecast(
    table: pd.DataFrame,
    *,
    observed: str,
    predicted: str,
    location: str,
    time: Columns,
    coords: Coords | None = None,
    cost: Cost = "distance",
    penalty: Penalty | None = None,
    reach: Reach | None = None,
    sample_weight: Column | pd.Series | None = None,
    negative: Negative = "shift",
    gaps: Literal["raise", "skip"] = "raise",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score forecasts for each time slice of a long table.

    Parameters
    ----------
    table : pandas or polars DataFrame
        One row for each location and time, in any order.
    observed, predicted, location : str
        The columns with the values, and with the locations' ids. 7 matches "7".
    time : str or list of str
        The columns that identify a time slice, such as origin and horizon. A
        `~geot_sklearn.costs.SpaceTime` cost moves mass along the last of them, and
        the others identify the slices.
    coords : pair of column names, or a table indexed by location, optional
        Left out, it is the table's geometry. Not needed with a cost matrix.
    cost, negative, crs, rtol, max_memory
        As in `ot_error`. A labelled matrix is looked up by location.
    penalty : float or Series, optional
        Adds the column ``ot``, the error at this penalty.
    reach : "auto" or float, optional
        Adds the column ``ot_local``, the `local_ot_error`, which is the one to choose
        between forecasts by. "auto" is taken once over all locations in the table.
    sample_weight : str or Series, optional
        How many times each row counts in every score: a column, or a Series that is
        looked up by location. A slice with no weight at all scores NaN.
    gaps : {"raise", "skip"}, default "raise"
        For a location with no row or no value in some slice: refuse the table, or
        leave it out of that slice.
    n_jobs : int, optional
        The number of joblib workers that share the slices.

    Returns
    -------
    pandas.DataFrame
        Indexed by time slice, in sorted order.

        - ``mse``, and ``bias``: the mean of predicted minus observed.
        - ``ot_balanced``: the error with the observations scaled to the predicted
          total. Where nothing was observed it is NaN, which ``mean()`` passes over, so
          every forecast is averaged over the same slices. Where something was observed
          but nothing predicted, it is ``ot_max``.
        - ``ot_zero``, ``ot_low``, ``ot_max``: the error at a penalty of 0, "low" and
          "max", taken once over all locations in the table. With no observed mass,
          that is the penalty times the predicted total.

        ``attrs`` holds the ``unit`` of the costs, ``penalty_low``, ``penalty_max``
        and any ``reach``.

    Examples
    --------
    >>> import pandas as pd
    >>> from geot_sklearn import evaluate_forecast
    >>> table = pd.DataFrame({"hour": [1, 1, 2, 2], "station": ["a", "b", "a", "b"],
    ...                       "seen": [0, 2, 1, 1], "forecast": [2, 0, 1, 2]})
    >>> stations = pd.DataFrame({"x": [0, 3], "y": [0, 4]}, index=["a", "b"])
    >>> evaluate_forecast(table, observed="seen", predicted="forecast",
    ...                   location="station", time="hour", coords=stations)
          mse  bias  ot_balanced  ot_zero  ot_low  ot_max
    hour
    1     4.0   0.0         10.0     10.0    10.0    10.0
    2     0.5   0.5          2.5      0.0     0.0     5.0
    """
    check_choice(gaps, "gaps", ("raise", "skip"))
    extra = penalty is not None
    penalty = penalty if extra else 0.0
    options = Options(cost, penalty, None, None, negative, rtol, max_memory, reach)
    panel = read_panel(
        table,
        observed,
        predicted,
        location,
        time,
        coords,
        crs,
        options.cost,
        gaps,
        sample_weight,
    )
    if negative == "raise":
        for name, values in ((observed, panel.observed), (predicted, panel.predicted)):
            refuse(values, values < 0, repr(name), "Use negative='clip' or 'shift'.")
    return slice_scores(panel, Problem(options, panel.whole, any_plan=True), n_jobs, extra)


def slice_scores(
    panel: Panel, whole: Problem, n_jobs: int | None = None, extra: bool = False
) -> pd.DataFrame:
    """Do the work of `evaluate_forecast`; ``extra`` asks for the column ``ot``."""
    attrs: dict[str, Any] = {
        "unit": whole.ground.unit,
        "penalty_low": whole.ground.low,
        "penalty_max": whole.ground.largest,
    }
    penalties = {"ot_zero": 0.0, "ot_low": whole.ground.low, "ot_max": whole.ground.largest}
    if extra:
        penalties["ot"] = whole.resolve(whole.options.penalty)
    columns = ["mse", "bias", "ot_balanced", *penalties]
    if whole.options.reach is not None:
        attrs["reach"] = whole.reach(whole.options.reach)
        columns.append("ot_local")
    score = partial(_score, panel, whole, penalties, attrs.get("reach"))
    batches = in_batches(score, np.arange(len(panel.slices)), n_jobs)
    if any(shift_matters for _, shift_matters in batches):
        warn(SHIFT_WARNING)
    rows = [row for batch, _ in batches for row in batch]
    result = pd.DataFrame(rows, panel.index, columns, dtype=float)
    if not whole.ground.largest:
        warn(ONE_PLACE_WARNING)
        named = ["ot"] if extra and isinstance(whole.options.penalty, str) else []
        result[["ot_balanced", "ot_zero", "ot_low", "ot_max", *named]] = np.nan
    result.attrs = attrs
    return result


def _score(
    panel: Panel, whole: Problem, penalties: dict[str, Any], reach: float | None, batch: Indices
) -> tuple[list[dict[str, float]], bool]:
    scored, shift_matters = [], False
    for position in batch:
        rows, cells = panel.slices[position]
        observed, predicted = panel.observed[rows], panel.predicted[rows]
        weights = None if panel.weights is None else panel.weights[rows]
        scores: dict[str, float] = {}
        scored.append(scores)
        if weights is not None and not weights.any():
            continue
        problem = whole if len(cells) == len(panel.whole) else whole.part(cells)
        residuals = predicted - observed
        shares = np.ones(len(rows)) if weights is None else weights
        scores["mse"] = (shares * residuals) @ residuals / shares.sum()
        scores["bias"] = (shares * residuals).sum() / shares.sum()
        results = [problem.solve(observed, predicted, 0.0, None, weights)]
        scores |= {name: results[0].error_at(each) for name, each in penalties.items()}
        # Whether a slice has a balanced error must not depend on the forecast.
        seen, expected = (
            side.sum() for side in problem.prepare(observed, predicted, None, weights)
        )
        if seen > 0 and expected > 0:
            scores["ot_balanced"] = problem.solve(
                observed, predicted, 0.0, "observed", weights
            ).error
        elif seen > 0:
            scores["ot_balanced"] = scores["ot_max"]
        if reach is not None:
            results.append(problem.solve_local(observed, predicted, reach, weights))
            scores["ot_local"] = results[-1].error
        shift_matters |= any(workings(result).shift_matters for result in results)
    return scored, shift_matters

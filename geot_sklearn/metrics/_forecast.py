"""Scores for a long table of forecasts, time slice by time slice."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from geot_sklearn._common._checks import check_choice, refuse
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._panel import Panel, read_panel
from geot_sklearn.metrics._problem import SHIFT_WARNING, Problem

_COLUMNS = ["mse", "bias", "ot_balanced", "ot_zero", "ot_low", "ot_max", "ot"]


def evaluate_forecast(
    table: pd.DataFrame,
    *,
    observed: str,
    predicted: str,
    location: str,
    time: Any,
    coords: Any = None,
    cost: Any = "distance",
    penalty: Any = None,
    negative: str = "shift",
    gaps: str = "raise",
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score forecasts for each time slice of a long table.

    Parameters
    ----------
    table : pandas.DataFrame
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
          total. It is 0 for a slice with no mass at all, and NaN for one where only
          one side has any, since nothing can be scaled; ``mean()`` passes over those.
        - ``ot_zero``, ``ot_low``, ``ot_max``: the error at a penalty of 0, "low" and
          "max", taken once over all locations in the table. With no observed mass,
          that is the penalty times the predicted total.

        ``attrs`` holds the ``unit`` of the costs, ``penalty_low`` and ``penalty_max``.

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
    options = Options(cost, penalty if extra else 0.0, None, None, negative, rtol, max_memory)
    panel = read_panel(
        table, observed, predicted, location, time, coords, crs, options.cost, gaps
    )
    if negative == "raise":
        for name, values in ((observed, panel.observed), (predicted, panel.predicted)):
            refuse(values, values < 0, repr(name), "Use negative='clip' or 'shift'.")
    whole = Problem(options, panel.whole)
    penalties = whole.ground.low, whole.ground.largest
    count = len(panel.slices)
    batches = np.array_split(np.arange(count), min(count, effective_n_jobs(n_jobs)))
    scored = Parallel(n_jobs)(
        delayed(_score)(panel, batch, whole, penalties) for batch in batches
    )
    if any(shift_matters for _, shift_matters in scored):
        warn(SHIFT_WARNING)
    result = pd.DataFrame(np.vstack([rows for rows, _ in scored]), panel.index, _COLUMNS)
    result = result if extra else result.drop(columns="ot")
    result.attrs = {
        "unit": whole.ground.unit,
        "penalty_low": penalties[0],
        "penalty_max": penalties[1],
    }
    return result


def _score(
    panel: Panel, batch: Indices, whole: Problem, penalties: tuple[float, float]
) -> tuple[Floats, bool]:
    scores, shift_matters = [], False
    for position in batch:
        rows, cells = panel.slices[position]
        problem = whole if len(cells) == len(panel.whole) else whole.part(cells)
        observed, predicted = panel.observed[rows], panel.predicted[rows]
        residuals = predicted - observed
        partial = problem.solve(observed, predicted, 0.0)
        balanced = np.nan
        if problem.can_rescale(observed, predicted):
            balanced = problem.solve(observed, predicted, 0.0, "observed").error
        errors = [partial.error_at(each) for each in (0.0, *penalties, whole.options.penalty)]
        scores.append([residuals @ residuals / len(rows), residuals.mean(), balanced, *errors])
        shift_matters |= partial._shift_matters
    return np.array(scores), shift_matters

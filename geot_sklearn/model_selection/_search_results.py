"""A search's ``cv_results_``, and what it warns of."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._evaluation._out_of_fold import OutOfFold
from geot_sklearn.model_selection._evaluation._uncertainty import groupings, ratio_error

_DOUBT = 1.0  # standard errors by which the pooled choice must trail, to be warned of
_NOTICEABLE = 0.02  # and the least share of the error


def failures_of(grid: list[dict[str, Any]], predicted: list[list[OutOfFold]]) -> list[str]:
    """Return each candidate's first failure, or ""; warn once of each cause."""
    failures = []
    causes: dict[str, list[str]] = {}
    for params, repeats in zip(grid, predicted, strict=True):
        starts = np.cumsum([0, *(len(each.log) for each in repeats)])
        found = [
            (start + fold, cause)
            for start, each in zip(starts, repeats, strict=False)
            for fold, cause in each.failures
        ]
        failures.append("fold {}: {}".format(*found[0]) if found else "")
        if found:
            causes.setdefault(failures[-1], []).append(str(params))
    notes = []
    for cause, (first, *others) in causes.items():
        more = f" and {len(others)} more" if others else ""
        notes.append(f"{first}{more} failed in {cause}")
    if all(failures):
        raise ValueError("No candidate could be fitted. " + " ".join(notes[:3]))
    for note in notes:
        warn(note, FitFailedWarning)
    return failures


def parameter_columns(grid: list[dict[str, Any]]) -> dict[str, Any]:
    """Return ``params``, and a masked array for each parameter."""
    results: dict[str, Any] = {"params": grid}
    for name in dict.fromkeys(name for params in grid for name in params):
        given = {index: params[name] for index, params in enumerate(grid) if name in params}
        numeric = all(isinstance(value, numbers.Real) for value in given.values())
        kind = np.array(list(given.values())).dtype if numeric else object
        column = results[f"param_{name}"] = np.ma.masked_all(len(grid), kind)
        for index, value in given.items():
            column[index] = value
    return results


def summary(name: str, values: Floats) -> dict[str, Any]:
    """Return the columns for values of shape (candidate, fold)."""
    with np.errstate(invalid="ignore"):  # an infinite error_score has no spread
        results = {f"mean_{name}": values.mean(axis=1), f"std_{name}": values.std(axis=1)}
    if name.endswith("score"):
        results |= {f"split{fold}_{name}": each for fold, each in enumerate(values.T)}
    return results


def ranks(scores: Floats) -> Any:
    """Rank from the best score; NaN comes last."""
    return rankdata(np.where(np.isnan(scores), np.inf, -scores), "min").astype(np.int32)


def check_flattery(grid: list[dict[str, Any]], best: int, influence: dict[int, Floats]) -> None:
    """Warn if the pooled winner clearly trails another on the local error, fold by fold."""
    rival = min(influence, key=lambda index: influence[index].sum())
    ours, theirs = influence[best], influence[rival]
    if ours.sum() <= 0:
        return
    lead = 1 - theirs.sum() / ours.sum()
    if lead > _NOTICEABLE and lead > _DOUBT * ratio_error(theirs, ours, groupings(len(ours))):
        warn(
            f"Pooling flatters {grid[best]}: errors from different folds cancel in the pooled "
            f"score, as they will not on new data. Fold by fold, {grid[rival]} has "
            f"{lead:.0%} less local error. Tune on that, with SpatialSearchCV."
        )

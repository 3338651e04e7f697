"""Comparing models on the same folds."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.utils import check_random_state

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._comparing._comparison import FAILURE_COLUMNS, Comparison
from geot_sklearn.model_selection._comparing._judge import Judge
from geot_sklearn.model_selection._fitting._data import Data, checked_target, located
from geot_sklearn.model_selection._fitting._out_of_fold import Pooled, pool
from geot_sklearn.model_selection._splitters._folds import (
    as_splitter,
    fold_of_row,
    make_folds,
    reseeded,
)
from geot_sklearn.space._labels import labels_of


def compare_models(
    models: Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    coords: Any = None,
    crs: Any = None,
    cv: Any = 10,
    n_repeats: int = 1,
    groups: Any = None,
    ids: Any = None,
    cost: Any = "distance",
    penalty: Any = None,
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> Comparison:
    """Cross-validate models on the same folds, and score their pooled predictions.

    A model that fails in any fold is warned of and listed in ``failures``. It gets no
    scores and cannot win; the other models' results are kept.

    Parameters
    ----------
    models : dict
        Regressors, by name.
    X, y, coords, crs, cv, groups, ids, n_jobs
        As in `cross_val_ot`.
    n_repeats : int, default 1
        How often to run it all. The first run keeps the seeds that the models and the
        splitter have; every other run gives both new ones.
    penalty : "max", "low", float or array, optional
        Adds the column ``ot``, the error at this penalty, and ranks by it instead of
        by ``ot_max``.
    cost, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    random_state : int or RandomState, optional
        Seeds all that has no seed of its own. The one used is kept in ``settings``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from geot_sklearn import compare_models
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import LinearRegressor, SARRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> models = {"LR": LinearRegressor(), "SAR": SARRegressor()}
    >>> comparison = compare_models(models, X, y, coords=["X", "Y"], random_state=0)
    >>> list(comparison.table.columns)
    ['rmse', 'r2', 'bias', 'moran_i', 'ot_low', 'ot_max']
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(
            "models must map names to estimators, as in {'LR': LinearRegressor()}."
        )
    options = Options(
        cost,
        "max" if penalty is None else penalty,
        rescale,
        normalize,
        negative,
        rtol,
        max_memory,
    )
    metric = RowMetric(options, coords, crs, ids)
    observed, sites = checked_target(X, y), metric.sites(X, y)
    models = {name: located(model, metric) for name, model in models.items()}
    seeds = _seeds(random_state, check_count(n_repeats, "n_repeats"))
    splitter = as_splitter(cv, seeds[0])

    runs, labels = [], []
    judges: list[Judge] = []
    for repeat, seed in enumerate(seeds):
        own = reseeded(splitter, seed, keep_own=not repeat)
        folds = make_folds(own, X, y, groups, sites.locations)
        runs += [(_reseeded(model, seed, not repeat), folds) for model in models.values()]
        labels.append(fold_of_row(folds, len(observed), splitter))
        tested = np.flatnonzero(labels[-1] >= 0)
        same = repeat and np.array_equal(tested, judges[0].rows)
        judges.append(
            judges[0] if same else Judge(options, sites, observed, tested, penalty is not None)
        )
    if n_repeats > 1 and all(np.array_equal(labels[0], other) for other in labels):
        warn(
            "cv gave the same folds in every repeat, so the spread shows the "
            "models' seeds only."
        )

    keys = [(repeat, name) for repeat in range(n_repeats) for name in models]
    pooled = dict(zip(keys, pool(runs, Data(X, y, sites.locations, {}), n_jobs), strict=True))
    failures = _report_failures(pooled)
    sound = [key for key in keys if key[1] not in set(failures["model"])]
    tasks = [
        partial(judges[repeat].score, pooled[repeat, name].predictions, not repeat)
        for repeat, name in sound
    ]
    scored = dict(zip(sound, run_all(tasks, n_jobs, "Scoring"), strict=True))

    index = labels_of(y) if labels_of(X) is None else labels_of(X)
    settings = {"cv": splitter, "n_repeats": n_repeats, "random_state": seeds[0]}
    return Comparison(
        judges[0],
        scored,
        predictions=pd.DataFrame({name: pooled[0, name].predictions for name in models}, index),
        folds=pd.Series(labels[0], index, name="fold"),
        failures=failures,
        settings={name: repr(value) for name, value in settings.items()}
        | {f"model {name}": " ".join(repr(model).split()) for name, model in models.items()},
    )


def _seeds(random_state: Any, count: int) -> list[int]:
    if random_state is None:
        random_state = int(np.random.default_rng().integers(2**31 - 1))
    elif not isinstance(random_state, numbers.Integral):
        random_state = check_random_state(random_state).randint(2**31 - 1)
    later = np.random.RandomState(int(random_state)).randint(2**31 - 1, size=count - 1)
    return [int(random_state), *later.tolist()]


def _reseeded(model: Any, seed: int, keep_own: bool) -> Any:
    """Clone a model with this seed in all its parts, and in the splitters that they hold."""
    model, changes = clone(model), {}
    for name, value in model.get_params().items():
        last = name.rpartition("__")[2]
        if last == "random_state" and (value is None or not keep_own):
            changes[name] = seed
        elif last == "cv" and hasattr(value, "get_n_splits"):
            changes[name] = reseeded(value, seed, keep_own=keep_own)
    return model.set_params(**changes)


def _report_failures(pooled: dict[tuple[int, str], Pooled]) -> pd.DataFrame:
    rows = [
        (name, repeat, *failure)
        for (repeat, name), each in pooled.items()
        for failure in each.failures
    ]
    failures = pd.DataFrame(rows, columns=FAILURE_COLUMNS)
    notes = [
        f"The model {name!r} failed in fold "
        f"{fold}{f' of repeat {repeat}' * bool(repeat)}: {cause}"
        for name, repeat, fold, cause in failures.drop_duplicates("model").itertuples(False)
    ]
    if len(notes) == len({name for _, name in pooled}):
        raise ValueError("No model could be fitted. " + " ".join(notes))
    for note in notes:
        warn(note, FitFailedWarning)
    return failures

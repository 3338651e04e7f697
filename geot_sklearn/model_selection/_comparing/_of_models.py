"""Comparing models on the same folds."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.exceptions import FitFailedWarning

from geot_sklearn._common._checks import check_count, preview
from geot_sklearn._common._types import (
    CV,
    Column,
    Columns,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Negative,
    Normalize,
    Penalty,
    Reach,
    Rescale,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._coords import resolve_coords
from geot_sklearn._routing._data import LocatedData
from geot_sklearn._routing._params import with_groups
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import as_weights
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._response import ClassLabel
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._comparing._baselines import baseline_name, training_mean
from geot_sklearn.model_selection._comparing._classes import (
    ResponseMethod,
    as_presence,
    wants_probabilities,
)
from geot_sklearn.model_selection._comparing._comparison import FAILURE_COLUMNS, Comparison
from geot_sklearn.model_selection._comparing._pooled_scores import (
    PooledScorer,
    accuracies,
    score_all,
)
from geot_sklearn.model_selection._comparing._repeats import Split, reseeded_model, split_all
from geot_sklearn.model_selection._comparing._sample import Sample, name_of, read_times
from geot_sklearn.model_selection._comparing._scope import Scope, describe_folds
from geot_sklearn.model_selection._comparing._scoring import Predictions, RankingOptions, rank
from geot_sklearn.model_selection._comparing._settings import one_line
from geot_sklearn.model_selection._evaluation._criterion import Criterion
from geot_sklearn.model_selection._evaluation._out_of_fold import (
    OutOfFold,
    amounts_observed,
    predict_out_of_fold,
)
from geot_sklearn.space._columns import n_rows, names_columns, select_columns
from geot_sklearn.space._labels import labels_of


def compare_models(
    models: Mapping[Any, Estimator],
    X: Features,
    y: Values,
    *,
    coords: Coords | None = None,
    crs: CRSLike | None = None,
    cv: CV = 10,
    n_repeats: int = 1,
    groups: Values | None = None,
    ids: Column | None = None,
    cost: Cost = "distance",
    penalty: Penalty | None = None,
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    n_jobs: int | None = None,
    random_state: Seed = None,
    reach: Reach = "auto",
    sample_weight: Values | None = None,
    time: Columns | Values | None = None,
    baseline: Estimator | str | None = None,
    params: Mapping[Any, Any] | None = None,
    response_method: ResponseMethod = "predict",
    scope: Scope = "auto",
    criterion: Criterion = "auto",
    pos_label: ClassLabel = None,
) -> Comparison:
    """Cross-validate models on the same folds, and say which to choose.

    They are ranked by the local OT error of each fold, or for rare events by the kernel error,
    against a baseline that predicts the training mean. A model that fails in any fold is
    warned of and listed in ``failures``. It gets no scores and cannot win; the other models'
    results are kept.

    Parameters
    ----------
    models : dict
        Estimators, by name.
    X, y, coords, crs, cv, groups, ids, n_jobs
        As in `cross_val_ot`. ``cv`` may also be `Repeated`.
    n_repeats : int, default 1
        How often to run it all. The first run keeps the seeds that the models and the
        splitter have; every other run gives both new ones.
    penalty : "max", "low", float or array, optional
        Adds the column ``ot`` to ``table``, the pooled error at this penalty, which
        ``best()`` then goes by instead of ``ot_max``. It has no say in the ranking.
    cost, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    random_state : int or RandomState, optional
        Seeds all that has no seed of its own. The one used is kept in ``settings``.
    reach : "auto" or float, default "auto"
        As in `~geot_sklearn.local_ot_error`; one value serves all folds and models.
    sample_weight : array-like of shape (n,), optional
        How often each row counts in all scores, and in the training mean. To fit with
        weights as well, put them in ``params``.
    time : columns of X, or a value for each row, optional
        For panels: errors at different times then cannot cancel in the ranking, and the
        standard errors allow for neighbouring times. By default that of a `SpaceTimeSplit`.
    baseline : estimator or str, optional
        What to beat, in place of the training mean: an estimator, or a name in ``models``.
    params : dict, optional
        Passed to every model's ``fit``; values with one entry for each row are split.
        Or such a dict for each model that needs one, by the model's name.
    response_method : {"predict", "predict_proba"}, default "predict"
        With the second, the models are classifiers of two classes, and their probabilities
        are scored.
    scope : {"auto", "here", "elsewhere"}, default "auto"
        The question that the standard errors and ties answer: which model is better within
        the sampled area, or in other areas. "auto" follows the folds, and is "elsewhere" if
        they keep the test rows away from the training rows, as blocks and buffers do.
    criterion : {"auto", "local", "kernel"}, default "auto"
        Rank by `~geot_sklearn.local_ot_error` or by `~geot_sklearn.kernel_error`. "auto"
        takes the second for probabilities, and for targets so rare or heavy-tailed that the
        first would reward predicting too little.
    pos_label : label, optional
        The class whose probability is scored. By default the greater of the two.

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
    >>> comparison.recommend()
    'SAR'
    >>> list(comparison.table.columns)
    ['rmse', 'r2', 'bias', 'moran_i', 'ot_low', 'ot_max']
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(
            "models must map names to estimators, as in {'LR': LinearRegressor()}."
        )
    priced = "max" if penalty is None else penalty
    options = Options(cost, priced, rescale, normalize, negative, rtol, max_memory)
    params, groups = with_groups(_checked(params), groups)
    rule = RankingOptions(reach, scope, criterion, n_jobs)
    own_params = _params_by_model(params, models)
    if not (probabilities := wants_probabilities(response_method, pos_label)):
        _warn_of_classifiers(models)
    if not (baseline is None or hasattr(baseline, "fit") or _names_one(baseline, models)):
        raise ValueError(
            "baseline must be an estimator, such as DummyRegressor(), or the name of one of "
            f"the models: {preview(models)}."
        )
    coords, crs = resolve_coords(X, coords, crs, [list(models.values()), cv])
    observed, positive, complement = amounts_observed(X, y, response_method), None, False
    if probabilities:  # the folds give those of the greater class, which may be the other one
        present, positive = as_presence(np.asarray(y), "y", pos_label)
        observed, complement = present, not np.array_equal(present, observed)
    sites = RowMetric(options, coords, crs, ids).sites(X, y)
    size, labels = len(observed), labels_of(y) if labels_of(X) is None else labels_of(X)
    count = check_count(n_repeats, "n_repeats")
    splitter, splits = split_all(cv, X, y, groups, sites.locations, count, random_state)
    sample = Sample(
        observed,
        sites,
        pd.RangeIndex(size) if labels is None else labels,
        name_of(y),
        as_weights(sample_weight, labels, size),
        **read_times(_time_of_rows(time, splitter, X), size, labels),
        groups=None if groups is None else pd.factorize(np.ravel(groups), False, False)[0],
        probabilities=probabilities,
        weight_name=name_of(sample_weight, "weight"),
        positive_class=positive,
    )
    scorers = _pooled_scorers(options, sample, splits, penalty is not None)
    data = LocatedData(X, y, sites.locations, {}, coords)

    def predict(runs: list[tuple[Any, ...]], strict: bool = False) -> list[OutOfFold]:
        found = predict_out_of_fold(runs, data, n_jobs, method=response_method, strict=strict)
        return [
            each._replace(predictions=1 - each.predictions) if complement else each
            for each in found
        ]

    if baseline is None:
        references = [training_mean(sample, each.folds) for each in splits]
    elif not isinstance(baseline, str):
        folds = [(reseeded_model(baseline, each), each.folds) for each in splits]
        references = [each.predictions for each in predict(folds, strict=True)]
    fits = {
        (repeat, name): (reseeded_model(model, split), split.folds, own_params[name])
        for repeat, split in enumerate(splits)
        for name, model in models.items()
    }
    out_of_fold = dict(zip(fits, predict(list(fits.values())), strict=True))
    failures = _report_failures(out_of_fold)
    sound = [name for name in models if name not in set(failures["model"])]
    if isinstance(baseline, str):
        if baseline not in sound:
            raise ValueError(f"baseline={baseline!r} failed, so there is nothing to beat.")
        references = [
            out_of_fold[repeat, baseline].predictions for repeat in range(len(splits))
        ]

    repeats = [
        Predictions(
            scorers[repeat].problem,
            split.fold_of_row,
            {name: out_of_fold[repeat, name].predictions for name in sound},
            (baseline_name(baseline), references[repeat]),
        )
        for repeat, split in enumerate(splits)
    ]
    runs = {
        (repeat, name): (scorers[repeat], predictions)
        for repeat, each in enumerate(repeats)
        for name, predictions in each.models.items()
    }
    first, places = splits[0], sample.place_points(scorers[0].problem)
    mapped = sites.locations is not None
    design = describe_folds(first.folds, first.fold_of_row, *places, mapped, splitter)
    settings = {"cv": splitter, "n_repeats": len(splits), "random_state": first.seed}
    settings |= {f"model {name}": model for name, model in models.items()}
    settings |= {"baseline model": baseline} if hasattr(baseline, "fit") else {}
    return Comparison(
        sample,
        scorers[0].problem,
        scorers[0].rows,
        rank(sample, list(models), repeats, places, design, rule),
        accuracies(runs),
        partial(score_all, runs, n_jobs),
        predictions={name: out_of_fold[0, name].predictions for name in models},
        folds=splits[0].fold_of_row,
        failures=failures,
        settings={name: one_line(value) for name, value in settings.items()},
    )


def _names_one(name: Any, models: Mapping[Any, Any]) -> bool:
    return isinstance(name, str) and name in models


def _checked(params: Any) -> Mapping[Any, Any] | None:
    if not isinstance(params, Mapping | None):
        raise ValueError("params must be a dict, as in {'sample_weight': weights}.")
    return params


def _params_by_model(
    params: Mapping[Any, Any], models: Mapping[Any, Any]
) -> dict[Hashable, dict[str, Any]]:
    own = [key for key in params if key in models and isinstance(params[key], Mapping)]
    if own and len(own) < len(params):
        raise ValueError(
            f"params has a dict for the model {own[0]!r}, so all its keys must name models, "
            f"which {preview(key for key in params if key not in own)} does not."
        )
    return {name: dict(params.get(name, {}) if own else params) for name in models}


def _warn_of_classifiers(models: Mapping[Any, Any]) -> None:
    tagged = {name: each for name, each in models.items() if hasattr(each, "__sklearn_tags__")}
    if names := [name for name, model in tagged.items() if is_classifier(model)]:
        warn(
            f"The hard labels of {preview(names)} are scored as if they were amounts. To "
            "score a classifier's probabilities, pass response_method='predict_proba'."
        )


def _time_of_rows(time: Any, cv: Any, X: Any) -> Any:
    while time is None and cv is not None:  # a splitter may wrap one that runs through time
        time, cv = getattr(cv, "time", None), getattr(cv, "cv", None)
    if time is None or np.shape(time)[:1] == (n_rows(X),) or not names_columns(time):
        return time
    return select_columns(X, time, "time")


def _pooled_scorers(
    options: Options, sample: Sample, splits: list[Split], own_penalty: bool
) -> list[PooledScorer]:
    """Return a scorer for each repeat; those that test the same rows share one."""
    scorers: list[PooledScorer] = []
    for split in splits:
        rows = np.flatnonzero(split.fold_of_row >= 0)
        same = scorers and np.array_equal(rows, scorers[0].rows)
        scorers.append(scorers[0] if same else PooledScorer(options, sample, rows, own_penalty))
    return scorers


def _report_failures(out_of_fold: dict[tuple[int, Hashable], OutOfFold]) -> pd.DataFrame:
    rows = [
        (name, repeat, *failure)
        for (repeat, name), each in out_of_fold.items()
        for failure in each.failures
    ]
    failures = pd.DataFrame(rows, columns=FAILURE_COLUMNS)
    first, notes = failures.drop_duplicates("model"), []
    for cause, alike in first.groupby("cause", sort=False):
        _, repeat, fold, _ = alike.iloc[0]
        subject = "The models" if len(alike) > 1 else "The model"
        where = f"fold {fold} of repeat {repeat}" if repeat else f"fold {fold}"
        notes.append(
            f"{subject} {preview(alike['model'], len(alike))} failed in {where}: {cause}"
        )
    if len(first) == len({name for _, name in out_of_fold}):
        raise ValueError("No model could be fitted. " + " ".join(notes))
    for note in notes:
        warn(note, FitFailedWarning)
    return failures

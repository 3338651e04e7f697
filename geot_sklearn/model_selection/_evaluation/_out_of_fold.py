"""Out-of-fold predictions: one vector for each estimator, from all its folds."""

from __future__ import annotations

import itertools
import re
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from geot_sklearn._common._checks import as_vector, check_choice
from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._data import LocatedData, check_rows, checked_target
from geot_sklearn._routing._setup import Needs
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._unusable import describe_gaps, describe_text

Method: TypeAlias = Literal["predict", "predict_proba"]


class Failure(NamedTuple):
    """Why an estimator gave no predictions for a fold."""

    fold: int
    cause: str


class OutOfFold(NamedTuple):
    """One estimator's out-of-fold predictions, NaN where there are none.

    ``log`` has a row for each fold: the seconds to fit and to predict, and what
    ``on_training`` returned.
    """

    predictions: Floats
    failures: list[Failure]
    log: Floats

    @property
    def seconds(self) -> float:
        """The mean time to fit."""
        return float(self.log[:, 0].mean())


def amounts_observed(X: Any, y: Any, method: Method) -> Floats:
    """Return what the out-of-fold answers of a method are to be compared with."""
    check_choice(method, "response_method", ("predict", "predict_proba"))
    if method == "predict":
        return checked_target(X, y)
    check_rows(X, y)
    return as_vector(np.asarray(y) == _second_class(y, [method]), "y")


def check_method(estimator: Any, method: Method) -> None:
    """Warn that a classifier is about to be scored by its labels."""
    if (
        method == "predict"
        and hasattr(estimator, "__sklearn_tags__")
        and is_classifier(estimator)
    ):
        warn(
            "This scores a classifier's hard labels. To score its probabilities, give "
            "response_method='predict_proba'."
        )


def in_repeats(folds: list[Fold], size: int, most: float = np.inf) -> list[list[Fold]]:
    """Cut the folds, in their order, into repeats: a new one whenever a row is tested again.

    Once there are ``most`` repeats, the last one takes all the remaining folds.
    """
    repeats: list[list[Fold]] = [[]]
    tested = np.zeros(size, dtype=bool)
    for fold in folds:
        if len(repeats) < most and tested[fold[1]].any():
            repeats.append([])
            tested[:] = False
        repeats[-1].append(fold)
        tested[fold[1]] = True
    return repeats


def predict_out_of_fold(
    runs: Sequence[tuple[Any, ...]],
    data: LocatedData,
    n_jobs: int | None,
    *,
    strict: bool = False,
    method: str | Sequence[str] = "predict",
    on_training: Callable[[Indices, Floats], float] | None = None,
) -> list[OutOfFold]:
    """Fit each estimator on each of its folds. Failures are recorded, unless ``strict``.

    A run is an estimator, its folds, and perhaps fit parameters of its own. Of several
    methods, each estimator uses the first that it has. Probabilities and decisions are
    those for the second of two classes. ``on_training`` is given each fold's training
    rows, and the predictions for them.
    """
    methods = [method] if isinstance(method, str) else list(method)
    positive = None if methods == ["predict"] else _second_class(data.y, methods)
    answer, tasks = partial(_amounts, methods, positive), []
    for estimator, folds, *params in runs:
        own = replace(data, params=params[0] or {}) if params else data
        task = partial(_predict_fold, estimator, own, answer, on_training, strict)
        tasks += [partial(task, fold, number) for number, fold in enumerate(folds)]
    # Lists of models tend to end with the slowest, on which no worker should be left alone.
    order = slice(None, None, 1 if n_jobs in (None, 1) else -1)
    outcomes, results = iter(run_all(tasks[order], n_jobs, "Fitting")[order]), []
    heard: dict[str, tuple[str, type[Warning]]] = {}
    for estimator, folds, *_ in runs:
        own_outcomes = list(itertools.islice(outcomes, len(folds)))
        _check_same_columns(estimator, own_outcomes)
        predictions, failures = np.full(n_rows(data.X), np.nan), []
        for (_, test), outcome in zip(folds, own_outcomes, strict=True):
            if isinstance(outcome.result, Failure):
                failures.append(outcome.result)
            else:
                predictions[test] = outcome.result
            for message, category in outcome.warnings:
                text = f"{type(estimator).__name__}: {message}"
                # Each fold may say the same with other numbers.
                heard.setdefault(re.sub(r"\d+", "", text), (text, category))
        log = np.array([outcome.log for outcome in own_outcomes])
        results.append(OutOfFold(predictions, failures, log))
    for text, category in heard.values():
        warn(text, category)
    return results


class _FoldOutcome(NamedTuple):
    """What came of one fold. ``needs`` are the columns that the estimator asked for."""

    result: Floats | Failure
    log: Floats
    warnings: list[tuple[str, type[Warning]]]
    needs: Needs | None


def _check_same_columns(estimator: Any, outcomes: list[_FoldOutcome]) -> None:
    if len({outcome.needs for outcome in outcomes} - {None}) > 1:
        raise ValueError(
            f"{type(estimator).__name__} needs the coordinates or the geometry in some folds "
            "only, so the folds would test different models. Have it read them in every fit."
        )


def _predict_fold(
    estimator: Any,
    data: LocatedData,
    answer: Callable[[Any, LocatedData, Indices], Floats],
    on_training: Callable[[Indices, Floats], float] | None,
    strict: bool,
    fold: Fold,
    number: int,
) -> _FoldOutcome:
    needs = None
    outcome: Floats | Failure
    start, log = time.perf_counter(), np.array([0.0, 0.0, np.nan])
    # Recording is not safe among threads; there, warnings go out directly.
    alone = threading.current_thread() is threading.main_thread()
    with warnings.catch_warnings(record=True) if alone else nullcontext([]) as caught:
        try:
            fitted = data.fit(estimator, fold[0])
            log[0], needs = time.perf_counter() - start, fitted.needs
            outcome = answer(fitted, data, fold[1])
            log[1] = time.perf_counter() - start - log[0]
            if on_training is not None:
                log[2] = on_training(fold[0], answer(fitted, data, fold[0]))
        except Exception as error:
            if strict:
                fault = _fault_of_X(error, data.X)
                failure = ValueError(fault) if fault else error
                failure.add_note(f"{type(estimator).__name__} failed in fold {number}.")
                raise failure  # noqa: B904
            outcome = Failure(number, cause_of(error, data.X))
    heard = [(str(each.message), each.category) for each in caught]
    return _FoldOutcome(outcome, log, heard, needs)


def _amounts(
    methods: list[str], positive: Any, fitted: Any, data: LocatedData, rows: Indices
) -> Floats:
    """Return one number for each row."""
    method = next((name for name in methods if hasattr(fitted, name)), methods[0])
    answers = data.predict(fitted, rows, method)
    if method == "predict_proba":  # the training rows may have had one class only
        answers = np.asarray(answers)[:, np.asarray(fitted.classes_) == positive].sum(axis=1)
    elif method == "predict" and positive is not None and is_classifier(fitted):
        answers = np.asarray(answers) == positive
    values = as_vector(answers, "The prediction")
    if len(values) != len(rows):
        raise ValueError(f"{len(values)} values were predicted for {len(rows)} rows.")
    return values


def _second_class(y: Any, methods: list[str]) -> Any:
    if (absent := pd.isna(np.asarray(y))).any():
        raise ValueError(f"y has no class at row {absent.argmax()}. Drop such rows first.")
    classes = np.unique(np.asarray(y))
    if len(classes) != 2 and "predict" not in methods:
        raise ValueError(f"{methods[0]} needs two classes in y, but it has {len(classes):,}.")
    return classes[1] if len(classes) == 2 else None


def cause_of(error: Exception, X: Any) -> str:
    """Put a failure in one line, the same for every fold and model if X is at fault."""
    return _fault_of_X(error, X) or f"{type(error).__name__}: {' '.join(str(error).split())}"


def _fault_of_X(error: Exception, X: Any) -> str:
    """Say where in all of X the gaps or the text are, if the error is about them."""
    said = str(error)
    if re.search(r"Input (X )?contains (NaN|inf)|X has missing values|NAType", said):
        return describe_gaps(X)
    if re.search(
        r"convert string to float|X has text|Invalid columns:|bad pandas dtypes", said
    ):
        return describe_text(X)
    return ""

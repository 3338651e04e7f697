"""Calling an estimator that has been set up, with proxies in the places of its parts."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline

from geot_sklearn._common._types import Indices
from geot_sklearn._routing._binding import replace_proxies
from geot_sklearn._routing._cv_proxies import ScorerProxy, SplitterProxy
from geot_sklearn._routing._estimators import forget_row_numbers, tracker_after_fit
from geot_sklearn._routing._params import of_rows
from geot_sklearn._routing._protocol import (
    as_geometry,
    is_estimator,
    is_own_model,
    takes_geometry,
)
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._setup import Role, Setup
from geot_sklearn._routing._tables import as_numbers, numbered, take, width
from geot_sklearn._routing._tracking import Call, NumberTracker, ValueTracker
from geot_sklearn.space._columns import Placed
from geot_sklearn.space._labels import labels_of

_MANY_ROWS = 16  # with as many, no reordering goes unnoticed in one random shuffle


def insert_proxies(setup: Setup, make: Callable[[Any, Role], Any]) -> None:
    """Put proxies in the places of the parts that have roles, and of ``cv`` and ``scoring``."""

    def proxied(value: Any, role: Role) -> Any:
        if type(value) in (list, tuple):
            return type(value)(proxied(item, role) for item in value)
        if type(value) is dict:
            return {key: proxied(item, role) for key, item in value.items()}
        return make(value, role) if is_estimator(value) else value

    estimator, roles = setup.estimator, setup.roles
    if isinstance(estimator, Pipeline):
        estimator.steps = [
            (name, make(step, roles[name]) if name in roles else step)
            for name, step in estimator.steps
        ]
    elif setup.tracker is not None and roles:
        params = estimator.get_params(deep=False)
        for name, role in roles.items():
            setattr(estimator, name, proxied(params[name], role))
        if hasattr(params.get("cv"), "get_n_splits"):
            estimator.cv = SplitterProxy(params["cv"], setup.tracker)
        if "scoring" in params and list(roles) != ["cv"]:
            estimator.scoring = _proxied_scoring(params["scoring"], setup)


def fit(setup: Setup, method: str, X: Any, y: Any, params: Any, rows: RowLocations) -> Any:
    """Fit the estimator of a setup, which then holds it, and return the method's result."""
    X = setup.prepare(X)
    X = numbered(X) if isinstance(setup.tracker, NumberTracker) else X
    call = Call(rows, X, y, fitting=True)
    if setup.roles and isinstance(setup.tracker, ValueTracker):
        _note_plain_folds(setup.estimator, call)
    setup.estimator, result = _call(setup, method, call, (y,), params)
    finish(setup, width(X))
    return result


def finish(setup: Setup, fitted_width: int | None) -> None:
    """Make a fitted estimator forget its training rows, and the proxies it is done with."""
    if not setup.roles:
        return
    estimator, tracker = setup.estimator, tracker_after_fit(setup.estimator)

    def release(proxy: Any) -> Any:
        if isinstance(proxy, ScorerProxy):
            still_used = hasattr(estimator, "scorer_")  # a search scores again later
        else:
            still_used = not isinstance(proxy, SplitterProxy) and proxy.setup is not None
        return proxy.bound(None, tracker) if still_used else proxy.inner

    if isinstance(setup.tracker, NumberTracker) and fitted_width is not None:
        forget_row_numbers(estimator, fitted_width)
    setup.estimator, setup.tracker = replace_proxies(estimator, release), tracker


def respond(
    setup: Setup,
    method: str,
    X: Any,
    target: tuple[Any, ...],
    params: Any,
    rows: RowLocations | None,
) -> Any:
    """Call a method of a fitted estimator, and test any order of rows that was assumed.

    ``rows`` is None if no part has a use for the locations.
    """
    call = Call(
        RowLocations(X, None, None) if rows is None else rows, setup.prepare(X), *target
    )
    result = _call(setup, method, call, target, params)[1]
    proved = bool(call.proofs) and all(call.proofs)  # other processes report nothing back
    if not isinstance(setup.tracker, ValueTracker) or proved or rows is None:
        return result

    def answers(order: Indices | None) -> Any:
        again = Call(rows.take(order), take(call.X, order))
        if target:  # a score has no rows, so test the predictions behind it
            return _call(setup, "predict", again, (), {})[1]
        return _call(setup, method, again, (), of_rows(params, len(rows), order))[1]

    first = _as_array(answers(None) if target else result)
    for order in _other_orders(len(rows)):
        if not _agree(first[order], _as_array(answers(order))):
            raise setup.tracker.refusal()
    return result


def _call(
    setup: Setup, method: str, call: Call, target: tuple[Any, ...], params: Any
) -> tuple[Any, Any]:
    """Call a method; return the estimator that it was called on, and the result."""
    estimator, X, locations = setup.estimator, call.X, call.rows.locations
    if setup.roles:
        estimator = replace_proxies(estimator, lambda proxy: proxy.bound(call))
    if setup.takes_locations and is_own_model(estimator):
        X = Placed(X, locations, call.rows.labels)
    elif setup.takes_locations and locations is not None and takes_geometry(estimator, method):
        params = {"geometry": as_geometry(locations, estimator, labels_of(X))} | params
    result = getattr(estimator, method)(X, *target, **params)
    call.finished = True
    return estimator, result


def _other_orders(size: int) -> list[Indices]:
    """Return orders of the rows that change the answers of an estimator that reorders them.

    If a part gets the locations by position, and the rows in another order, a row's answer
    depends on where it stands. No reordering survives both a rotation and a swap.
    """
    rows = np.arange(size)
    if size >= _MANY_ROWS:
        return [np.random.default_rng(0).permutation(size)]
    if size > 2:
        return [np.roll(rows, 1), np.r_[1, 0, rows[2:]]]
    return [rows[:1]] if size == 2 else []


def _as_array(result: Any) -> Any:
    result = result[0] if isinstance(result, tuple) else result  # as with return_std
    return result.toarray() if sparse.issparse(result) else np.asarray(result)


def _agree(first: Any, second: Any) -> bool:
    if first.dtype.kind != "f" or first.shape != second.shape:
        return np.array_equal(first, second)
    finite = as_numbers(first[np.isfinite(first)])
    spread = float(np.ptp(finite)) if finite.size else 0.0
    rounding = 100 * float(np.finfo(first.dtype).eps)
    return np.allclose(first, second, rounding, 1e-6 * spread, equal_nan=True)


def _proxied_scoring(scoring: Any, setup: Setup) -> Any:
    assert setup.tracker is not None
    if isinstance(scoring, dict):
        return {name: _proxied_scoring(each, setup) for name, each in scoring.items()}
    by_value = not isinstance(setup.tracker, NumberTracker) and "estimator" in setup.roles
    if isinstance(scoring, str) and by_value:
        scoring = get_scorer(scoring)  # a prediction has no y to tell its rows by
    return ScorerProxy(scoring, setup.tracker) if callable(scoring) else scoring


def _note_plain_folds(estimator: Any, call: Call) -> None:
    """Note the folds of a ``cv`` that is no splitter, and so is the same at every call."""
    cv = getattr(estimator, "cv", "none")
    if cv is None or isinstance(cv, list | tuple | numbers.Integral):
        rows = np.arange(len(call.rows))
        try:
            splitter = check_cv(cv, call.y, classifier=is_classifier(estimator))
            call.folds.extend(
                rows[part] for fold in splitter.split(rows, call.y) for part in fold
            )
        except (ValueError, IndexError):  # the estimator will say what is wrong with them
            call.folds.clear()

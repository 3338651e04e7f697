"""Taking the locations round the transformers of a pipeline."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from geot_sklearn._routing._parts import (
    coordinate_columns,
    has_model,
    namers,
    takers,
)
from geot_sklearn._routing._protocol import is_estimator, parts
from geot_sklearn._routing._rows import RowLocations, as_keys
from geot_sklearn._routing._setup import Plan, Role
from geot_sklearn._routing._tables import width
from geot_sklearn._routing._tracking import Trail, Values
from geot_sklearn.space._columns import UsesLocations, column_names, names_columns
from geot_sklearn.space._geometry import geometry_columns


def pipeline_plans(pipeline: Any, X: Any, atlas: RowLocations) -> Iterator[Plan]:
    """Yield the ways to fit a pipeline, in the order in which to try them.

    1. As written, if its models name their coordinates: it may deliver them intact.
    2. On the features alone.
    3. On all of X, for a transformer that asks for the coordinates or the shapes.
    """
    behind = takers([step for _, step in _steps(pipeline)[1:]], X, atlas)
    coordinates = coordinate_columns(behind, X, atlas) if has_model(behind) else []
    shapes = bool(geometry_columns(X))
    passed = {"transformed": True} | ({"columns": tuple(coordinates)} if coordinates else {})
    if namers(behind):
        yield _plan(clone(pipeline), X, atlas, passed, shapes=shapes, trial=True)

    def fresh() -> Any:
        copy = clone(pipeline)
        for part in namers(takers([step for _, step in _steps(copy)[1:]], X, atlas)):
            part.coords = None
        return copy

    def features_alone() -> Plan:
        copy = fresh()
        first, changes = _first(copy), {"columns": ()} if coordinates else passed
        if isinstance(first, ColumnTransformer) and (coordinates or counts_columns(first)):
            _leave_out(first, X, coordinates, derive=not namers(behind))
            return _plan(copy, X, atlas, changes, shapes=shapes)
        return _plan(copy, X, atlas, changes, dropped=coordinates)

    whole = _plan(fresh(), X, atlas, passed, shapes=shapes)
    if not coordinates and not shapes:
        yield whole
    elif not _must_stay_whole(pipeline):
        yield from (features_alone(), whole)
    else:
        yield whole
        if not coordinates and shapes_come_last(X):
            yield features_alone()


def counts_columns(estimator: Any) -> bool:
    """Tell whether a part picks columns by position, which shift if any are dropped."""
    return any(_by_position(part) for part in parts(estimator))


def shapes_come_last(X: Any) -> bool:
    """Tell whether the shapes can be dropped without shifting another column."""
    shapes = geometry_columns(X)
    return list(X.columns[-len(shapes) :]) == shapes


def _plan(
    pipeline: Any, X: Any, atlas: RowLocations, changes: dict[str, Any], **how: Any
) -> Plan:
    plan, steps = Plan(pipeline, **how), _steps(pipeline)
    name = type(pipeline).__name__
    samples = any(hasattr(step, "fit_resample") for _, step in steps)  # imbalanced-learn
    trail = Values(name) if samples else Trail(name)
    for position, (key, step) in enumerate(steps):
        found = takers(step, X, atlas)
        if found or (plan.shapes and position == len(steps) - 1):
            expects = [part.coords for part in namers(found)] if plan.trial else []
            plan.roles[key] = Role(trail, changes if position or plan.dropped else {}, expects)
    return plan


def _steps(pipeline: Any) -> list[tuple[str, Any]]:
    return [(name, step) for name, step in pipeline.steps if is_estimator(step)]


def _first(estimator: Any) -> Any:
    """Return the step that X meets first."""
    while isinstance(estimator, Pipeline) and _steps(estimator):
        estimator = _steps(estimator)[0][1]
    return estimator


def _must_stay_whole(pipeline: Any) -> bool:
    """Tell whether a step that cannot be adjusted relies on the columns as they are."""
    first = _first(pipeline)
    return any(
        isinstance(part, FrozenEstimator)
        or (part is not first and _by_position(part))
        or _names_coordinates(part)
        for part in parts(pipeline, lambda part: isinstance(part, ColumnTransformer))
    )


def _names_coordinates(part: Any) -> bool:
    """Tell whether a transformer expects the coordinates, as a FeatureEncoder may."""
    transforms = hasattr(part, "transform") and not isinstance(part, UsesLocations)
    return transforms and names_columns(getattr(part, "coords", None))


def _by_position(part: Any) -> bool:
    def names(keys: Any) -> bool:
        if isinstance(keys, slice):
            return isinstance(keys.start, str) or isinstance(keys.stop, str)
        return callable(keys) or all(isinstance(key, str) for key in np.ravel(keys))

    return isinstance(part, ColumnTransformer) and not all(
        names(keys) for _, _, keys in part.transformers
    )


def _leave_out(transformer: Any, X: Any, coordinates: list[int], *, derive: bool) -> None:
    """Keep the locations out of a ColumnTransformer's branches, without moving a column.

    If ``derive``, a branch that transforms nothing else is meant to make features of them.
    """
    shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
    others = np.delete(np.arange(width(X) or 0), shapes)
    located = [*shapes, *others[coordinates].tolist()]
    branches = []
    for name, step, keys in transformer.transformers:
        positions = _positions(keys, X)
        kept = [position for position in positions if position not in located]
        own = not kept and is_estimator(step) and (derive or set(positions) <= set(shapes))
        branches.append((name, step, keys if own or kept == positions else as_keys(X, kept)))
    transformer.transformers = [*branches, ("the locations", "drop", as_keys(X, located))]


def _positions(keys: Any, X: Any) -> list[int]:
    keys = keys(X) if callable(keys) else keys
    positions = pd.Series(np.arange(width(X) or 0), column_names(X))
    if isinstance(keys, slice):
        named = isinstance(keys.start, str) or isinstance(keys.stop, str)
    else:
        keys = np.ravel(keys).tolist()
        named = any(isinstance(key, str) for key in keys)
    return (positions.loc if named else positions.iloc)[keys].tolist()

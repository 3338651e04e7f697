"""Getting the locations past the transformers of a pipeline."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from geot_sklearn._routing._parts import (
    coordinate_columns,
    forget_coords,
    may_use_locations,
    receivers,
    runs_code_of,
    with_context,
    with_coords,
)
from geot_sklearn._routing._protocol import is_estimator, parts
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._setup import BYPASS, COORDINATES, GEOMETRY, Needs, Role, Setup
from geot_sklearn._routing._tables import as_keys, feature_positions, width, without_shapes
from geot_sklearn._routing._tracking import RowTracker, ValueTracker
from geot_sklearn.space._columns import UsesLocations, column_names, names_columns
from geot_sklearn.space._geometry import geometry_columns

# The modules of scikit-learn whose transformers rescale, mix or drop any column they get.
_ALTERING = (
    "cluster",
    "decomposition",
    "feature_selection",
    "kernel_approximation",
    "manifold",
    "preprocessing",
    "random_projection",
)


def set_up_pipeline(pipeline: Any, X: Any, rows: RowLocations, needs: Needs) -> Setup:
    """Set up the clone of a pipeline, in one of three ways.

    - As written, if its models name their coordinates and the transformers leave those intact.
    - With the coordinates in X, if a transformer relies on them.
    - Otherwise on the features alone, and the models are handed the locations.
    """
    steps, first = [step for _, step in _steps(pipeline)], _first_step(pipeline)
    later = receivers(steps[1:], X, rows)
    coordinates, named = coordinate_columns(later, X, rows), bool(with_coords(later))
    as_written = named and BYPASS not in needs and _may_deliver(steps, X, rows)
    if not as_written:
        forget_coords(steps[1:], X, rows)
    rigid = _relies_on_all_columns(pipeline)
    withheld = [] if as_written or rigid or COORDINATES in needs else coordinates
    setup = Setup(pipeline, GEOMETRY in needs or relies_on_shapes(pipeline, X))
    setup.withheld[COORDINATES] = as_keys(without_shapes(X), withheld)
    hidden = [] if setup.keeps_shapes else geometry_columns(X)
    if not rigid and GEOMETRY not in needs and _picks_by_position(first):
        hidden = geometry_columns(X)
    setup.withheld[GEOMETRY] = hidden
    if isinstance(first, ColumnTransformer) and (
        withheld or (hidden and not rigid and _picks_by_position(first))
    ):
        _leave_out(first, X, withheld, hidden, named)
        setup.keeps_shapes = True
    else:
        setup.dropped = withheld

    changes: dict[str, Any] = {"columns": ()} if withheld else {"transformed": True}
    if coordinates and not withheld:
        changes["columns"] = tuple(coordinates)
    resamples = any(hasattr(step, "fit_resample") for step in steps)  # imbalanced-learn
    in_order = runs_code_of(pipeline, "sklearn", "imblearn") and not resamples
    tracker = (RowTracker if in_order else ValueTracker)(type(pipeline).__name__)
    for position, (key, step) in enumerate(_steps(pipeline)):
        found, is_last = receivers(step, X, rows), position == len(steps) - 1
        if found or with_context(step) or (is_last and setup.keeps_shapes):
            expected = [part.coords for part in with_coords(found) if as_written]
            own_changes = changes if position or setup.dropped else {}
            setup.roles[key] = Role(tracker, own_changes, expected)
    return setup


def relies_on_shapes(estimator: Any, X: Any) -> bool:
    """Tell whether a part was fitted with the geometry, or counts it among the columns."""
    shapes = geometry_columns(X)
    if not shapes:
        return False
    come_last = list(X.columns[-len(shapes) :]) == shapes
    for part in parts(estimator, _starts_with_numbers):
        if isinstance(part, FrozenEstimator):
            seen = set(getattr(part, "feature_names_in_", ())) & set(shapes)
            if seen or may_use_locations(part.estimator):
                return True
        elif _picks_by_position(part) and not (come_last and _counts_from_the_left(part, X)):
            return True
    return False


def _steps(pipeline: Any) -> list[tuple[str, Any]]:
    return [(name, step) for name, step in pipeline.steps if is_estimator(step)]


def _first_step(estimator: Any) -> Any:
    """Return the step that X meets first."""
    while isinstance(estimator, Pipeline) and _steps(estimator):
        estimator = _steps(estimator)[0][1]
    return estimator


def _may_deliver(steps: list[Any], X: Any, rows: RowLocations) -> bool:
    """Tell whether the named coordinates may come through the steps before their model."""
    last = max(p for p, step in enumerate(steps) if with_coords(receivers(step, X, rows)))
    return not any(_alters_every_column(step) for step in steps[:last])


def _alters_every_column(step: Any) -> bool:
    if isinstance(step, Pipeline):
        return any(_alters_every_column(each) for _, each in _steps(step))
    modules = tuple(f"sklearn.{name}" for name in _ALTERING)
    return type(step).__module__.startswith(modules) and not isinstance(
        step, FunctionTransformer | PolynomialFeatures
    )


def _starts_with_numbers(part: Any) -> bool:
    """Tell whether a part is a pipeline whose first step could do nothing with shapes."""
    first = _first_step(part)
    numeric = isinstance(first, PolynomialFeatures) or _imputes(first)
    return isinstance(part, Pipeline) and (numeric or _alters_every_column(first))


def _imputes(step: Any) -> bool:
    return type(step).__module__.startswith("sklearn.impute")


def _relies_on_all_columns(pipeline: Any) -> bool:
    """Tell whether a step that cannot be adjusted relies on the columns as they are."""
    first = _first_step(pipeline)
    return any(
        isinstance(part, FrozenEstimator)
        or (part is not first and _picks_by_position(part))
        or _names_coordinates(part)
        for part in parts(pipeline, lambda part: isinstance(part, ColumnTransformer))
    )


def _names_coordinates(part: Any) -> bool:
    """Tell whether a transformer expects the coordinates, as a FeatureEncoder may."""
    transforms = hasattr(part, "transform") and not isinstance(part, UsesLocations)
    return transforms and names_columns(getattr(part, "coords", None))


def _picks_by_position(part: Any) -> bool:
    return isinstance(part, ColumnTransformer) and not all(
        _are_names(keys) for _, _, keys in part.transformers
    )


def _are_names(keys: Any) -> bool:
    if isinstance(keys, slice):
        return isinstance(keys.start, str) or isinstance(keys.stop, str)
    return callable(keys) or all(isinstance(key, str) for key in np.ravel(keys))


def _counts_from_the_left(transformer: Any, X: Any) -> bool:
    """Tell whether a ColumnTransformer picks the same columns without the last, the shapes."""
    shapes = range(len(feature_positions(X)), X.shape[1])
    for _, _, keys in transformer.transformers:
        if _are_names(keys):
            continue
        if isinstance(keys, slice):
            if min(keys.start or 0, keys.stop or 0) < 0:
                return False
        elif np.asarray(keys).dtype == bool:
            if len(keys) == X.shape[1]:
                return False
        elif any(key < 0 or key in shapes for key in np.ravel(keys).tolist()):
            return False
    return True


def _leave_out(
    transformer: Any, X: Any, coordinates: list[int], shapes: list[Any], named: bool
) -> None:
    """Keep the locations out of a ColumnTransformer's branches, without moving a column.

    A branch that transforms the locations alone makes features of them, and stays. But a
    scaler of the coordinates that a model has ``named`` was only meant to pass them on.
    """
    of_shapes = [X.columns.get_loc(name) for name in shapes]
    located = [*of_shapes, *feature_positions(X)[coordinates].tolist()]
    branches = []
    for name, step, keys in transformer.transformers:
        positions = _positions(keys, X)
        kept = [position for position in positions if position not in located]
        passes_on = not is_estimator(step) or (named and _only_rescales(step))
        stays = kept == positions or not (kept or passes_on)
        branches.append((name, step, keys if stays else as_keys(X, kept)))
    transformer.transformers = [*branches, ("the locations", "drop", as_keys(X, located))]


def _only_rescales(step: Any) -> bool:
    if isinstance(step, Pipeline):
        return all(_only_rescales(each) for _, each in _steps(step))
    identity = isinstance(step, FunctionTransformer) and step.func is None
    return isinstance(step, OneToOneFeatureMixin) or identity or _imputes(step)


def _positions(keys: Any, X: Any) -> list[int]:
    keys = keys(X) if callable(keys) else keys
    positions = pd.Series(np.arange(width(X) or 0), column_names(X))
    keys = keys if isinstance(keys, slice) else np.ravel(keys).tolist()
    return (positions.loc if _are_names(keys) else positions.iloc)[keys].tolist()

"""How each kind of estimator is given its rows, and its parts their locations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sklearn import calibration, compose, ensemble, linear_model, multioutput, pipeline
from sklearn.base import clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags

from geot_sklearn._routing._parts import (
    asks_for_geometry,
    borrows,
    coordinate_columns,
    has_model,
    may_use_locations,
    namers,
    takers,
)
from geot_sklearn._routing._pipelines import (
    counts_columns,
    pipeline_plans,
    shapes_come_last,
)
from geot_sklearn._routing._protocol import is_own_model, parts
from geot_sklearn._routing._rows import RowLocations, as_keys
from geot_sklearn._routing._setup import Plan, Role
from geot_sklearn._routing._tables import width, without_shapes
from geot_sklearn._routing._tracking import Numbers, Trail, Values
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._geometry import geometry_columns

GRIDS = ("param_grid", "param_distributions", "search_spaces")

_STACKS = (ensemble.StackingRegressor, ensemble.StackingClassifier)
_BAGS = (ensemble.BaggingRegressor, ensemble.BaggingClassifier)
_CHAINS = (multioutput.RegressorChain, multioutput.ClassifierChain)
_SIDE_BY_SIDE = (compose.ColumnTransformer, pipeline.FeatureUnion)
# These hand every row to their parts, in order.
_KEEP_ROWS = (
    *_SIDE_BY_SIDE,
    compose.TransformedTargetRegressor,
    ensemble.VotingRegressor,
    ensemble.VotingClassifier,
    multioutput.MultiOutputRegressor,
    multioutput.MultiOutputClassifier,
)
# These, and searches, pick rows but learn nothing from X themselves.
_PICK_ROWS = (
    *_STACKS,
    *_BAGS,
    *_CHAINS,
    calibration.CalibratedClassifierCV,
    ensemble.AdaBoostRegressor,
    ensemble.AdaBoostClassifier,
    linear_model.RANSACRegressor,
)


def plans(estimator: Any, X: Any, atlas: RowLocations) -> Iterator[Plan]:
    """Yield the ways to fit an estimator; each is tried only if those before it fail.

    No estimator declares whether it can read shapes, so most are offered X without
    them first. One that fails then gets X whole, as scikit-learn would give it.
    """
    shapes = geometry_columns(X)
    if isinstance(estimator, UsesLocations):
        yield _lending(clone(estimator), X, atlas)
    elif isinstance(estimator, FrozenEstimator):  # cannot fail to fit
        seen = set(getattr(estimator, "feature_names_in_", ())) & set(shapes)
        yield Plan(estimator, shapes=bool(seen) or may_use_locations(estimator.estimator))
    elif isinstance(estimator, pipeline.Pipeline):
        yield from pipeline_plans(estimator, X, atlas)
    else:
        for whole in _offers(estimator, X, atlas) if shapes else [False]:
            yield _plan(clone(estimator), X, atlas, whole)


def _offers(estimator: Any, X: Any, atlas: RowLocations) -> list[bool]:
    """Return whether to leave the shapes in X, for each attempt."""
    if _is_search(estimator):  # it would hide a failure as a score of NaN
        return [True]
    if counts_columns(estimator):
        return [True, False] if shapes_come_last(X) else [True]
    frozen = any(isinstance(part, FrozenEstimator) for part in parts(estimator))
    known = isinstance(estimator, (*_KEEP_ROWS, *_PICK_ROWS, SelectorMixin))
    inside = [part for part in takers(estimator, X, atlas) if isinstance(part, UsesLocations)]
    return [True, False] if frozen or (inside and not known) else [False, True]


def _lending(estimator: Any, X: Any, atlas: RowLocations) -> Plan:
    """Plan for one of our own, which keeps the ``coords`` and ``crs`` that it is lent."""
    if not borrows(estimator, X, atlas):
        return Plan(estimator, shapes=True)
    assert atlas.locations is not None
    lends, shapes, dropped = estimator.coords is None, True, []
    if lends and (found := atlas.coordinates_in(X)):
        keys = as_keys(without_shapes(X), found)
        if atlas.is_named_by(keys, without_shapes(X)):
            estimator.coords, shapes = keys, keys != found
        elif has_model(takers(estimator, X, atlas)):
            dropped = found
    in_X = estimator.coords is not None or getattr(X, "crs", True) is None
    if estimator.crs is None and in_X:
        estimator.crs = atlas.locations.crs
    if not is_own_model(estimator):
        lends = estimator.coords is None
    return Plan(estimator, shapes=shapes, dropped=dropped, lends=lends)


def _plan(estimator: Any, X: Any, atlas: RowLocations, whole: bool) -> Plan:
    """Plan for another library's estimator, which may hold parts."""
    lends = asks_for_geometry(estimator)
    found = [part for part in takers(estimator, X, atlas) if part is not estimator]
    prefit = isinstance(getattr(estimator, "cv", None), str)  # so no part will be fitted
    if prefit or not (found or whole):
        return Plan(estimator, shapes=whole, lends=lends)
    name, dropped = type(estimator).__name__, []
    role = Role(Values(name), {"transformed": True})
    if isinstance(estimator, _BAGS) and estimator.max_features == width(without_shapes(X)):
        estimator.max_features = 1.0  # all, however many that is with the numbers
    if _picks_columns(estimator):
        if has_model(found):
            dropped = coordinate_columns(found, X, atlas)
        for part in namers(found):
            part.coords = None
        role = Role(Values(name, keeps_columns=False), {"columns": (), "transformed": True})
    elif isinstance(estimator, _KEEP_ROWS):
        moved = isinstance(estimator, _SIDE_BY_SIDE)
        role = Role(Trail(name), {"transformed": True} if moved else {})
    elif _can_number(estimator, X, found):
        # A chain appends its predictions to X; a stack puts them in front.
        last = (
            width(X if whole else without_shapes(X)) if isinstance(estimator, _CHAINS) else -1
        )
        role = Role(Numbers(name, last or -1))
    plan = Plan(estimator, shapes=whole, dropped=dropped, lends=lends, judged=role.trail)
    if isinstance(estimator, _STACKS):
        plan.roles["final_estimator"] = _final_role(estimator, role)
    for key, value in estimator.get_params(deep=False).items():
        if key not in GRIDS and (whole or plan.numbered or takers(value, X, atlas)):
            plan.roles.setdefault(key, role)
    return plan


def _final_role(stack: Any, role: Role) -> Role:
    name = type(stack).__name__
    if not stack.passthrough:
        return Role(Trail(name), {"columns": (), "transformed": True})
    if stack.final_estimator is None:  # the default must not learn from the numbers either
        default = (
            linear_model.LogisticRegression if is_classifier(stack) else linear_model.RidgeCV
        )
        stack.final_estimator = default()
    trail = role.trail if isinstance(role.trail, Numbers) else Trail(name)
    return Role(trail, {"transformed": True})


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and any(hasattr(estimator, key) for key in GRIDS)


def _picks_columns(estimator: Any) -> bool:
    if not isinstance(estimator, _BAGS):
        return isinstance(estimator, SelectorMixin)
    share = estimator.max_features
    return bool(estimator.bootstrap_features or not (isinstance(share, float) and share == 1))


def _can_number(estimator: Any, X: Any, found: list[Any]) -> bool:
    """Tell whether the rows need numbers, and X can take a column for them."""
    own = getattr(estimator, "cv", None)  # which sees all rows in any case
    return (
        (isinstance(estimator, _PICK_ROWS) or _is_search(estimator))
        and any(part is not own for part in found)
        and width(X) is not None
        and not get_tags(estimator).input_tags.pairwise
    )

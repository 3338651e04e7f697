"""How each kind of estimator is given its columns, and how its parts' rows are tracked."""

from __future__ import annotations

from typing import Any

from sklearn import calibration, compose, ensemble, linear_model, multioutput, pipeline
from sklearn.base import clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags

from geot_sklearn._routing._parts import (
    asks_for_geometry,
    coordinate_columns,
    forget_coords,
    receivers,
    runs_code_of,
    shares_locations,
    uses_shapes_or_labels,
    with_context,
)
from geot_sklearn._routing._pipelines import relies_on_shapes, set_up_pipeline
from geot_sklearn._routing._protocol import is_own_model
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._setup import COORDINATES, GEOMETRY, Needs, Role, Setup
from geot_sklearn._routing._tables import (
    all_among,
    as_keys,
    column,
    hashed,
    width,
    without_shapes,
)
from geot_sklearn._routing._tracking import NumberTracker, RowTracker, ValueTracker
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._geometry import geometry_columns

_GRIDS = ("param_grid", "param_distributions", "search_spaces")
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
# These, and searches, pick rows to fit but learn nothing from X themselves.
_PICK_ROWS = (
    *_STACKS,
    *_BAGS,
    *_CHAINS,
    calibration.CalibratedClassifierCV,
    ensemble.AdaBoostRegressor,
    ensemble.AdaBoostClassifier,
    linear_model.RANSACRegressor,
)


def set_up(estimator: Any, X: Any, rows: RowLocations, needs: Needs) -> Setup:
    """Return how to fit a clone of any estimator on X."""
    if isinstance(estimator, UsesLocations):
        _check_context(estimator, X, rows)
        return _set_up_own(clone(estimator), X, rows)
    if isinstance(estimator, FrozenEstimator):
        return Setup(estimator, keeps_shapes=relies_on_shapes(estimator, X))
    if isinstance(estimator, pipeline.Pipeline):
        return set_up_pipeline(clone(estimator), X, rows, needs)
    return _set_up_other(clone(estimator), X, rows, needs)


def tracker_after_fit(estimator: Any) -> RowTracker:
    """Return how to track the rows that a fitted meta-estimator predicts or transforms."""
    in_order = runs_code_of(estimator, "sklearn", "imblearn")
    return (RowTracker if in_order else ValueTracker)(type(estimator).__name__)


def forget_row_numbers(estimator: Any, numbered_width: int) -> None:
    """Make a meta-estimator that was fitted with a column of row numbers take X without it."""
    state = vars(estimator)
    if state.get("n_features_in_") != numbered_width:  # it leaves the checking to its parts
        return
    estimator.n_features_in_ -= 1
    if len(state.get("feature_names_in_", ())) == numbered_width:
        estimator.feature_names_in_ = estimator.feature_names_in_[:-1]
    if isinstance(estimator, _BAGS):
        drawn = estimator.estimators_features_
        estimator.estimators_features_ = [each[each < numbered_width - 1] for each in drawn]
        estimator._max_features -= 1  # which `estimators_samples_` draws again


def _set_up_own(estimator: Any, X: Any, rows: RowLocations) -> Setup:
    """Set up one of our estimators. It keeps ``coords`` and ``crs``, to predict on its own."""
    if not shares_locations(estimator, X, rows):
        return Setup(estimator, keeps_shapes=True)
    setup = Setup(estimator, keeps_shapes=True, takes_locations=estimator.coords is None)
    if estimator.coords is None and (coords := rows.coords_for(without_shapes(X))):
        estimator.coords, setup.keeps_shapes = coords, isinstance(coords[0], str)
    elif estimator.coords is None:  # the coordinates may have been rescaled
        setup.dropped = coordinate_columns(receivers(estimator, X, rows), X, rows)
    needs_crs = estimator.coords is not None or getattr(X, "crs", True) is None
    if estimator.crs is None and needs_crs and rows.locations is not None:
        estimator.crs = rows.locations.crs
    if is_own_model(estimator):
        setup.takes_locations |= uses_shapes_or_labels(estimator)
    return setup


def _set_up_other(estimator: Any, X: Any, rows: RowLocations, needs: Needs) -> Setup:
    """Set up another library's estimator, which may hold parts."""
    # A search would hide a part's call for the geometry as a score of NaN.
    keeps_shapes = bool(geometry_columns(X)) and (
        GEOMETRY in needs or _is_search(estimator) or relies_on_shapes(estimator, X)
    )
    setup = Setup(estimator, keeps_shapes, takes_locations=asks_for_geometry(estimator))
    found = [part for part in receivers(estimator, X, rows) if part is not estimator]
    prefit = isinstance(getattr(estimator, "cv", None), str)  # so no part will be fitted
    picks_columns = _picks_columns(estimator, X) and not prefit
    if setup.takes_locations and COORDINATES not in needs:
        setup.dropped = coordinate_columns([estimator], X, rows)
        setup.withheld[COORDINATES] = as_keys(without_shapes(X), list(setup.dropped))
    if picks_columns:
        setup.dropped = coordinate_columns(found, X, rows)
        forget_coords(estimator, X, rows)
    if not keeps_shapes:
        setup.withheld[GEOMETRY] = geometry_columns(X)
    if prefit or not (found or keeps_shapes or with_context(estimator)):
        return setup
    role = _role_of_parts(estimator, setup.prepare(X), found, picks_columns)
    setup.tracker, numbered = role.tracker, isinstance(role.tracker, NumberTracker)
    if isinstance(estimator, _STACKS):
        setup.roles["final_estimator"] = _role_of_final_estimator(estimator, role)
    for key, value in estimator.get_params(deep=False).items():
        wanted = keeps_shapes or numbered or receivers(value, X, rows) or with_context(value)
        if wanted and key not in _GRIDS:
            setup.roles.setdefault(key, role)
    return setup


def _role_of_parts(estimator: Any, X: Any, found: list[Any], picks_columns: bool) -> Role:
    name, trusted = type(estimator).__name__, runs_code_of(estimator, "sklearn")
    if picks_columns:
        tracker = ValueTracker(name, keeps_columns=False, trusted=trusted)
        return Role(tracker, {"columns": (), "transformed": True})
    if isinstance(estimator, _KEEP_ROWS) and trusted:
        moved = isinstance(estimator, _SIDE_BY_SIDE)
        return Role(RowTracker(name), {"transformed": True} if moved else {})
    if _can_number_rows(estimator, X, found):
        if isinstance(estimator, _BAGS):
            estimator.max_features = 1.0  # all, however many that is with the numbers
        # A chain appends its predictions to X; a stack puts them in front.
        position = width(X) if isinstance(estimator, _CHAINS) else -1
        return Role(NumberTracker(name, position or -1))
    return Role(ValueTracker(name, trusted=trusted), {"transformed": True})


def _role_of_final_estimator(stack: Any, role: Role) -> Role:
    in_order = tracker_after_fit(stack)
    if not stack.passthrough:
        return Role(in_order, {"columns": (), "transformed": True})
    if stack.final_estimator is None:  # the default must not learn from the numbers either
        default = (
            linear_model.LogisticRegression if is_classifier(stack) else linear_model.RidgeCV
        )
        stack.final_estimator = default()
    numbered = isinstance(role.tracker, NumberTracker)
    return Role(role.tracker if numbered else in_order, {"transformed": True})


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and any(hasattr(estimator, key) for key in _GRIDS)


def _picks_columns(estimator: Any, X: Any) -> bool:
    if not isinstance(estimator, _BAGS):
        return isinstance(estimator, SelectorMixin)
    most = estimator.max_features
    takes_all = most == (1 if isinstance(most, float) else width(without_shapes(X)))
    return bool(estimator.bootstrap_features or not takes_all)


def _can_number_rows(estimator: Any, X: Any, found: list[Any]) -> bool:
    """Tell whether the rows need numbers, and X can take a column for them."""
    own_cv = getattr(estimator, "cv", None)  # which sees all rows in any case
    return (
        (isinstance(estimator, _PICK_ROWS) or _is_search(estimator))
        and any(part is not own_cv for part in found)
        and width(X) is not None
        and not get_tags(estimator).input_tags.pairwise
    )


def _check_context(estimator: Any, X: Any, rows: RowLocations) -> None:
    """Refuse a model whose features have been transformed, while its context has not."""
    for model in with_context(estimator):
        features, originals = without_shapes(X), iter(_columns(without_shapes(rows.table())))
        if all(each in originals for each in _columns(features)):  # and in the same order
            continue
        if not all_among(hashed(features), hashed(without_shapes(model.context))):
            raise ValueError(
                f"The features of {type(model).__name__} are transformed on the way to it, but "
                "its context is not. Transform X and the context alike beforehand, and give "
                "the model without the transformer."
            )


def _columns(X: Any) -> list[bytes]:
    return [hashed(column(X, position)).tobytes() for position in range(width(X) or 0)]

"""The stand-in for an estimator, which brings it the locations of its rows."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin, clone, is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import has_fit_parameter

from geot_sklearn._routing._binding import StandIn, swapped
from geot_sklearn._routing._cv_proxies import BoundScorer, BoundSplitter
from geot_sklearn._routing._estimators import plans
from geot_sklearn._routing._parts import lacks_locations, may_use_locations
from geot_sklearn._routing._protocol import (
    as_geometry,
    is_estimator,
    is_own_model,
    takes_geometry,
)
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._setup import Plan, Role
from geot_sklearn._routing._tracking import Call, LostRows, Numbers, Trail, Values
from geot_sklearn.space._columns import Placed, column_names, locate
from geot_sklearn.space._geometry import geometry_columns


def _forwarded(name: str) -> Any:
    def method(self: EstimatorProxy, X: Any, **params: Any) -> Any:
        return self._respond(name, X, (), params)

    method.__name__ = name
    return available_if(lambda self: hasattr(self.inner, name))(method)


class EstimatorProxy(StandIn):
    """Stands in for an estimator, whose parameters, tags and attributes it shows."""

    plan: Plan | None = None
    bare = False  # whether the fitted estimator was given X as it came, and nothing else
    training_rows: Any = None  # of a precomputed kernel, whose columns they are

    def __init__(self, template: Any, role: Role) -> None:
        self.template, self.role, self.trail = template, role, role.trail

    @property
    def inner(self) -> Any:
        """The estimator, fitted if it has been."""
        return self.template if self.plan is None else self.plan.estimator

    @property
    def stands_alone(self) -> bool:
        """Whether the fitted estimator can be used without its stand-in."""
        return self.plan is not None and not (self.plan.dropped or self.plan.roles)

    @property
    def needs_rows(self) -> bool:
        """Whether the fitted estimator has any use for the locations of new rows."""
        if self.plan is None or not (self.plan.lends or self.plan.roles):
            return False
        if self.plan.lends and getattr(self.inner, "coords", None) is not None:
            return False
        return may_use_locations(self.template)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "template" not in vars(self):
            raise AttributeError(name)
        return getattr(self.inner, name)

    def __getitem__(self, key: Any) -> Any:
        return self.inner[key]

    def __repr__(self) -> str:
        return repr(self.inner)

    def __sklearn_clone__(self) -> Self:
        return type(self)(clone(self.template), self.role).bound(self.call, self.trail)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.inner)

    def __sklearn_is_fitted__(self) -> bool:
        return self.plan is not None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return those of the estimator."""
        return self.template.get_params(deep=deep)

    def set_params(self, **params: Any) -> Self:
        """Set those of the estimator."""
        self.template.set_params(**params)
        return self

    def get_metadata_routing(self) -> Any:
        """Ask for what the estimator asks for."""
        return get_routing_for_object(self.template)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit a clone of the estimator."""
        self._fit("fit", X, y, params)
        return self

    @available_if(lambda self: hasattr(self.inner, "transform"))
    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit a clone of the transformer, and transform."""
        if hasattr(self.template, "fit_transform") and not takes_geometry(self.template, "fit"):
            return self._fit("fit_transform", X, y, params)
        return self.fit(X, y, **params).transform(X)

    predict = _forwarded("predict")
    predict_proba = _forwarded("predict_proba")
    predict_log_proba = _forwarded("predict_log_proba")
    decision_function = _forwarded("decision_function")
    score_samples = _forwarded("score_samples")
    transform = _forwarded("transform")

    @available_if(lambda self: hasattr(self.inner, "score"))
    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Return the estimator's own score."""
        if self.plan and RegressorMixin.score == getattr(type(self.inner), "score", False):
            rows = self.bound(Call(self._atlas(X, y)), Trail(self.trail.owner))
            return RegressorMixin.score(rows, self.trail.strip(X), y, **params)
        return self._respond("score", X, (y,), params)

    def _fit(self, method: str, X: Any, y: Any, params: dict[str, Any]) -> Any:
        atlas, X = self._atlas(X, y), self.trail.strip(X)
        if atlas.locations and not all(
            atlas.is_named_by(each, X) for each in self.role.expects
        ):
            raise ValueError("The transformers have altered the coordinates.")
        errors = []
        for plan in plans(self.template, X, atlas):
            try:
                plan.estimator, result = _run(_staffed(plan), method, X, (y,), params, atlas)
            except Warning:  # one that was turned into an error
                raise
            except Exception as error:
                errors += [] if plan.trial else [error]
            else:
                self.plan = _released(plan)
                self.bare = self.stands_alone and not plan.lends and plan.prepare(X) is X
                return result
        raise _most_telling(errors, X, atlas)

    def _respond(self, method: str, X: Any, target: tuple[Any, ...], params: Any) -> Any:
        if self.plan is None:
            return getattr(self.template, method)(X, *target, **params)
        needed = self.plan.lends or self.plan.roles
        atlas = self._atlas(X, *target) if needed else RowLocations(X, None, None)
        return _run(self.plan, method, self.trail.strip(X), target, params, atlas)[1]

    def _atlas(self, X: Any, y: Any = None) -> RowLocations:
        """Return the atlas of these rows; X must speak for itself if they cannot be told."""
        if self.call is not None and may_use_locations(self.template):
            try:
                if self.call.over:
                    raise self.trail.lost()
                return replace(self.trail.follow(self.call, X, y), **self.role.changes)
            except LostRows:
                if lacks_locations(self.template) and not geometry_columns(X):
                    raise
        X = self.trail.strip(X)
        located = geometry_columns(X) and may_use_locations(self.template)
        return RowLocations(X, y, locate(X) if located else None)


class WeightedCarrier(EstimatorProxy):
    """Shows ``sample_weight`` in its signature, where ensembles look for it."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Self:
        """Fit a clone of the estimator."""
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return super().fit(X, y, **weights, **params)


def carrier(estimator: Any, role: Role | None = None) -> EstimatorProxy:
    """Return the stand-in for an estimator; without a role, for one that gets all rows."""
    kind = WeightedCarrier if has_fit_parameter(estimator, "sample_weight") else EstimatorProxy
    return kind(estimator, role or Role(Trail(type(estimator).__name__)))


def _run(
    plan: Plan, method: str, X: Any, target: tuple[Any, ...], params: Any, atlas: RowLocations
) -> tuple[Any, Any]:
    """Call a method; return the estimator that it was called on, and the result."""
    estimator, X = plan.estimator, plan.prepare(X)
    call = Call(atlas, X, *target)
    if plan.roles:
        if method.startswith("fit") and isinstance(plan.judged, Values):
            _note_plain_folds(estimator, call)
        estimator = swapped(estimator, lambda part: part.bound(call))
    if plan.lends and atlas.locations is not None:
        if is_own_model(estimator):
            X = Placed(X, atlas.locations, atlas.locations.labels)
        elif takes_geometry(estimator, method):
            params = {"geometry": as_geometry(atlas.locations, estimator)} | params
    result = getattr(estimator, method)(X, *target, **params)
    call.over = True
    return estimator, result


def _staffed(plan: Plan) -> Plan:
    """Put the stand-ins into the plan's estimator."""
    estimator = plan.estimator
    if isinstance(estimator, Pipeline):
        estimator.steps = [
            (name, carrier(step, plan.roles[name]) if name in plan.roles else step)
            for name, step in estimator.steps
        ]
        return plan
    settings = estimator.get_params(deep=False) if plan.roles else {}
    for name, role in plan.roles.items():
        setattr(estimator, name, _with_carriers(settings[name], role))
    if plan.judged is not None and plan.roles:
        traced = plan.numbered or any(name != "cv" for name in plan.roles)
        if hasattr(settings.get("cv"), "get_n_splits") and (traced or "cv" in plan.roles):
            estimator.cv = BoundSplitter(settings["cv"], plan.judged)
        if traced and "scoring" in settings:
            estimator.scoring = _with_scorers(settings["scoring"], plan)
    return plan


def _with_carriers(value: Any, role: Role) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_with_carriers(item, role) for item in value)
    if type(value) is dict:
        return {key: _with_carriers(item, role) for key, item in value.items()}
    return carrier(value, role) if is_estimator(value) else value


def _with_scorers(scoring: Any, plan: Plan) -> Any:
    assert plan.judged is not None
    if isinstance(scoring, dict):
        return {name: _with_scorers(each, plan) for name, each in scoring.items()}
    if isinstance(scoring, str) and not plan.numbered and "estimator" in plan.roles:
        scoring = get_scorer(scoring)  # a prediction has no y to tell its rows by
    return BoundScorer(scoring, plan.judged) if callable(scoring) else scoring


def _note_plain_folds(estimator: Any, call: Call) -> None:
    """Note the folds of a ``cv`` that is no splitter, and so is the same at every call."""
    cv = getattr(estimator, "cv", "none")
    if cv is None or isinstance(cv, list | tuple | numbers.Integral):
        rows = np.arange(len(call.atlas))
        try:
            folds = check_cv(cv, call.y, classifier=is_classifier(estimator)).split(
                rows, call.y
            )
            call.folds.extend(rows[part] for fold in folds for part in fold)
        except (ValueError, IndexError):  # the estimator will say what is wrong with them
            call.folds.clear()


def _released(plan: Plan) -> Plan:
    """Forget the training rows, and dismiss the stand-ins that have nothing left to do."""
    kept = []

    def release(part: Any) -> Any:
        if isinstance(part, EstimatorProxy):
            done = part.plan is None or (part.bare and not isinstance(part.trail, Numbers))
        else:  # a search scores again later
            done = isinstance(part, BoundSplitter) or not hasattr(plan.estimator, "scorer_")
        if done:
            return part.inner
        kept.append(part)
        return part.bound(None)

    if plan.roles:
        plan.estimator = swapped(plan.estimator, release)
    return plan if kept or plan.numbered else replace(plan, roles={})


def _most_telling(errors: list[Exception], X: Any, atlas: RowLocations) -> Exception:
    """Prefer the first error, unless it only misses a column that was held back."""
    names = column_names(X) or []
    held = [*geometry_columns(X), *(names[p] for p in atlas.columns if p < len(names))]
    first = errors[0]
    missed = isinstance(first, AttributeError | KeyError | IndexError) or any(
        words in str(first) for words in (*map(repr, held), "not a column")
    )
    return errors[-1] if missed else first

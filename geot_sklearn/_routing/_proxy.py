"""The proxy of an estimator, which brings it the locations of its rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin, clone
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import has_fit_parameter

from geot_sklearn._common._checks import preview
from geot_sklearn._routing import _running
from geot_sklearn._routing._binding import Proxy, proxies_in
from geot_sklearn._routing._cv_proxies import ScorerProxy
from geot_sklearn._routing._estimators import set_up
from geot_sklearn._routing._parts import lacks_locations, may_use_locations
from geot_sklearn._routing._protocol import is_spatial_scorer, takes_geometry
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._setup import (
    BYPASS,
    COORDINATES,
    AlteredCoordinatesError,
    Needs,
    Role,
    Setup,
)
from geot_sklearn._routing._tables import as_keys, width, without_shapes
from geot_sklearn._routing._tracking import Call, RowTracker, UntracedRowsError
from geot_sklearn.space._columns import UsesLocations, locate
from geot_sklearn.space._geometry import geometry_columns


def _forwarded(name: str) -> Any:
    def method(self: EstimatorProxy, X: Any, **params: Any) -> Any:
        return self._respond(name, X, (), params)

    method.__name__ = name
    return available_if(lambda self: hasattr(self.inner, name))(method)


class EstimatorProxy(Proxy):
    """Takes the place of an estimator, whose parameters, tags and attributes it shows.

    Attributes
    ----------
    template : estimator
        Unfitted; a clone of it is fitted.
    setup : Setup or None
        Holds the fitted clone.
    needs : tuple of str
        What the estimator turned out to need.
    coords_in_X, crs_in_X
        The columns of its own X that held the locations, if any did, and their CRS.
    columns_seen : dict
        The ``n_features_in_`` and ``feature_names_in_`` of its X, without the geometry.
    reads_own_X : bool
        Whether the fitted estimator, given X as it comes, finds all that it needs there.
    training_rows : ndarray or None
        For a precomputed kernel, whose columns they are.
    """

    setup: Setup | None = None
    needs: Needs = ()
    coords_in_X: Any = None
    crs_in_X: Any = None
    columns_seen: dict[str, Any] | None = None
    reads_own_X = False
    training_rows: Any = None

    def __init__(self, template: Any, role: Role) -> None:
        self.template, self.role, self.tracker = template, role, role.tracker

    @property
    def inner(self) -> Any:
        """The estimator, fitted if it has been."""
        return self.template if self.setup is None else self.setup.estimator

    @property
    def fitted_parts(self) -> list[EstimatorProxy]:
        """The proxies of the fitted estimator's parts."""
        found = proxies_in(self.inner) if self.setup and self.setup.roles else []
        return [proxy for proxy in found if isinstance(proxy, EstimatorProxy)]

    @property
    def stands_alone(self) -> bool:
        """Whether the fitted estimator can be used without any proxy."""
        if self.setup is None or self.setup.dropped:
            return False
        return all(part.reads_own_X for part in self.fitted_parts)

    @property
    def needs_rows(self) -> bool:
        """Whether the fitted estimator is handed the locations of new rows, to predict."""
        if self.setup is not None and self.setup.takes_locations:
            return True
        return any(part.needs_rows for part in self.fitted_parts)

    @property
    def scores_spatially(self) -> bool:
        """Whether the fitted estimator's ``score`` comes from one of our scorers."""
        found = proxies_in(self.inner) if self.setup and self.setup.roles else []
        return any(
            is_spatial_scorer(part.inner)
            if isinstance(part, ScorerProxy)
            else part.scores_spatially
            for part in found
        )

    def describe(self) -> list[str]:
        """Say what the fitted estimator, and each part that has a proxy, was given."""
        assert self.setup is not None
        withheld = [name for names in self.setup.withheld.values() for name in names]
        line = f"{type(self.inner).__name__}: X"
        if withheld:
            line += f" without {preview(withheld)}"
        if asked := [need for need in self.needs if need != BYPASS]:
            line += f" with the {' and '.join(asked)} that it asked for"
        if self.setup.takes_locations:
            line += ", and the locations"
        lines = [line, *(each for part in self.fitted_parts for each in part.describe())]
        return list(dict.fromkeys(lines))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "template" not in vars(self):
            raise AttributeError(name)
        return getattr(self.inner, name)

    def __getitem__(self, key: Any) -> Any:
        return self.inner[key]

    def __repr__(self) -> str:
        return repr(self.inner)

    def __sklearn_clone__(self) -> Self:
        return type(self)(clone(self.template), self.role).bound(self.call, self.tracker)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.inner)

    def __sklearn_is_fitted__(self) -> bool:
        return self.setup is not None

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
        rows = self._rows(X, y)
        self._fit("fit", X, y, params)
        return self._for(rows).transform(self.tracker.strip(X))

    predict = _forwarded("predict")
    predict_proba = _forwarded("predict_proba")
    predict_log_proba = _forwarded("predict_log_proba")
    decision_function = _forwarded("decision_function")
    score_samples = _forwarded("score_samples")
    transform = _forwarded("transform")

    @available_if(lambda self: hasattr(self.inner, "score"))
    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Return the estimator's own score."""
        if self.setup and RegressorMixin.score == getattr(type(self.inner), "score", False):
            predictor = self._for(self._rows(X, y))
            return RegressorMixin.score(predictor, self.tracker.strip(X), y, **params)
        return self._respond("score", X, (y,), params)

    def _fit(self, method: str, X: Any, y: Any, params: dict[str, Any]) -> Any:
        """Fit. Try again only if the error names a column that was withheld."""
        rows, X = self._rows(X, y), self.tracker.strip(X)
        needs: Needs = ()
        expected = self.role.expected_coords if rows.locations else ()
        if not all(rows.is_named_by(coords, X) for coords in expected):
            raise AlteredCoordinatesError("The transformers have altered the coordinates.")
        refusal: UntracedRowsError | None = None
        while True:
            setup = set_up(self.template, X, rows, needs)
            _running.insert_proxies(setup, proxy_for)
            try:
                result = _running.fit(setup, method, X, y, params, rows)
                break
            except Exception as error:
                shown = setup.need_shown_by(error)
                if shown is None or shown in needs:
                    if refusal is not None:  # and it cannot pass the geometry on instead
                        raise refusal from error
                    _note_withheld(error, setup)
                    raise
                refusal = error if isinstance(error, UntracedRowsError) else refusal
                needs = (*needs, shown)
        self.setup, self.needs, self.columns_seen = setup, needs, _columns_seen(X)
        if rows.locations is not None and may_use_locations(self.template):
            self.coords_in_X, self.crs_in_X = rows.coords_for(X), rows.locations.crs
        finds_locations = not setup.takes_locations or _finds_locations(self.inner, X, rows)
        self.reads_own_X = self.stands_alone and finds_locations and setup.prepare(X) is X
        return result

    def _respond(self, method: str, X: Any, target: tuple[Any, ...], params: Any) -> Any:
        if self.setup is None:
            return getattr(self.template, method)(X, *target, **params)
        needed = self.needs_rows or (target and self.scores_spatially)
        rows = self._rows(X, *target) if needed else None
        return _running.respond(self.setup, method, self.tracker.strip(X), target, params, rows)

    def _for(self, rows: RowLocations) -> Self:
        """Return a copy that takes the X of its next call to be these rows."""
        return self.bound(Call(rows), RowTracker(self.tracker.owner))

    def _rows(self, X: Any, y: Any = None) -> RowLocations:
        """Trace the rows of X. If they cannot be traced, read their locations from X."""
        if self.call is not None and may_use_locations(self.template):
            try:
                if self.call.finished:
                    raise self.tracker.refusal()
                return replace(self.tracker.follow(self.call, X, y), **self.role.changes)
            except UntracedRowsError:
                has_shapes = geometry_columns(X) and _are_the_shapes(self.call.rows)
                in_X = self.coords_in_X is not None or has_shapes
                if lacks_locations(self.template) and not in_X:
                    raise
        X = self.tracker.strip(X)
        if self.coords_in_X is not None:
            return RowLocations(X, y, locate(X, self.coords_in_X, self.crs_in_X))
        located = geometry_columns(X) and may_use_locations(self.template)
        return RowLocations(X, y, locate(X) if located else None)


class WeightedEstimatorProxy(EstimatorProxy):
    """Shows ``sample_weight`` in its signature, where ensembles look for it."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Self:
        """Fit a clone of the estimator."""
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return super().fit(X, y, **weights, **params)


def proxy_for(estimator: Any, role: Role | None = None) -> EstimatorProxy:
    """Return the proxy of an estimator; without a role, of one that gets all rows."""
    weighted = has_fit_parameter(estimator, "sample_weight")
    kind = WeightedEstimatorProxy if weighted else EstimatorProxy
    return kind(estimator, role or Role(RowTracker(type(estimator).__name__)))


def _columns_seen(X: Any) -> dict[str, Any]:
    X = without_shapes(X)
    keys = as_keys(X, list(range(width(X) or 0)))
    seen: dict[str, Any] = {"n_features_in_": len(keys)} if keys else {}
    if keys and isinstance(keys[0], str):
        seen["feature_names_in_"] = np.array(keys, dtype=object)
    return seen


def _finds_locations(estimator: Any, X: Any, rows: RowLocations) -> bool:
    """Tell whether an estimator that was handed its locations could read them from X."""
    if not isinstance(estimator, UsesLocations):
        return False
    return estimator.coords is not None or (bool(geometry_columns(X)) and _are_the_shapes(rows))


def _are_the_shapes(rows: RowLocations) -> bool:
    """Tell whether the locations are those of the geometry of X, and of nothing else."""
    found = rows.all_locations
    if found is None or found.geometry is None:
        return found is None
    return found.outlines is None or bool(found.outlines.equals(found.geometry))


def _note_withheld(error: Exception, setup: Setup) -> None:
    if setup.withheld.get(COORDINATES) and isinstance(error, IndexError):
        error.add_note(
            f"{type(setup.estimator).__name__} was given X without the coordinate columns. "
            "If a step counts on them, name them in the coords of the model too."
        )

"""Opening the fitted wrappers that older pickles hold, whose classes `_moved` finds here."""

from __future__ import annotations

import copy
from typing import Any

from geot_sklearn._routing import _running
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._cv_proxies import ScorerProxy
from geot_sklearn._routing._protocol import is_own_model, takes_geometry
from geot_sklearn._routing._proxy import EstimatorProxy, proxy_for
from geot_sklearn._routing._setup import Setup
from geot_sklearn._routing._tables import as_keys, width
from geot_sklearn._routing._tracking import NumberTracker, RowTracker
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._geometry import geometry_columns


class _Record:
    """Holds the attributes of a stored object, until its owner has read them."""


class Numbers(_Record):
    """Marks a meta-estimator that was fitted with a column of row numbers."""


Plan = Role = Trail = Values = _Record


class BoundScorer:
    """Becomes a `ScorerProxy` when it is loaded."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, ScorerProxy(state["inner"], RowTracker(state["trail"].owner)))


class Carrier:
    """Becomes an `EstimatorProxy` when it is loaded."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        proxy, plan = proxy_for(state["template"]), state.get("plan")
        proxy.training_rows = state.get("training_rows")
        if plan is not None:
            roles = dict.fromkeys(plan.roles, proxy.role)
            proxy.setup = Setup(
                plan.estimator,
                plan.shapes and not plan.dropped,
                plan.dropped,
                plan.lends,
                roles,
            )
            if isinstance(plan.judged, Numbers):
                proxy.setup.tracker = NumberTracker(proxy.tracker.owner)
            counted = vars(plan.estimator).get("n_features_in_")
            copied = hasattr(plan.estimator, "calibrated_classifiers_")  # from its first part
            _running.finish(proxy.setup, None if copied else counted)
        _become(self, proxy)


WeightedCarrier = Carrier


def with_source(state: dict[str, Any]) -> dict[str, Any]:
    """Add the `LocationSource` to the stored state of a fitted wrapper that has none."""
    if "_source" in state or not ("_fitted" in state or "best_estimator_" in state):
        return state
    coords = state.pop("_coords", state["coords"])
    return state | {"_source": LocationSource(coords, state["crs"], state.get("ids"))}


def as_fitted(estimator: Any, X: Any) -> EstimatorProxy:
    """Return the proxy of an estimator that a stored search has fitted without one."""
    takes_locations = takes_geometry(estimator, "predict")
    if is_own_model(estimator) and estimator.coords is None:
        takes_locations, estimator = not geometry_columns(X), copy.copy(estimator)
        if takes_locations and as_keys(X, [0]) == [0]:  # it was given the positions as names
            vars(estimator).pop("feature_names_in_", None)
    whole = getattr(estimator, "n_features_in_", None) in (width(X), None)
    keeps_shapes = (whole and not takes_locations) or isinstance(estimator, UsesLocations)
    fitted = proxy_for(estimator)
    fitted.setup = Setup(estimator, keeps_shapes, takes_locations=takes_locations)
    return fitted


def _become(stored: Any, current: Any) -> None:
    vars(stored).update(vars(current))
    stored.__class__ = type(current)

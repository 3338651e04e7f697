"""What takes the place of a part, and how all those in an estimator are told of a call."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, Self

from geot_sklearn.metrics._routing import is_estimator
from geot_sklearn.model_selection._fitting._trails import Call, Trail

RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")


class StandIn:
    """Takes the place of a part. It knows the rows only for the length of one call."""

    call: Call | None = None
    trail: Trail

    def bound(self, call: Call | None, trail: Trail | None = None) -> Self:
        """Return a copy for one call, so that calls in other threads are not disturbed."""
        return _altered(self, {"call": call, "trail": trail or self.trail})


def swapped(value: Any, change: Callable[[Any], Any]) -> Any:
    """Change the outermost stand-ins within a value, copying only what holds them."""
    if isinstance(value, StandIn):
        return change(value)
    if type(value) in (list, tuple):
        changed = _changed(dict(enumerate(value)), change)
        if changed:
            return type(value)(changed.get(key, item) for key, item in enumerate(value))
    elif isinstance(value, dict):
        if changed := _changed(value, change):
            value = copy.copy(value)
            value.update(changed)
    elif is_estimator(value) and (changed := _changed(getattr(value, "__dict__", {}), change)):
        return _altered(value, changed)
    return value


def _changed(values: dict[Any, Any], change: Callable[[Any], Any]) -> dict[Any, Any]:
    return {key: new for key, old in values.items() if (new := swapped(old, change)) is not old}


def _altered(value: Any, attributes: dict[str, Any]) -> Any:
    other = object.__new__(type(value))
    vars(other).update(vars(value) | attributes)
    return other

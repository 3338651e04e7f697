"""What takes the place of a part, and how all those in an estimator are told of a call."""

from __future__ import annotations

import copy
from collections.abc import Callable
from inspect import ismodule, isroutine
from typing import Any, Self

from geot_sklearn._routing._tracking import Call, Trail

RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")
_DEPTH = 2  # a meta-estimator, and the objects in which it keeps its fitted parts


class StandIn:
    """Takes the place of a part. It knows the rows only for the length of one call."""

    call: Call | None = None
    trail: Trail

    def bound(self, call: Call | None, trail: Trail | None = None) -> Self:
        """Return a copy for one call, so that calls in other threads are not disturbed."""
        return _altered(self, {"call": call, "trail": trail or self.trail})


def swapped(value: Any, change: Callable[[Any], Any], depth: int = _DEPTH) -> Any:
    """Change the outermost stand-ins within a value, copying only what holds them."""

    def changed(values: dict[Any, Any], left: int) -> dict[Any, Any]:
        found = {key: swapped(old, change, left) for key, old in values.items()}
        return {key: new for key, new in found.items() if new is not values[key]}

    if isinstance(value, StandIn):
        return change(value)
    if type(value) in (list, tuple):
        if new := changed(dict(enumerate(value)), depth):
            return type(value)(new.get(key, item) for key, item in enumerate(value))
    elif isinstance(value, dict):
        if new := changed(value, depth):
            value = copy.copy(value)
            value.update(new)
    elif depth and _is_plain_object(value) and (new := changed(vars(value), depth - 1)):
        return _altered(value, new)
    return value


def _is_plain_object(value: Any) -> bool:
    return type(getattr(value, "__dict__", None)) is dict and not (
        ismodule(value) or isroutine(value)
    )


def _altered(value: Any, attributes: dict[str, Any]) -> Any:
    other = object.__new__(type(value))
    vars(other).update(vars(value) | attributes)
    return other

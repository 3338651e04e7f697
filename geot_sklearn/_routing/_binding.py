"""Telling the proxies within a fitted estimator which rows a call is about."""

from __future__ import annotations

import copy
from collections.abc import Callable
from inspect import ismodule, isroutine
from typing import Any, Self

from geot_sklearn._routing._tracking import Call, RowTracker

RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")
_DEPTH = 2  # a meta-estimator, and the objects in which it keeps its fitted parts


class Proxy:
    """Takes the place of an estimator, splitter or scorer, which is ``inner``.

    It knows the rows only for the length of one call, so a fitted estimator holds no data.
    """

    call: Call | None = None
    tracker: RowTracker

    def bound(self, call: Call | None, tracker: RowTracker | None = None) -> Self:
        """Return a copy for one call, so that calls in other threads are not disturbed."""
        return copy_with(self, {"call": call, "tracker": tracker or self.tracker})


def replace_proxies(value: Any, change: Callable[[Any], Any], depth: int = _DEPTH) -> Any:
    """Change the outermost proxies within a value, copying only what holds them."""

    def changed(values: dict[Any, Any], left: int) -> dict[Any, Any]:
        found = {key: replace_proxies(old, change, left) for key, old in values.items()}
        return {key: new for key, new in found.items() if new is not values[key]}

    if isinstance(value, Proxy):
        return change(value)
    if type(value) in (list, tuple):
        if new := changed(dict(enumerate(value)), depth):
            return type(value)(new.get(key, item) for key, item in enumerate(value))
    elif isinstance(value, dict):
        if new := changed(value, depth):
            value = copy.copy(value)
            value.update(new)
    elif depth and _is_plain_object(value) and (new := changed(vars(value), depth - 1)):
        return copy_with(value, new)
    return value


def proxies_in(value: Any) -> list[Any]:
    """Return the outermost proxies within a value."""
    found = []

    def note(proxy: Proxy) -> Proxy:
        found.append(proxy)
        return proxy

    replace_proxies(value, note)
    return found


def copy_with(value: Any, attributes: dict[str, Any]) -> Any:
    """Return a shallow copy of an object, with some attributes changed."""
    other = object.__new__(type(value))
    vars(other).update(vars(value) | attributes)
    return other


def _is_plain_object(value: Any) -> bool:
    return type(getattr(value, "__dict__", None)) is dict and not (
        ismodule(value) or isroutine(value)
    )

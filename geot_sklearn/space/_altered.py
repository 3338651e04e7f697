"""Noticing coordinates that an estimator has scaled, binned or replaced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_VOUCHED = ContextVar("vouched", default=False)


@contextmanager
def vouched() -> Iterator[None]:
    """Mark calls whose X is known to be the caller's own."""
    token = _VOUCHED.set(True)
    try:
        yield
    finally:
        _VOUCHED.reset(token)

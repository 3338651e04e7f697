"""Running long compiled code in a thread, so that Ctrl-C can interrupt the wait."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

_LONG_SOLVE = 2_000_000  # arcs


def run_solver(size: int, function: Callable[..., Any], *args: Any) -> Any:
    """Call a solver on ``size`` arcs."""
    return _interruptible(function, *args) if size > _LONG_SOLVE else function(*args)


def _interruptible(function: Callable[..., Any], *args: Any) -> Any:
    """Wait for compiled code from outside it, where Ctrl-C is heard."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.2)
    return future.result()

"""Running many tasks through joblib, with progress on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend
from threadpoolctl import threadpool_limits

T = TypeVar("T")

_QUIET_FOR = 2.0  # seconds before a progress bar appears


def run_all(tasks: Sequence[Callable[[], T]], n_jobs: int | None, description: str) -> list[T]:
    """Return the result of each task, in order.

    A task carries its own data, as a `functools.partial` does. Were the data its
    arguments, the Dask backend would scatter them, and lose them with a worker.
    """
    # Only once scikit-learn is loaded can it have settings for the workers to share.
    tools = import_module("sklearn.utils.parallel") if "sklearn" in sys.modules else joblib
    backend = get_active_backend()[0]
    streams = getattr(backend, "supports_return_generator", False)
    parallel = tools.Parallel(n_jobs, return_as="generator" if streams else "list")
    # Worker processes have their BLAS threads limited for them; threads share ours.
    threaded = getattr(backend, "uses_threads", False) and joblib.effective_n_jobs(n_jobs) > 1
    with threadpool_limits(1) if threaded else nullcontext():
        results = parallel(tools.delayed(_call)(_OpaqueTask(task)) for task in tasks)
        return list(with_progress(results, len(tasks), description))


class _OpaqueTask:
    """Hides a task's data from Dask, which would scatter anything that it finds large."""

    def __init__(self, task: Callable[[], Any]) -> None:
        self.task = task


def _call(opaque: _OpaqueTask) -> Any:
    return opaque.task()


def with_progress(results: Iterable[T], total: int, description: str) -> Iterator[T]:
    """Yield the results; if they take long, show a bar on a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield from results
        return
    from rich.console import Console
    from rich.progress import Progress

    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, start = progress.add_task(description, total=total), time.monotonic()
    try:
        for result in results:
            progress.advance(task)
            if time.monotonic() - start >= _QUIET_FOR:
                progress.start()
            yield result
    finally:
        if progress.live.is_started:
            progress.stop()

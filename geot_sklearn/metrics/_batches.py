"""Sharing many small solves among workers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def in_batches(work: Callable[[Any], T], items: Any, n_jobs: int | None) -> list[T]:
    """Call ``work`` on one run of the ``items`` for each worker."""
    from joblib import effective_n_jobs

    workers = min(len(items), effective_n_jobs(n_jobs))
    if workers == 1:
        return [work(items)]
    from sklearn.utils.parallel import Parallel, delayed  # takes a second to load

    return Parallel(n_jobs)(delayed(work)(batch) for batch in np.array_split(items, workers))

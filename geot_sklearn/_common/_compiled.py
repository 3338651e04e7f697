"""How the hot loops are compiled, and how many threads run them."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numba
from joblib import cpu_count


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that makes no arrays, and so need not count references to any."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each caller."""
    return compiled(function, inline="always")


def n_threads() -> int:
    """Return the number of cores, or the share of them that joblib or Dask gave this worker."""
    limits = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([cpu_count(), 8, *(int(limit) for limit in limits if limit.isdigit())]))

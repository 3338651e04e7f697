"""How the hot loops are compiled, and how many threads run them."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from joblib import cpu_count


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL.

    With ``NUMBA_DISABLE_JIT=1`` the function runs as it is, so it must be valid Python too.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if dispatcher is function:
        return _without_float_warnings(function)
    # If no folder is writable, or a later Numba builds its cache in another way, each
    # process compiles for itself.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from geot_sklearn._common._compiled_cache import CheckedCache

        dispatcher._cache = CheckedCache(dispatcher)
    return dispatcher


def _without_float_warnings(function: Callable[..., Any]) -> Any:
    """Let NumPy's scalars give inf and NaN in silence, as machine code does."""
    return np.errstate(all="ignore")(function)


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

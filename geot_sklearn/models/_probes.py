"""Probe vectors, for the trace of a matrix that is too large to hold."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geot_sklearn._common._types import Floats

_EXACT = 2_000  # up to this size, the probes are the columns of the identity
_RANDOM = 500
_BLOCK = 1_000_000  # numbers held at once


def probes(size: int) -> Iterator[Floats]:
    """Yield blocks of vectors v whose products ``v v'`` sum to the identity.

    Then the sum of ``v' A v`` is the trace of A. Above a size it is so on average only,
    from random signs that are the same in every call (Hutchinson's estimator).
    """
    step, rng = max(1, _BLOCK // size), np.random.default_rng(0)
    count = size if size <= _EXACT else _RANDOM
    for start in range(0, count, step):
        width = min(step, count - start)
        if size <= _EXACT:
            yield np.eye(size, width, -start)
        else:
            yield rng.choice([-1.0, 1.0], (size, width)) / np.sqrt(count)

"""Any shuffled splitter, run again with other seeds."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Iterator
from typing import Any

from sklearn.utils import check_random_state

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import Splitter
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    WrappingSplitter,
    unchecked_folds,
)
from geot_sklearn.model_selection._splitters._folds import as_splitter, reseeded


class Repeated(WrappingSplitter):
    """The folds of a splitter, and then its folds under other seeds.

    The first repeat is the splitter's own, and its ``random_state`` (by default 0) fixes
    the others. Repeats show how much a score owes to the random folds; they add no data.

    Parameters
    ----------
    cv : splitter or int
        One with a ``random_state``, or `Buffered` around one. An integer means
        shuffled folds.
    n_repeats : int, default 10

    Examples
    --------
    >>> from geot_sklearn.model_selection import Repeated, SpatialBlockKFold
    >>> cv = Repeated(SpatialBlockKFold(2, block_size=2, coords=[0]), 2)
    >>> [test.tolist() for _, test in cv.split([[x] for x in range(8)])]
    [[4, 5, 6, 7], [0, 1, 2, 3], [0, 1, 6, 7], [2, 3, 4, 5]]
    """

    coords = crs = None

    def __init__(self, cv: Splitter | int, n_repeats: int = 10) -> None:
        self.cv = as_splitter(cv, None) if isinstance(cv, numbers.Number) else cv
        self.n_repeats = check_count(n_repeats, "n_repeats")
        _seeded_splitter(self.cv)

    def _count(self, X: Any, y: Any, groups: Any) -> int:
        return self.n_repeats * super()._count(X, y, groups)

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterator[Fold]:
        partitions = set()
        for cv in _reseeded_copies(self):
            tests = set()
            for train, test in unchecked_folds(cv, X, y, groups, geometry):
                tests.add(hash(test.tobytes()))
                yield train, test
            partitions.add(frozenset(tests))
        if len(partitions) == 1 < self.n_repeats:
            warn(
                f"All {self.n_repeats} repeats have the same folds, so they add nothing. "
                "Use more and smaller blocks, or no repeats."
            )


def repeats_of(cv: Any) -> list[Any]:
    """Return one splitter for each repeat within ``cv``, or ``[cv]`` if it has none."""
    if isinstance(cv, Repeated):
        return [each for one in _reseeded_copies(cv) for each in repeats_of(one)]
    if not isinstance(cv, WrappingSplitter) or (inner := repeats_of(cv.cv)) == [cv.cv]:
        return [cv]
    copies = [copy.copy(cv) for _ in inner]
    for outer, one in zip(copies, inner, strict=True):
        outer.cv = one
    return copies


def _reseeded_copies(cv: Repeated) -> list[Any]:
    own = _seeded_splitter(cv.cv).random_state
    rng = check_random_state(own or 0)
    first = rng.randint(2**31 - 1) if rng is own else own or 0
    seeds = [first, *rng.randint(2**31 - 1, size=cv.n_repeats - 1).tolist()]
    return [reseeded(cv.cv, seed, keep_own=False) for seed in seeds]


def _seeded_splitter(cv: Any) -> Any:
    """Return the splitter, within any wrappers, whose seed decides the folds."""
    inner = cv
    while isinstance(inner, WrappingSplitter):
        inner = inner.cv
    seeded = hasattr(inner, "split") and hasattr(inner, "random_state")
    if not (seeded and getattr(inner, "shuffle", True)):
        raise ValueError(
            f"cv={cv!r} has no random folds to repeat. Give a splitter with a random_state, "
            "such as SpatialBlockKFold() or KFold(shuffle=True)."
        )
    return inner

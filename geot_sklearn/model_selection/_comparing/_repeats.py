"""The folds and seeds of each repeat."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_random_state

from geot_sklearn._common._types import Indices, Seed
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._evaluation._out_of_fold import in_repeats
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import (
    as_splitter,
    fold_of_row,
    make_folds,
    reseeded,
)
from geot_sklearn.model_selection._splitters._repeated import repeats_of
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._locations import Locations


class Split(NamedTuple):
    """One repeat. The first keeps the seeds that models and splitters have."""

    folds: list[Fold]
    fold_of_row: Indices
    seed: int
    first: bool


def split_all(
    cv: Any,
    X: Any,
    y: Any,
    groups: Any,
    locations: Locations | None,
    n_repeats: int,
    random_state: Seed,
) -> tuple[Any, list[Split]]:
    """Return the splitter, and its repeats: those that it makes itself, ``n_repeats`` times."""
    own_repeats = max(len(repeats_of(cv)), getattr(cv, "n_repeats", 1))
    seeds = _seeds(random_state, n_repeats * own_repeats)
    splitter, passes = as_splitter(cv, seeds[0]), []
    for repeat, seed in enumerate(seeds[:n_repeats]):
        own = reseeded(splitter, seed, keep_own=not repeat)
        passes += in_repeats(make_folds(own, X, y, groups, locations), n_rows(X), own_repeats)
    splits = [
        Split(folds, fold_of_row(folds, n_rows(X), splitter), seed, not repeat)
        for repeat, (folds, seed) in enumerate(zip(passes, seeds, strict=False))
    ]
    first, *later = (split.fold_of_row for split in splits)
    if later and all(np.array_equal(first, other) for other in later):
        warn(
            "cv gave the same folds in every repeat, so the spread shows the "
            "models' seeds only."
        )
    return splitter, splits


def reseeded_model(model: Any, split: Split) -> Any:
    """Clone a model with the repeat's seed in all its parts, and in their splitters."""
    model, changes = clone(model), {}
    for name, value in model.get_params().items():
        last = name.rpartition("__")[2]
        if last == "random_state" and (value is None or not split.first):
            changes[name] = split.seed
        elif last == "cv" and hasattr(value, "get_n_splits"):
            changes[name] = reseeded(value, split.seed, keep_own=split.first)
    return model.set_params(**changes)


def _seeds(random_state: Any, count: int) -> list[int]:
    if random_state is None:
        random_state = int(np.random.default_rng().integers(2**31 - 1))
    elif not isinstance(random_state, numbers.Integral):
        random_state = check_random_state(random_state).randint(2**31 - 1)
    later = np.random.RandomState(int(random_state)).randint(2**31 - 1, size=count - 1)
    return [int(random_state), *later.tolist()]

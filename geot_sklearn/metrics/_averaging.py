"""The mean of many slices' errors, over the same slices for every model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from geot_sklearn._common._warnings import warn
from geot_sklearn.metrics._hotspots import NO_HOT_SPOTS, HotspotRule, with_hot_spot_reach
from geot_sklearn.metrics._problem import ONE_PLACE_WARNING, Problem
from geot_sklearn.metrics._slices import Slice


def mean_error(
    slices: Iterable[tuple[Problem, Slice]], rule: HotspotRule | None = None
) -> float:
    """Average the errors, or those of the hot spots, of the slices that can have one.

    Which slices are left out depends only on the places, weights and observed values, so it
    is the same for every model.
    """
    errors, causes, hot_shares = [], [], set()
    resolved = lru_cache(maxsize=1)(with_hot_spot_reach)  # slices often share their problem
    for problem, part in slices:
        if not part.counts:
            continue
        if problem.blind:
            causes.append(ONE_PLACE_WARNING)
        elif rule is None:
            errors.append(problem.error(*part))
        elif math.isnan(rule.level(part.observed, part.weights)):
            causes.append(NO_HOT_SPOTS)
        else:
            hot = rule(*part)
            hot_shares.add(float(np.mean(hot)))
            errors.append(resolved(problem).error(*hot, part.weights))
    if rule is not None and hot_shares in ({0}, {1}):
        warn(rule.out_of_range_message(all_hot=hot_shares == {1}))
    if causes and errors:
        warn(
            f"{len(causes):,} of {len(causes) + len(errors):,} time slices or outputs have "
            f"nothing to measure, and are left out of the mean. In the first: {causes[0]}"
        )
    elif causes:
        warn(causes[0])
    return sum(errors) / len(errors) if errors else math.nan

"""What the models of a comparison are to predict: the values, where and when."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._rows import time_slices
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import align
from geot_sklearn.space._sites import Sites

_LANDMARKS = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """The observed rows.

    Attributes
    ----------
    times, time_index
        The number of each row's time slice, in sorted order, and the slices' labels.
    groups : ndarray of int or None
        Numbers for rows that the user says belong together.
    probabilities : bool
        Whether the predictions are the chances that a row's value is 1 and not 0.
    positive_class : label or None
        The class that 1 stands for, unless the target was 0 and 1 or False and True.
    """

    observed: Floats
    sites: Sites
    index: pd.Index
    target: str = "the target"
    weights: Floats | None = None
    times: Indices | None = None
    time_index: pd.Index | None = None
    groups: Indices | None = None
    probabilities: bool = False
    weight_name: str = "weight"
    positive_class: Any = None

    def __post_init__(self) -> None:
        # Some scores are worked out when first asked for; the caller's arrays may change.
        for name in ("observed", "weights"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, values.copy())

    def weights_of(self, rows: Any) -> Floats | None:
        """Return the weights of some rows, if there are any."""
        return None if self.weights is None else self.weights[rows]

    def mean(self, values: Floats, rows: Any) -> float:
        """Return the weighted mean of values that belong to ``rows``."""
        return float(np.average(values, weights=self.weights_of(rows)))

    def places(self) -> Indices:
        """Return the number of each row's place, by its coordinates or else its label."""
        if self.sites.locations is None:
            return pd.factorize(self.sites.index, use_na_sentinel=False)[0]
        return self.sites.locations.distinct_rows()[1]

    def place_points(self, problem: Problem) -> tuple[Indices, Floats]:
        """Return `places`, and coordinates for each place; ``problem`` may have fewer rows."""
        places = self.places()
        if self.sites.locations is None and len(problem.sources) < len(places):
            problem = Problem(problem.options, self.sites)
        one_each = np.unique(places, return_index=True)[1]
        return places, as_points(self.sites, problem.ground, one_each)


def name_of(values: Any, default: str = "the target") -> str:
    """Return what to call the target, or the weights."""
    values = as_pandas(values)
    name = (
        values.columns[0] if isinstance(values, pd.DataFrame) else getattr(values, "name", "")
    )
    return name if isinstance(name, str) and name else default


def read_times(time: Any, size: int, labels: pd.Index | None) -> dict[str, Any]:
    """Return a `Sample`'s fields for one or more keys for each row, or for None."""
    if time is None:
        return {}
    time = as_pandas(align(time, labels, "time", exact=True))
    if np.ndim(time) == 0 or len(time) != size:
        raise ValueError(f"time must give a value for each of the {size} rows.")
    if np.ndim(time) == 1:
        time = pd.Series(time)
        time = time.to_frame("time" if time.name is None else time.name)
    keys = pd.DataFrame(time)
    slices, _ = time_slices(keys, False, "time")
    times = np.empty(size, dtype=np.intp)
    for number, rows in enumerate(slices):
        times[rows] = number
    heads = keys.iloc[[rows[0] for rows in slices]]
    return {"times": times, "time_index": heads.set_index(list(heads.columns)).index}


def as_points(sites: Sites, ground: Ground, rows: Indices) -> Floats:
    """Return coordinates for some of the places, even if they have only costs.

    Those are then the costs from a few places that lie far apart.
    """
    if (locations := sites.locations) is not None:
        return (locations.plane if locations.geographic else locations.points)[rows]
    axes = [ground.take(rows[:1], rows).matrix()[0]]
    for _ in range(_LANDMARKS):
        farthest = np.min(axes, axis=0).argmax()
        axes.append(ground.take(rows[[farthest]], rows).matrix()[0])
    return np.minimum(np.column_stack(axes[1:]), 2 * ground.largest)

"""One side of a transport problem: the location, label and time of each of its values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._locations import Locations


@dataclass(frozen=True, eq=False)
class Sites:
    """The places of a vector of values.

    Attributes
    ----------
    rows : ndarray of int
        For each value, its position among the ``n_given`` places that the caller gave.
    n_given : int
    locations, labels, times
        One for each value, or None if unknown.
    """

    rows: Indices
    n_given: int
    locations: Locations | None = None
    labels: pd.Index | None = None
    times: Floats | None = None

    @classmethod
    def of(
        cls,
        size: int,
        locations: Locations | None = None,
        labels: pd.Index | None = None,
        times: Floats | None = None,
    ) -> Sites:
        """Describe ``size`` values, one for each place."""
        return cls(np.arange(size), size, locations, labels, times)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def index(self) -> pd.Index:
        """The labels, or the positions where there are none."""
        return pd.Index(self.rows) if self.labels is None else self.labels

    def take(self, rows: Any) -> Sites:
        """Select values by position."""
        return Sites(
            self.rows[rows],
            self.n_given,
            None if self.locations is None else self.locations.take(rows),
            None if self.labels is None else self.labels[rows],
            None if self.times is None else self.times[rows],
        )

    def at_times(self, times: Floats) -> Sites:
        """Repeat all places for each time, as a flattened (time, location) array does."""
        repeated = self.take(np.tile(np.arange(len(self)), len(times)))
        return replace(repeated, times=np.repeat(times, len(self)))


def as_times(times: Any, size: int, name: str) -> Floats:
    """Convert times to numbers; dates and durations count in hours."""
    times = as_pandas(times)
    if isinstance(times, pd.DataFrame) and times.shape[1] == 1:
        times = times.iloc[:, 0]
    times = np.ravel(times) if np.ndim(times) != 1 else times
    objects = getattr(times, "dtype", None) == np.dtype(object)
    index = _plain(pd.Index(times, object if objects else None))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    known = index.dropna()
    if known.inferred_type == "string" and known.str.match(r"\d{4}-\d\d").all():
        index = known = pd.to_datetime(index, format="ISO8601", utc=True)
    if known.inferred_type in ("date", "datetime", "datetime64"):
        index = pd.to_datetime(index, utc=True) - pd.Timestamp(0, tz="UTC").as_unit("s")
    elif len(index) and is_a(index[0], "cftime", "datetime"):  # a climate model's calendar
        epoch = index[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0)
        index = pd.to_timedelta(np.array([time - epoch for time in index], "timedelta64[us]"))
    if isinstance(index, pd.TimedeltaIndex):
        index = index / pd.Timedelta(hours=1)
    numbers = as_vector(index.to_series(), name)
    if len(numbers) != size:
        raise ValueError(f"{name} has {len(numbers)} values where {size} are expected.")
    return numbers


def _plain(index: pd.Index) -> pd.Index:
    """Take values out of categories, Arrow's types and objects, which hide what they are."""
    if isinstance(index.dtype, pd.CategoricalDtype | pd.ArrowDtype) or index.dtype == object:
        return pd.Index(index.tolist(), tupleize_cols=False)
    return index

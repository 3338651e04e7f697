"""What a comparison hands to its report, beside what it shows to everyone."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from geot_sklearn._common._types import Indices
from geot_sklearn.space._locations import Locations


class Layout(NamedTuple):
    """Where and when the rows of ``Comparison.observed`` are.

    Attributes
    ----------
    rows : ndarray of int
        The rows that the first repeat scored.
    places, times : ndarray of int
        The number of each row's place, and of its time slice if there are any.
    time_index : pandas.Index or None
        The labels of the time slices.
    lines : pandas.DataFrame
        Each model's mean OT error, as ``intercept + slope * φ``.
    """

    locations: Locations | None
    rows: Indices
    places: Indices
    times: Indices | None
    time_index: pd.Index | None
    lines: pd.DataFrame

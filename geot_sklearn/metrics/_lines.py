"""Errors as straight lines in the penalty, and where each is the lowest."""

from __future__ import annotations

import numpy as np
import pandas as pd


def best_ranges(lines: pd.DataFrame) -> pd.DataFrame:
    """Return the range of φ ≥ 0 in which each ``intercept + slope * φ`` is the lowest."""
    names, lines = lines.index, lines.reset_index(drop=True)  # a name may be a tuple
    row, start, ranges = lines.sort_values(["intercept", "slope"]).index[0], 0.0, {}
    while True:
        intercept, slope = lines.loc[row]
        # Slopes that differ by rounding alone would cross at some absurd penalty.
        flatter = lines[lines["slope"] < slope - 1e-12 * lines["slope"].max()].sort_values(
            "slope"
        )
        if flatter.empty:
            ranges[row] = (start, np.inf)
            best = pd.Index(list(names[list(ranges)]), name="model", tupleize_cols=False)
            return pd.DataFrame(list(ranges.values()), best, ["start", "end"])
        crossings = (flatter["intercept"] - intercept) / (slope - flatter["slope"])
        if crossings.min() > start:
            ranges[row], start = (start, crossings.min()), crossings.min()
        row = crossings.idxmin()

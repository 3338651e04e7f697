"""Errors as straight lines in the penalty, and where each is the lowest."""

from __future__ import annotations

import numpy as np
import pandas as pd


def best_ranges(lines: pd.DataFrame) -> pd.DataFrame:
    """Return the range of φ ≥ 0 in which each ``intercept + slope * φ`` is the lowest."""
    name, start, ranges = lines.sort_values(["intercept", "slope"]).index[0], 0.0, {}
    while True:
        intercept, slope = lines.loc[name]
        # Slopes that differ by rounding alone would cross at some absurd penalty.
        flatter = lines[lines["slope"] < slope - 1e-12 * lines["slope"].max()].sort_values(
            "slope"
        )
        if flatter.empty:
            ranges[name] = (start, np.inf)
            return pd.DataFrame.from_dict(
                ranges, "index", columns=["start", "end"]
            ).rename_axis("model")
        crossings = (flatter["intercept"] - intercept) / (slope - flatter["slope"])
        if crossings.min() > start:
            ranges[name], start = (start, crossings.min()), crossings.min()
        name = crossings.idxmin()

"""Checking values against their places, and matching both by label."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_floats, as_vector
from geot_sklearn._common._types import Floats
from geot_sklearn.costs._base import CostModel
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import Sites, as_times


def paired_values(
    y_true: Any, y_pred: Any, name: str = "y_pred"
) -> tuple[Floats, Floats, pd.Index | None]:
    """Return two vectors in the same order, and their labels."""
    labels = labels_of(y_true)
    observed = as_vector(y_true, "y_true")
    predicted = as_vector(y_pred, name)
    if len(observed) != len(predicted):
        raise ValueError(
            f"y_true has {len(observed)} values and {name} has {len(predicted)}, so row "
            f"{min(len(observed), len(predicted))} has no partner. Give both at the "
            "same locations, or use unpaired_ot_error."
        )
    if labels is None:
        return observed, predicted, labels_of(y_pred)
    if labels_of(y_pred) is not None:
        predicted = as_vector(align(y_pred, labels, name, exact=True), name)
    return observed, predicted, labels


def paired_slices(y_true: Any, y_pred: Any) -> tuple[Floats, Floats, pd.Index | None]:
    """Return two (time, location) arrays in the same order, and the locations' labels."""
    if np.shape(y_true) != np.shape(y_pred):
        raise ValueError(
            f"y_true has shape {np.shape(y_true)} and y_pred has shape {np.shape(y_pred)}; "
            "give both as (time, location)."
        )
    tables = [values for values in (y_true, y_pred) if isinstance(values, pd.DataFrame)]
    if len(tables) == 2:
        y_pred = align(y_pred, y_true.index, "y_pred", exact=True)
        y_pred = align(y_pred.T, y_true.columns, "y_pred's columns", exact=True).T
    observed, predicted = as_floats(y_true, "y_true"), as_floats(y_pred, "y_pred")
    if not observed.size:
        raise ValueError("y_true is empty; give at least one value.")
    return observed, predicted, tables[0].columns if tables else None


def holds_slices(y_true: Any, coords: Any, cost: CostModel) -> bool:
    """Tell a (time, location) array from a vector, which may stand in a single column."""
    shape = y_true.shape if hasattr(y_true, "shape") else as_floats(y_true, "y_true").shape
    if len(shape) != 2:
        return False
    if shape[1] != 1:
        return True
    return shape[0] > 1 and (cost._shape == (1, 1) if coords is None else n_rows(coords) == 1)


def sites_for(
    size: int, labels: pd.Index | None, coords: Any, crs: Any, name: str = "coords"
) -> Sites:
    """Return the places of ``size`` values that have these labels."""
    if coords is None:
        if crs is not None:
            raise ValueError(f"crs={crs!r} has no effect without {name}; drop it.")
        return Sites.of(size, labels=labels)
    locations = as_locations(align(coords, labels, name, exact=True), crs, name)
    if len(locations) != size:
        raise ValueError(
            f"{name} has {len(locations)} rows for {size} locations, so row "
            f"{min(len(locations), size)} has no partner. Give one row per location; "
            "two-dimensional values are read as (time, location)."
        )
    return Sites.of(size, locations, locations.labels if labels is None else labels)


def with_times(sites: Sites, times: Any, name: str) -> Sites:
    """Attach one time to each place, if there are any."""
    if times is None:
        return sites
    times = align(times, sites.labels, name, exact=True)
    return replace(sites, times=as_times(times, len(sites), name))

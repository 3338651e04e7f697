"""Checking values against their places, and matching both by label."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_floats, as_vector, refuse
from geot_sklearn._common._types import Floats
from geot_sklearn.costs._base import CostModel, matrix_shape
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._containers import as_pandas, decoded, is_a
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import Sites, as_times


def paired_values(
    y_true: Any, y_pred: Any, name: str = "y_pred"
) -> tuple[Floats, Floats, pd.Index | None]:
    """Return two vectors in the same order, and their labels."""
    y_true, y_pred = decoded(y_true), decoded(y_pred)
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


def paired_slices(
    y_true: Any, y_pred: Any
) -> tuple[Floats, Floats, pd.Index | None, pd.Index | None]:
    """Return two (time, location) arrays in the same order, and the labels of both axes.

    The locations' labels come first.
    """
    y_pred = laid_out_as(y_pred, y_true)
    if np.shape(y_true) != np.shape(y_pred):
        raise ValueError(
            f"y_true has shape {np.shape(y_true)} and y_pred has shape {np.shape(y_pred)}; "
            "give both as (time, location)."
        )
    observed = as_floats(decoded(y_true), "y_true")
    if not observed.size:
        raise ValueError("y_true is empty; give at least one value.")
    rows, columns = (
        theirs if ours is None else ours
        for ours, theirs in zip(_axes(y_true), _axes(y_pred), strict=True)
    )
    return observed, _in_order(y_pred, rows, columns, "y_pred"), columns, rows


def laid_out_as(values: Any, model: Any) -> Any:
    """Give a DataArray the order of another's dimensions."""
    dims = getattr(model, "dims", None)
    if dims and set(getattr(values, "dims", ())) == set(dims):
        return values.transpose(*dims)
    return values


def _axes(table: Any) -> tuple[pd.Index | None, pd.Index | None]:
    """Return the labels of a table's rows and of its columns, where it has them."""
    if is_a(table, "xarray", "DataArray"):
        return labels_of(table), labels_of(table.T)
    table, rows = as_pandas(table), labels_of(table)
    return rows, table.columns if isinstance(table, pd.DataFrame) else None


def _in_order(table: Any, rows: pd.Index | None, columns: pd.Index | None, name: str) -> Floats:
    """Return a table's values with its rows and columns in the order of these labels."""
    values = as_floats(as_pandas(table), name)
    axes = zip(_axes(table), (rows, columns), (name, f"{name}'s columns"), strict=True)
    for axis, (own, wanted, what) in enumerate(axes):
        if own is not None and wanted is not None and not own.equals(wanted):
            order = align(pd.Series(np.arange(len(own)), own), wanted, what, exact=True)
            values = values.take(order.to_numpy(), axis)
    return values


def as_weights(sample_weight: Any, labels: pd.Index | None, size: int) -> Floats | None:
    """Return one weight for each of ``size`` values that have these labels, if any is given."""
    if sample_weight is None:
        return None
    name = "sample_weight"
    weights = as_vector(align(decoded(sample_weight), labels, name), name)
    if len(weights) != size:
        raise ValueError(f"{name} has {len(weights)} values where {size} are expected.")
    return check_weights(weights)


def slice_weights(
    sample_weight: Any, rows: pd.Index | None, columns: pd.Index | None, shape: tuple[int, ...]
) -> Floats | None:
    """Return the weights of a (time, location) array, given per location or per value."""
    if sample_weight is None:
        return None
    given = np.shape(sample_weight)
    if len(given) != 2 or given == (shape[1], 1) != shape:
        return np.full(shape, as_weights(sample_weight, columns, shape[1]))
    if given != shape:
        raise ValueError(
            f"sample_weight has shape {given} and y_true has shape {shape}; give one weight "
            "for each location, or one for each value."
        )
    return check_weights(_in_order(sample_weight, rows, columns, "sample_weight"))


def check_weights(weights: Floats) -> Floats:
    """Refuse weights below 0, and weights that leave nothing to score."""
    refuse(weights, weights < 0, "sample_weight", "Weights must be at least 0.")
    if not weights.any():
        raise ValueError("sample_weight is 0 everywhere, which leaves nothing to score.")
    return weights


def holds_slices(y_true: Any, coords: Any, cost: CostModel) -> bool:
    """Tell a (time, location) array from a vector, which may stand in a single column."""
    shape = y_true.shape if hasattr(y_true, "shape") else as_floats(y_true, "y_true").shape
    if len(shape) != 2:
        return False
    if shape[1] != 1:
        return True
    return shape[0] > 1 and (
        matrix_shape(cost) == (1, 1) if coords is None else n_rows(coords) == 1
    )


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

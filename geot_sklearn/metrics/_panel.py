"""Reading a long table of forecasts into time slices."""

from __future__ import annotations

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geot_sklearn._common._checks import as_floats, preview, refuse
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._base import CostModel, is_timed, sites_by_id
from geot_sklearn.metrics._inputs import as_weights, check_weights, sites_for
from geot_sklearn.metrics._rows import time_slices
from geot_sklearn.space._columns import locate, names_columns, select_columns
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import label_keys, labels_of
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import Sites


class Panel(NamedTuple):
    """A checked table.

    Attributes
    ----------
    whole : Sites
        The cells of a slice without gaps: every location, at every step if mass moves
        through time.
    slices : list of (rows, cells)
        The table's rows in each slice, and their ascending positions in ``whole``.
    """

    observed: Floats
    predicted: Floats
    whole: Sites
    slices: list[tuple[Indices, Indices]]
    index: pd.Index
    weights: Floats | None = None

    def with_rows(self, known: NDArray[np.bool_]) -> Panel:
        """Keep the ``known`` rows of the table, and the slices that have any of them."""
        slices = [(rows[known[rows]], cells[known[rows]]) for rows, cells in self.slices]
        kept = [number for number, (rows, _) in enumerate(slices) if len(rows)]
        if not kept:
            raise ValueError(
                "No row of the table has all its values, so nothing can be scored."
            )
        index = self.index if len(kept) == len(slices) else self.index[kept]
        return self._replace(slices=[slices[number] for number in kept], index=index)


def read_panel(
    table: pd.DataFrame,
    observed: Any,
    predicted: Any,
    location: Any,
    time: Any,
    coords: Any,
    crs: Any,
    cost: CostModel,
    gaps: str,
    sample_weight: Any = None,
) -> Panel:
    """Check a long table; the arguments are those of `evaluate_forecast`."""
    table = as_pandas(table)
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ValueError("table must be a DataFrame with a row for each location and time.")
    values = [_values(table, observed, "observed"), _values(table, predicted, "predicted")]
    ids = select_columns(table, location, "location", "table").iloc[:, 0]
    if ids.hasnans:
        raise ValueError(f"location has no value at row {np.argmax(ids.isna())}.")
    first, places = _distinct_ids(ids)
    labels = pd.Index(ids.iloc[first])
    whole = _sites(table, labels, first, places, coords, crs, cost)

    keys = select_columns(table, time, "time", "table")
    groups, times = time_slices(keys, is_timed(cost), "time")
    cells = places
    if times is not None:
        # Only differences in time count, so slices with the same steps share their costs.
        times = times.copy()
        for rows in groups:
            times[rows] -= times[rows].min()
        steps, step_of_row = np.unique(times.round(9), return_inverse=True)
        whole, cells = whole.at_times(steps), step_of_row * len(labels) + places
    heads = keys.iloc[[rows[0] for rows in groups], : keys.shape[1] - is_timed(cost)]
    index = pd.RangeIndex(1) if heads.empty else heads.set_index(list(heads.columns)).index

    known = ~np.isnan(values[0] + values[1])
    slices = []
    for rows, name in zip(groups, index, strict=True):
        rows = rows[np.argsort(cells[rows], kind="stable")]
        if len(repeats := np.flatnonzero(np.diff(cells[rows]) == 0)):
            one, other = rows[repeats[0] : repeats[0] + 2]
            raise ValueError(
                f"Rows {one} and {other} repeat the location {preview([ids.iloc[one]])} at "
                f"{_spell(keys, one)}. Drop or sum repeated rows, or name more time columns."
            )
        present = rows[known[rows]]
        if len(present) < len(whole) and gaps == "raise":
            _name_gap(whole, cells[present], heads.columns, name)
        slices.append((rows, cells[rows]))
    weights = _weights(table, sample_weight, pd.Index(ids), known)
    return Panel(values[0], values[1], whole, slices, index, weights).with_rows(known)


def _weights(table: pd.DataFrame, given: Any, ids: pd.Index, known: Any) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, str | Integral):
        weights = np.where(known, _values(table, given, "sample_weight"), 0.0)
        return check_weights(as_floats(weights, f"sample_weight ({given!r})"))
    labels = labels_of(given)
    # A Series with the table's own labels could be meant for its rows.
    if labels is None or (labels.equals(table.index) and not ids.is_unique):
        raise ValueError(
            "sample_weight must name a column of the table, or be a Series with one weight "
            "for each location."
        )
    return as_weights(given, ids, len(ids))


def _values(table: pd.DataFrame, column: Any, role: str) -> Floats:
    name = f"{role} ({column!r})"
    values = as_floats(select_columns(table, column, role, "table"), name, finite=False)
    if values.shape[1] != 1:
        raise ValueError(f"{role}={column!r} must name one column.")
    refuse(values[:, 0], np.isinf(values[:, 0]), name, "Drop such rows first.")
    return values[:, 0]


def _distinct_ids(ids: pd.Series) -> tuple[Indices, Indices]:
    """Return a row for each id and the id of each row, sorted so that row order has no say."""
    codes, spellings = pd.factorize(ids)
    _, first, merged = np.unique(
        label_keys(spellings).to_numpy(str), return_index=True, return_inverse=True
    )
    first_rows = np.unique(codes, return_index=True)[1]
    return first_rows[first], merged[codes]


def _sites(
    table: pd.DataFrame,
    labels: pd.Index,
    first: Indices,
    places: Indices,
    coords: Any,
    crs: Any,
    cost: CostModel,
) -> Sites:
    if names_columns(coords) or (coords is None and geometry_columns(table)):
        everywhere = locate(table, coords, crs)
        moved = (everywhere.coords != everywhere.coords[first][places]).any(axis=1)
        if moved.any():
            raise ValueError(
                f"The location {preview([labels[places[moved.argmax()]]])} has other "
                f"coordinates at row {moved.argmax()} than before. Give each "
                "location one position."
            )
        sites = Sites.of(len(labels), everywhere.take(first), labels)
    elif coords is not None:
        sites = Sites.of(len(labels), as_locations(coords, crs).look_up(labels), labels)
    else:
        sites = sites_for(len(labels), labels, None, crs)
    return sites_by_id(cost, sites)


def _spell(keys: pd.DataFrame, row: int) -> str:
    return ", ".join(f"{name}={keys[name].iloc[row]}" for name in keys.columns)


def _name_gap(whole: Sites, present: Indices, columns: pd.Index, key: Any) -> None:
    absent = whole.take(np.setdiff1d(np.arange(len(whole)), present))
    parts = key if isinstance(key, tuple) else (key,)
    place = ", ".join(f"{name}={part}" for name, part in zip(columns, parts, strict=False))
    if absent.times is not None:
        step = f"{absent.times[0]:g} after the first step"
        place = f"{place}, {step}" if place else step
    raise ValueError(
        f"The table has a gap: no value for the locations {preview(absent.index.unique())} "
        f"at {place}. Fill them in, or pass gaps='skip' to leave them out."
    )

"""Costs looked up in a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_floats, refuse
from geot_sklearn._common._types import Floats, Values
from geot_sklearn.costs._base import CostModel
from geot_sklearn.costs._ground import Ground, MatrixGround, check_memory, submatrix
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._labels import find_labels, is_default, label_keys
from geot_sklearn.space._sites import Sites


class CostMatrix(CostModel):
    """Costs from a matrix that has a marker for missing routes, or a unit.

    A plain matrix needs no wrapping: pass it as ``cost=``.

    Parameters
    ----------
    values : array, DataFrame or DataArray
        ``values[i, j]`` is the cost from predicted location i to observed location j.
        Labels are matched in any order, and 7 matches "7". A polars or Arrow table
        has its rows' labels in an extra first column; without one it is a plain array.
    missing : float, optional
        The value that marks a missing route, such as -1 or NaN. Where it stands for a
        location's route to itself, that route is free.
    fill : float, default inf
        The cost of a missing route; ``inf`` forbids it.
    unit : str, optional
        The unit that reports print.

    Examples
    --------
    >>> from geot_sklearn.costs import CostMatrix
    >>> CostMatrix([[-1, 400], [-1, -1]], missing=-1, fill=15_000).matrix()
             0      1
    0      0.0  400.0
    1  15000.0    0.0
    """

    def __init__(
        self,
        values: Values,
        *,
        missing: float | None = None,
        fill: float = np.inf,
        unit: str = "",
    ) -> None:
        self.unit = unit
        values, self._axes = _with_axes(values)
        if hasattr(values, "tocsr"):
            raise ValueError(
                "cost is a sparse matrix, in which 'absent' and 'free' look alike. Use "
                "costs.Network(matrix) for shortest paths over its entries, or a dense array."
            )
        array = as_floats(values, "cost", finite=False)
        if array.ndim != 2 or not array.size:
            raise ValueError(
                f"cost has shape {array.shape}; give a matrix, a function, a cost model, "
                "or one of 'distance', 'squared' and 'manhattan'."
            )
        if missing is not None:
            absent = np.isnan(array) if np.isnan(missing) else array == missing
            array = np.where(absent, np.where(self._stays(array.shape), 0.0, fill), array)
        elif fill != np.inf:
            raise ValueError(f"fill={fill} has no effect without missing=, the marker.")
        self._values = checked_costs(array)

    def __repr__(self) -> str:
        return "CostMatrix({} × {})".format(*self._values.shape)

    def _stays(self, shape: tuple[int, ...]) -> Any:
        if self._axes is None:
            return np.eye(shape[0], shape[1], dtype=bool) & (shape[0] == shape[1])
        return np.equal.outer(*(label_keys(axis).to_numpy() for axis in self._axes))

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(len(self._values)) if self._axes is None else self._axes[0]

    @property
    def _labelled(self) -> bool:
        return self._axes is not None

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._values.shape

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        check_memory(len(sources), len(targets), max_memory)
        rows, columns = self._positions(sources, 0), self._positions(targets, 1)
        if sources is targets and sources.labels is None and self._axes is not None:
            columns = _matching_columns(rows, *self._axes)
        return MatrixGround(submatrix(self._values, rows, columns), self.unit)

    def _positions(self, sites: Sites, axis: int) -> Any:
        size = self._values.shape[axis]
        if self._axes is not None and sites.labels is not None:
            return find_labels(sites.labels, self._axes[axis], "cost")
        if size != sites.n_given:
            side = ("predicted", "observed")[axis]
            raise ValueError(
                f"cost has shape {self._values.shape}, but there are {sites.n_given} {side} "
                "values. To use a part of the matrix, label it and the values (in a "
                "scorer: with ids=)."
            )
        return sites.rows


def _with_axes(values: Any) -> tuple[Any, tuple[pd.Index, pd.Index] | None]:
    """Return a matrix's values, and the labels of its rows and columns if it has any."""
    table = as_pandas(values)
    if not isinstance(table, pd.DataFrame):
        return table, None
    if is_a(values, "xarray", "DataArray"):
        labelled = [dimension in values.indexes for dimension in values.dims]
        if not any(labelled):
            return table, None
        if not all(labelled) and table.shape[0] == table.shape[1]:  # one side names both
            return table, (table.axes[labelled.index(True)],) * 2
    elif table is not values and is_default(table.index) and table.size:  # it can have no index
        first, names = table.iloc[:, 0], table.columns[1:]
        if first.dtype.kind in "iuf" and set(label_keys(first)) != set(label_keys(names)):
            return table, None
        table = table.set_index(table.columns[0])
    return table, (table.index, table.columns)


def _matching_columns(rows: Any, index: pd.Index, columns: pd.Index) -> Any:
    """Find the columns for unlabelled values, which follow the matrix's rows."""
    if is_default(index) and not label_keys(columns).isin(label_keys(index)).all():
        return rows  # a header over unlabelled rows
    return find_labels(index[rows], columns, "cost")


def checked_costs(values: Floats) -> Floats:
    """Refuse NaN and negative costs."""
    remedy = "Costs must be at least 0; inf forbids a move (see costs.CostMatrix for markers)."
    refuse(values, ~(values >= 0), "cost", remedy)
    return values

"""Rows of a table as points in feature space, where distance means dissimilarity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geot_sklearn._common._checks import as_floats, as_vector, preview, refuse
from geot_sklearn._common._types import Floats
from geot_sklearn.space._labels import label_keys


class FeatureSpace:
    """Standardises and weighs the columns of a table, with a column for each category.

    A missing value counts as the column's mean, or as a category of its own.
    """

    def __init__(self, table: pd.DataFrame, weights: Any = None) -> None:
        self.weights = checked_weights(weights, table.columns)
        self._used = self.weights.index[self.weights > 0]
        self._levels = {
            name: category_keys(table[name]).unique().sort_values()
            for name in self._used
            if _is_category(table[name])
        }
        values = self._numbers(table)
        gaps = np.isnan(values)
        owners = self._used.repeat([len(self._levels.get(name, [0])) for name in self._used])
        if gaps.all(axis=0).any():
            raise ValueError(
                f"The column {preview(owners[gaps.all(axis=0)])} of X has no values; drop it."
            )
        self._had_gaps, self._mean = gaps.any(axis=0), np.nanmean(values, axis=0)
        span = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
        self._varies = span > 1e-12 * np.abs(self._mean)
        if not self._varies.any():
            raise ValueError(
                "No feature with a weight above 0 varies among the training rows, so there "
                "is nothing to measure dissimilarity by."
            )
        spread = np.nanstd(values[:, self._varies], axis=0, ddof=1)
        self._factor = self.weights[owners].to_numpy()[self._varies] / spread

    def transform(
        self, table: pd.DataFrame
    ) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
        """Return the rows' points, and two masks of the rows that cannot be measured.

        The first marks a missing value in a column that was complete in training. The second
        marks another value in a column that was constant, which is infinitely many standard
        deviations away.
        """
        values = self._numbers(table) - self._mean
        gaps = np.isnan(values)
        values[gaps] = 0
        constant = ~self._varies
        departs = np.abs(values[:, constant]) > 1e-6 * np.abs(self._mean[constant])
        points = values[:, self._varies] * self._factor
        return points, (gaps & ~self._had_gaps).any(axis=1), departs.any(axis=1)

    def _numbers(self, table: pd.DataFrame) -> Floats:
        parts = []
        for name in self._used:
            if name in self._levels:
                levels = self._levels[name]
                codes = levels.get_indexer(category_keys(table[name]))
                parts.append(codes[:, None] == np.arange(len(levels)))
            else:
                parts.append(_as_numbers(table[name], f"The column {name!r} of X")[:, None])
        return np.hstack(parts, dtype=float)


def _is_category(column: pd.Series) -> bool:
    """Tell whether a column is categorical or holds text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    kind = pd.api.types.infer_dtype(column, skipna=True)
    return kind in ("string", "bytes", "mixed", "mixed-integer")


def category_keys(column: pd.Series) -> pd.Index:
    """Spell categories as text, so that 7, 7.0 and "7" are equal, as are all missing values."""
    return label_keys(column.astype(object).where(column.notna(), "\0"))


def _as_numbers(column: pd.Series, name: str) -> Floats:
    if pd.api.types.infer_dtype(column, skipna=True) in ("date", "datetime", "datetime64"):
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    values = as_floats(column, name, finite=False)
    refuse(values, np.isinf(values), name, "Mark missing values with NaN.")
    return values


def checked_weights(weights: Any, columns: pd.Index) -> pd.Series:
    """Return a weight of at least 0 for each column."""
    if not columns.is_unique:
        raise ValueError(f"X repeats the columns {preview(columns[columns.duplicated()])}.")
    if weights is None:
        return pd.Series(1.0, columns)
    if isinstance(weights, Mapping | pd.Series):
        weights = pd.Series(weights)
        if len(odd := columns.symmetric_difference(weights.index, sort=False)):
            raise ValueError(
                f"weights and the features of X differ in {preview(odd)}. Give one weight "
                f"for each of {preview(columns, 12)}; 0 leaves a feature out."
            )
        weights = weights[columns]
    values = as_vector(weights, "weights")
    if len(values) != len(columns):
        raise ValueError(
            f"weights has {len(values)} values for the {len(columns)} features "
            f"{preview(columns, 12)}."
        )
    if values.max() <= 0:
        raise ValueError("weights has no value above 0, which leaves no feature.")
    return pd.Series(values.clip(min=0), columns)

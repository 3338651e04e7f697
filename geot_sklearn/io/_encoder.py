"""Preparing a frame with text, dates and gaps for any regressor."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from geot_sklearn._common._checks import check_choice, check_count, preview
from geot_sklearn._common._types import Columns, Features, Values
from geot_sklearn._common._warnings import warn
from geot_sklearn.io._axes import names_a_coordinate
from geot_sklearn.io._codings import (
    Categories,
    Quantity,
    categories,
    kind_of,
    learn_categories,
    quantities,
)
from geot_sklearn.io._names import numbered
from geot_sklearn.space._columns import column_positions, names_columns
from geot_sklearn.space._containers import as_pandas, is_a

_ALWAYS_ALLOWED = 5  # categories, however few rows there are


class FeatureEncoder(TransformerMixin, BaseEstimator):
    """Turn text, dates and gaps into numbers, and leave the locations alone.

    Text and categorical columns become a 0/1 column for each category. Dates, ISO dates
    written as text and durations count in days, and booleans as 0 and 1. Geometry columns
    and ``coords`` pass through. The result is the same kind of table as X, with its columns
    in the same order, so a spatial model can follow in a pipeline.

    Parameters
    ----------
    coords : str, int or list of them, optional
        The coordinate columns, whose gaps must never be filled.
    missing : {"fill", "keep", "raise"}, default="fill"
        With "fill", a gap among numbers takes the training median, and a gap in text is a
        category of its own. "keep" leaves NaN, for models that handle it. "raise" names the
        column and row of the first gap.
    drop : {"commonest", None}, default="commonest"
        The category that gets no column, so that a linear model stays of full rank. A
        category that was not seen in training is all zeros, with a warning.
    max_categories : int, default=50
        Text with more different values than this, or than half of the rows, names the rows
        rather than describes them. It is left out with a warning, unless its dtype is
        categorical.
    ignore_case : bool, default=True
        Whether "Pine forest" and "pine_forest" are one category.

    Attributes
    ----------
    categories_ : dict
        The categories of each text column, by its name.
    sources_ : ndarray of int
        For each column of the result, the position in X of the column that it came from.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X has any.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"soil": ["clay", "sand", "Clay"], "depth": [1.0, None, 4.0]})
    >>> FeatureEncoder().fit_transform(X)
       soil_sand  depth
    0        0.0    1.0
    1        1.0    2.5
    2        0.0    4.0
    """

    def __init__(
        self,
        *,
        coords: Columns | None = None,
        missing: Literal["fill", "keep", "raise"] = "fill",
        drop: Literal["commonest"] | None = "commonest",
        max_categories: int = 50,
        ignore_case: bool = True,
    ) -> None:
        self.coords = coords
        self.missing = missing
        self.drop = drop
        self.max_categories = max_categories
        self.ignore_case = ignore_case

    def fit(self, X: Features, y: Values | None = None) -> Self:
        """Learn each column's kind, and its categories or its median."""
        check_choice(self.missing, "missing", ("fill", "keep", "raise"))
        check_choice(self.drop, "drop", ("commonest", None))
        check_count(self.max_categories, "max_categories")
        if self.coords is not None and not names_columns(self.coords):
            raise ValueError("coords must be columns of X, by name or position.")
        frame = self._frame(X, reset=True)
        passed = [] if self.coords is None else column_positions(frame, self.coords, "coords")
        # None stands for a column that passes through; one that is left out has no entry.
        self._codings: dict[int, Quantity | Categories | None] = {}
        left_out = []
        for position, (name, column) in enumerate(frame.items()):
            if position in passed or column.dtype.name == "geometry":
                self._codings[position] = None
            elif coding := self._learn(column):
                self._codings[position] = coding
            else:
                left_out.append(name)
        if left_out:
            warn(
                f"Left out, as text with too many different values: {preview(left_out, 20)}. "
                "Drop such columns, or give them the dtype 'category' to encode them."
            )
        self.categories_ = {
            frame.columns[position]: [each or None for each in coding.known]
            for position, coding in self._codings.items()
            if isinstance(coding, Categories)
        }
        widths = [len(each.names("")) if each else 1 for each in self._codings.values()]
        self.sources_ = np.repeat(np.array(list(self._codings), dtype=int), widths)
        return self

    def transform(self, X: Features) -> Any:
        """Return X with numbers in every column but the geometry."""
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        columns: list[Any] = []
        for position, coding in self._codings.items():
            column = frame.iloc[:, position]
            if coding is None:
                columns.append(column.array)
                continue
            values = coding.encode(column, self.missing == "fill")
            self._check(column, values)
            columns.extend(values.T)
        result = pd.DataFrame(dict(enumerate(columns)), frame.index)
        if not hasattr(X, "columns"):
            return result.to_numpy(np.float64)
        result.columns = self.get_feature_names_out()
        if is_a(X, "polars", "DataFrame"):
            import polars

            return polars.from_pandas(result)
        active = getattr(X, "active_geometry_name", None)
        kind: Any = type(X)
        return kind(result, geometry=active) if active in result.columns else result

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the result's columns."""
        check_is_fitted(self)
        names: Any = getattr(self, "feature_names_in_", None)
        if input_features is not None:
            given = np.asarray(input_features, dtype=object)
            if names is not None and not np.array_equal(names, given):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(given) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to the number of features "
                    f"({self.n_features_in_}), but has {len(given)}."
                )
            names = given
        elif names is None:
            names = [f"x{k}" for k in range(self.n_features_in_)]
        used, result = set(names), []
        for position, coding in self._codings.items():
            if isinstance(coding, Categories):
                result += numbered(coding.names(names[position]), used)
            else:
                result.append(names[position])
        return np.array(result, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "raise"
        tags.input_tags.string = True
        return tags

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        if not hasattr(X, "columns"):
            if isinstance(X, list):  # NumPy would turn the numbers beside text into text
                X = np.array(X, dtype=object)
            values = validate_data(self, X, dtype=None, ensure_all_finite=False, reset=reset)
            return pd.DataFrame(values).infer_objects()
        frame = as_pandas(X)
        validate_data(self, frame, skip_check_array=True, reset=reset)
        if not len(frame):
            raise ValueError("X has no rows; give at least one.")
        return frame

    def _learn(self, column: pd.Series) -> Quantity | Categories | None:
        kind = kind_of(column)
        if kind != "text":
            values = quantities(column, kind)
            self._refuse(column, np.isinf(values), np.isnan(values))
            known = values[~np.isnan(values)]
            return Quantity(kind, float(np.median(known)) if len(known) else 0.0)
        found = categories(column, self.ignore_case)
        self._refuse(column, False, found == "")
        most = min(self.max_categories, max(len(column) // 2, _ALWAYS_ALLOWED))
        if len(set(found) - {""}) > most and not isinstance(column.dtype, pd.CategoricalDtype):
            return None
        fill, drop = self.missing == "fill", self.drop is not None
        return learn_categories(found, self.ignore_case, fill, drop)

    def _check(self, column: pd.Series, values: Any) -> None:
        self._refuse(column, np.isinf(values).any(axis=1), np.isnan(values).any(axis=1))
        filled = self.missing == "fill" and self.coords is None and column.hasnans
        if filled and names_a_coordinate(str(column.name)):
            warn(
                f"The gaps in {column.name!r} are filled like any feature's. If it is a "
                "coordinate, name it in FeatureEncoder(coords=), and drop those rows."
            )

    def _refuse(self, column: pd.Series, infinite: Any, gaps: Any) -> None:
        for bad, what, remedy in (
            (infinite, "an infinite value", "Replace it with NaN or a number."),
            (
                gaps & (self.missing == "raise"),
                "a missing value (NaN)",
                "Drop such rows, or pass missing='fill'.",
            ),
        ):
            if np.any(bad):
                row = preview([column.index[np.argmax(bad)]])
                raise ValueError(
                    f"X has {what} in the column {column.name!r}, at row {row}. {remedy}"
                )

"""Finding the columns that should not be features: ids, coordinates and leaks."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_floats, preview
from geot_sklearn._common._types import Features, Values
from geot_sklearn.io._axes import names_a_coordinate
from geot_sklearn.io._ids import is_id
from geot_sklearn.io._leaks import Leak, find_leak
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._shapes import holds_shapes
from geot_sklearn.io._table import Table
from geot_sklearn.space._containers import as_pandas

MAX_CATEGORIES = 50
_REASONS = {"id": "like ids", "coordinate": "coordinates", "empty": "mostly empty"}
_MESSAGES = {
    "id": "It seems to identify the rows rather than describe them.",
    "coordinate": "It seems to hold a coordinate or a shape.",
    "empty": "More than half of its values are missing.",
}


def check_features(X: Features, y: Values | None = None) -> pd.DataFrame:
    """List the columns of X that should probably not be features.

    These are the command line's checks. It leaves out ids, coordinates and mostly empty
    columns unless they are named, and warns of leaks. This function changes nothing.

    Parameters
    ----------
    X : DataFrame, GeoDataFrame or array
        The candidate features, which may hold text, dates and gaps. Geometry is ignored.
    y : array-like, optional
        The target: numbers, or two classes. Without it, leaks are not looked for. A Series
        with X's row labels in another order is matched by label.

    Returns
    -------
    DataFrame
        A row for each doubtful column, under its name, with a ``message`` and one of these
        as its ``reason``:

        - "id": its name or values identify rows, as with a row number, an area code, or
          text with more different values than 50 or than half of the rows.
        - "coordinate": it is named like a coordinate, or holds shapes as text.
        - "empty": more than half of its values are missing.
        - "leak": its correlation with y, by value or by rank, is 0.99 or more, or y is a
          weighted sum of it and other columns.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> X, y = load_georgia(return_X_y=True)
    >>> X = X[["PctRural", "PctPov"]].assign(fips=range(159), graduates_per_1000=10 * y)
    >>> doubtful = check_features(X, y)
    >>> doubtful["reason"].to_dict()
    {'fips': 'id', 'graduates_per_1000': 'leak'}
    >>> list(X.drop(columns=doubtful.index))
    ['PctRural', 'PctPov']
    """
    frame = pd.DataFrame(as_pandas(X))
    if not len(frame) or not frame.columns.is_unique:
        raise ValueError("X needs at least one row, and a different name for each column.")
    frame = frame.loc[:, [dtype.name != "geometry" for dtype in frame.dtypes]]
    table = Table(frame.reset_index(drop=True), "X", Dialect(), decimal_points=True)
    found: dict[Hashable, tuple[str, str]] = {}
    for column, name in enumerate(frame.columns):
        if reason := _reason_to_skip(table, column):
            found[name] = reason, _MESSAGES[reason]
    if y is not None and (leak := _leak_in(frame.drop(columns=list(found)), y)):
        found |= dict.fromkeys(leak.columns, ("leak", leak.message))
    names = pd.Index([name for name in frame.columns if name in found], name="column")
    return pd.DataFrame([found[name] for name in names], names, ["reason", "message"])


def _leak_in(frame: pd.DataFrame, y: Values) -> Leak | None:
    from geot_sklearn.io._encoder import FeatureEncoder  # loads scikit-learn

    target = _as_target(y, frame.index)
    known = np.isfinite(target.to_numpy())
    if frame.empty or not known.any():
        return None
    features = frame[known].replace([np.inf, -np.inf], np.nan)
    features.columns = [f"x{column}" for column in range(frame.shape[1])]
    encoder = FeatureEncoder(max_categories=len(frame))
    encoded = encoder.fit_transform(features)
    return find_leak(encoded, list(frame.columns[encoder.sources_]), target[known])


def _as_target(y: Values, rows: pd.Index) -> pd.Series:
    """Return y as floats in the order of ``rows``, and two classes as 0 and 1."""
    y = as_pandas(y)
    if np.shape(y) not in ((len(rows),), (len(rows), 1)):
        raise ValueError(f"y has shape {np.shape(y)}; give one value for each row of X.")
    target = pd.DataFrame(y).iloc[:, 0].rename(getattr(y, "name", None))
    labelled = isinstance(y, pd.Series | pd.DataFrame) and target.index.is_unique
    if labelled and rows.is_unique and rows.isin(target.index).all():
        target = target.reindex(rows)
    if target.nunique() <= 2:
        codes = pd.factorize(target)[0]
        return pd.Series(np.where(codes < 0, np.nan, codes), name=target.name)
    return pd.Series(as_floats(target, "y", finite=False), name=target.name)


def choose_features(
    table: Table, named: Sequence[str] | None, taken: Collection[int]
) -> list[int]:
    """Return the columns that are ``named``, or else all that describe the rows.

    The columns that are ``taken``, such as the target, cannot be features.
    """
    flag = option("features")
    if named is not None:
        columns = list(dict.fromkeys(table.find(name, flag) for name in named))
        if clash := [table.names[column] for column in columns if column in taken]:
            raise ValueError(
                f"{flag} has {preview(clash)}, which is the target or a coordinate."
            )
        return columns
    columns = []
    left_out: dict[str, list[str]] = {}
    for column, name in enumerate(table.names):
        if column not in taken:
            if reason := _reason_to_skip(table, column):
                left_out.setdefault(reason, []).append(name)
            else:
                columns.append(table.find(name, "The feature"))
    for reason, names in left_out.items():
        note(
            f"Not used as features, as they are {_REASONS[reason]}: {preview(names, 20)}. "
            f"Name the features with {flag} to use them."
        )
    return columns


def _reason_to_skip(table: Table, column: int) -> str | None:
    if is_id(table, column):
        return "id"
    if names_a_coordinate(table.names[column]) or holds_shapes(table, column):
        return "coordinate"
    if table.missing(column).mean() > 0.5:
        return "empty"
    too_many = min(MAX_CATEGORIES, len(table) // 2)
    if table.kind(column) == "text" and table.text(column).nunique() > too_many:
        return "id"
    return None

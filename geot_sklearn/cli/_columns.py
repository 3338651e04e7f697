"""Turning a user's columns into features, and dropping incomplete rows."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn.cli._notes import note
from geot_sklearn.io._names import folded
from geot_sklearn.io._places import names_a_coordinate
from geot_sklearn.io._table import Table

_ID_WORDS = {
    "id",
    "fid",
    "gid",
    "uid",
    "uuid",
    "objectid",
    "geoid",
    "fips",
    "key",
    "zip",
    "zipcode",
    "postcode",
}
_ID_NAMES = {"index", "no", "nr", "code", "row", "areakey"}
_MOST_LEVELS = 50


def is_id(table: Table, column: int) -> bool:
    """Tell by its name or values whether a column names rows, rather than describes them."""
    name = table.names[column]
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    if (
        _ID_WORDS & {*words[:1], *words[-1:]}
        or folded(name).rstrip(".") in _ID_NAMES
        or words == ["unnamed"]
    ):
        return True
    text = table.text(column)[~table.missing(column)]
    if len(text) < 10 or not text.str.fullmatch("[0-9]{1,15}").all():
        return False
    numbers = text.astype("int64").to_numpy()
    counts_rows = text.is_unique and np.ptp(numbers) == len(numbers) - 1
    return bool(counts_rows or text.str.match("0[0-9]{2}").any())


def choose_features(
    table: Table, named: Sequence[str] | None, taken: Collection[int]
) -> list[int]:
    """Return the columns that --features names, or all that describe the rows."""
    if named is not None:
        columns = list(dict.fromkeys(table.find(name, "--features") for name in named))
        if clash := [table.names[column] for column in columns if column in taken]:
            raise ValueError(
                f"--features has {preview(clash)}, which is the target or a coordinate."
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
            f"Not used as features, being {reason}: {preview(names, 20)}. --features overrides."
        )
    note(f"Features: {preview((table.names[column] for column in columns), 30)}.")
    return columns


def _reason_to_skip(table: Table, column: int) -> str | None:
    if is_id(table, column):
        return "like ids"
    if names_a_coordinate(table.names[column]):
        return "coordinates"
    if table.missing(column).mean() > 0.5:
        return "mostly empty"
    if table.kind(column) == "text" and table.text(column).nunique() > min(
        _MOST_LEVELS, len(table) // 2
    ):
        return "like ids"
    return None


def read_feature(table: Table, column: int) -> pd.Series:
    """Return a column as numbers, or as text that is still to be encoded."""
    kind = table.kind(column)
    if kind == "date":
        note(f"{table.where(column)} holds dates, which count in days.")
        return (table.dates(column) - pd.Timestamp(0)) / pd.Timedelta(days=1)
    if kind != "text":
        return pd.Series(table.numbers(column), table.lines)
    text = (
        table.text(column).astype(object).map(folded).astype(object).mask(table.missing(column))
    )
    if text.nunique() > 10 * _MOST_LEVELS:
        raise ValueError(
            f"{table.where(column)} has {text.nunique():,} different texts, too many to encode."
        )
    note(f"{table.where(column)} is text, and is encoded as {text.nunique()} categories.")
    return text


def encode(features: Sequence[pd.Series], index: Any) -> pd.DataFrame:
    """Join features, with a 0/1 column for each category but the commonest."""
    parts = [pd.DataFrame(index=index)]
    for feature in features:
        if feature.dtype == object:
            dummies = pd.get_dummies(feature, dtype=float)
            parts.append(dummies.drop(columns=dummies.sum().idxmax()).set_axis(index))
        else:
            parts.append(feature.set_axis(index).to_frame())
    joined = pd.concat(parts, axis=1)
    return joined.set_axis([f"feature {k}" for k in range(joined.shape[1])], axis=1)


def complete_rows(table: Table, values: Mapping[str, Any]) -> Any:
    """Mark the rows that have all of ``values``, and report the others."""
    absent = {name: np.asarray(pd.isna(each)) for name, each in values.items()}
    dropped = np.any(list(absent.values()), axis=0)
    counts = ", ".join(
        f"{each.sum():,} in {name}" for name, each in absent.items() if each.any()
    )
    if dropped.all():
        raise ValueError(f"No row of {table.name} is complete. Missing values: {counts}.")
    if dropped.any():
        note(
            f"{dropped.sum():,} of {len(table):,} rows of {table.name} are left out "
            "for missing "
            f"values ({counts}); the first is on {table.at(dropped)}."
        )
    return ~dropped


def row_labels(table: Table, keep: Any) -> pd.Index:
    """Label rows by the first id column that tells them apart, or else by their line."""
    for column in range(len(table.names)):
        if is_id(table, column):
            ids = table.ids(column)[keep]
            if ids.is_unique and not ids.hasnans:
                return pd.Index(ids)
    return pd.Index(table.lines[keep])

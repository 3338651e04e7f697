"""Choosing a user's columns as features, and dropping incomplete rows."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn.cli._notes import note
from geot_sklearn.io._axes import names_a_coordinate
from geot_sklearn.io._codings import caseless
from geot_sklearn.io._ids import is_id
from geot_sklearn.io._names import words
from geot_sklearn.io._shapes import holds_shapes
from geot_sklearn.io._table import Table

_MOST_LEVELS = 50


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
    return columns


def _reason_to_skip(table: Table, column: int) -> str | None:
    if is_id(table, column):
        return "like ids"
    if names_a_coordinate(table.names[column]) or holds_shapes(table, column):
        return "coordinates"
    if table.missing(column).mean() > 0.5:
        return "mostly empty"
    if table.kind(column) == "text" and table.text(column).nunique() > min(
        _MOST_LEVELS, len(table) // 2
    ):
        return "like ids"
    return None


def read_feature(table: Table, column: int) -> pd.Series:
    """Return a column as numbers, dates or categories, as `FeatureEncoder` takes them."""
    kind = table.kind(column)
    if kind == "date":
        note(f"{table.where(column)} holds dates, which count in days.")
        return pd.to_datetime(table.dates(column), utc=True)
    if kind != "text":
        return pd.Series(table.numbers(column), table.lines)
    labels = table.labels(column)
    labels = respelt(labels, labels.dropna().unique()).astype("category")
    count = len(labels.cat.categories)
    if count > 10 * _MOST_LEVELS:
        raise ValueError(
            f"{table.where(column)} has {count:,} different texts, too many to encode."
        )
    note(f"{table.where(column)} is text, and is encoded as {count} categories.")
    return labels


def respelt(labels: pd.Series, known: Iterable[str]) -> pd.Series:
    """Spell each label as one of the ``known`` that `FeatureEncoder` takes for the same."""
    spellings = {caseless(label): label for label in known}
    distinct = labels.dropna().unique()
    return labels.map({each: spellings.get(caseless(each), each) for each in distinct})


def read_weights(table: Table, column: int) -> Floats:
    """Return the column that --weight names, NaN where missing."""
    weights = table.numbers(column)
    if (negative := weights < 0).any():
        raise ValueError(
            f"{table.where(column)} has {weights[negative][0]:g} on {table.at(negative)}, "
            "but a weight cannot be negative. Correct it, or pass it to --missing."
        )
    if not (weights > 0).any():
        raise ValueError(f"{table.where(column)} has no weight above 0. Check --weight.")
    return weights


def read_times(table: Table, column: int) -> pd.Series:
    """Return a column that --time names, as dates, numbers or labels."""
    kind = table.kind(column)
    if kind == "date":
        return table.dates(column)
    if kind == "number":
        numbers = pd.Series(table.numbers(column), table.lines)
        whole = (numbers.dropna() % 1 == 0).all() and numbers.abs().max() < 2**63
        return numbers.astype("Int64") if whole else numbers
    return table.ids(column).mask(table.missing(column))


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
            f"{dropped.sum():,} of {len(table):,} rows of {table.name} are left out for "
            f"missing values ({counts}); the first is on {table.at(dropped)}."
        )
    return ~dropped


def row_labels(table: Table, keep: Any) -> pd.Index:
    """Label rows by the first id column that tells them apart, or else by their line."""
    for column in range(len(table.names)):
        if is_id(table, column):
            ids = table.ids(column)[keep]
            if ids.is_unique and not ids.hasnans:
                name = table.names[column]
                return pd.Index(ids, name="id" if words(name) == ["unnamed"] else name)
    return pd.Index(table.lines[keep], name="row" if table.delimiter is None else "line")

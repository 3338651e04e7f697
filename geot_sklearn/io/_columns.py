"""Reading a table's columns for their roles: feature, target, weight, time and label."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn.io._codings import caseless
from geot_sklearn.io._ids import is_id
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import words
from geot_sklearn.io._screening import MAX_CATEGORIES
from geot_sklearn.io._shapes import holds_shapes
from geot_sklearn.io._table import NUMBER_WORDS, Table

# Words in the header of a column of place names, from the surest to the least sure.
_PLACE_NAME_WORDS = (
    {"name", "names", "namelsad", "nom", "nombre", "nome", "naam", "label"},
    {"county", "station", "site", "place", "city", "town", "municipality", "district"},
    {"region", "province", "state", "country", "address", "location"},
)
_MIN_DISTINCT_NAMES = 0.5  # as a share of the places; counties of several states share names


def read_feature(table: Table, column: int) -> pd.Series:
    """Return a column as numbers, dates or categories, as `FeatureEncoder` takes them."""
    kind = table.kind(column)
    if kind == "date":
        note(f"{table.where(column)} holds dates, which count in days.")
        return pd.to_datetime(table.dates(column), utc=True)
    if kind != "text":
        return pd.Series(table.numbers(column), table.lines)
    labels = table.labels(column)
    labels = respell(labels, labels.dropna().unique()).astype("category")
    count = len(labels.cat.categories)
    if count > 10 * MAX_CATEGORIES:
        raise ValueError(
            f"{table.where(column)} has {count:,} different texts, too many to encode."
        )
    note(f"{table.where(column)} is text, and is encoded as {count} categories.")
    return labels


def respell(labels: pd.Series, known: Iterable[str]) -> pd.Series:
    """Spell each label as one of the ``known`` that `FeatureEncoder` takes for the same."""
    spellings = {caseless(label): label for label in known}
    distinct = labels.dropna().unique()
    return labels.map({each: spellings.get(caseless(each), each) for each in distinct})


def read_target(
    table: Table, column: int, positive: str | None, *, may_choose: bool = True
) -> tuple[Floats, str | None]:
    """Return a column as numbers; or two classes as 1 and 0, and the ``positive`` one.

    If that is not given, it is the class that means presence, or else the rarer one. Without
    ``may_choose`` the user must say, as when probabilities were predicted elsewhere.
    """
    if positive is None and table.kind(column) != "text":
        return table.numbers(column), None
    text = table.text(column).astype(object).mask(table.missing(column))
    labels = respell(text, text.dropna().unique())
    counts = labels.value_counts().sort_index()
    classes, flag = list(counts.index), option("pos_label")
    meanings = {each: NUMBER_WORDS.get(each.lower()) for each in classes}
    filled = table.text(column)[~table.missing(column, of_numbers=True)]
    only_words = set(map(NUMBER_WORDS.get, filled.str.lower().unique())) == {0, 1}
    if positive is None and (len(classes) != 2 or only_words):
        return table.numbers(column), None  # such as yes and no; for other text it raises
    if len(classes) != 2:
        raise ValueError(
            f"{flag} needs two classes. {table.where(column)} has {preview(classes)}."
        )
    if positive is not None:
        chosen = respell(pd.Series([positive]), classes)[0]
        if chosen not in classes:
            raise ValueError(
                f"{table.where(column)} has the classes {preview(classes)}, but {flag} is "
                f"{positive!r}."
            )
    elif list(meanings.values()).count(1) == 1:
        chosen = next(each for each in classes if meanings[each] == 1)
    elif may_choose:
        chosen = counts.idxmin()
    else:
        raise ValueError(
            f"{table.where(column)} has the classes {preview(classes)}. Name the one whose "
            f"probability was predicted with {flag}."
        )
    other = classes[1 - classes.index(chosen)]
    advice = f" {flag} overrides." if positive is None else ""
    note(f"{table.where(column)} has two classes: {chosen!r} is 1, and {other!r} is 0.{advice}")
    return np.where(labels.isna(), np.nan, labels == chosen), chosen


def read_weights(table: Table, column: int) -> Floats:
    """Return a column of weights, NaN where missing."""
    weights = table.numbers(column)
    if (negative := weights < 0).any():
        raise ValueError(
            f"{table.where(column)} has {weights[negative][0]:g} on {table.at(negative)}, "
            f"but a weight cannot be negative. Correct it, or pass it to {option('missing')}."
        )
    if not (weights > 0).any():
        raise ValueError(
            f"{table.where(column)} has no weight above 0. Check {option('weight')}."
        )
    return weights


def read_times(table: Table, column: int) -> pd.Series:
    """Return a column of times as dates, numbers or labels."""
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


def place_names(
    table: Table, named: str | None, taken: Collection[int], n_places: int
) -> pd.Series | None:
    """Return the column of place names, by line: the one that is ``named``, or one found.

    A column is found among those not ``taken`` if it has words that tell most places apart.
    """
    if named is not None:
        column = table.find(named, option("label"))
    elif found := [
        k for k in range(len(table.names)) if _names_places(table, k, taken, n_places)
    ]:
        column = min(found, key=lambda k: _doubt_of_header(table.names[k]))
    else:
        return None
    return table.ids(column).rename(table.names[column])


def _names_places(table: Table, column: int, taken: Collection[int], n_places: int) -> bool:
    if column in taken or table.kind(column) != "text" or holds_shapes(table, column):
        return False
    names = table.text(column)[~table.missing(column)].drop_duplicates()
    if len(names) < max(2, _MIN_DISTINCT_NAMES * n_places):
        return False
    if _doubt_of_header(table.names[column]) < len(_PLACE_NAME_WORDS):
        return True
    # Under another header, codes such as "A17" and whole sentences are no names.
    wordy = names.str.fullmatch("[^0-9]{3,40}").mean() > 0.9
    return bool(wordy and len(names) <= 2 * n_places and not is_id(table, column))


def _doubt_of_header(header: str) -> int:
    """Return 0 for a header that surely announces place names, and more for others."""
    fitting = (k for k, usual in enumerate(_PLACE_NAME_WORDS) if usual & set(words(header)))
    return next(fitting, len(_PLACE_NAME_WORDS))

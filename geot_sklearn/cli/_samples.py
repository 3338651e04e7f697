"""The rows that models learn from: a file's target, features and locations."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn.cli._notes import note
from geot_sklearn.io._columns import (
    complete_rows,
    place_names,
    read_feature,
    read_target,
    read_times,
    read_weights,
    row_labels,
)
from geot_sklearn.io._files import open_table
from geot_sklearn.io._leaks import find_leak
from geot_sklearn.io._places import Places, count_places, find_places
from geot_sklearn.io._screening import choose_features
from geot_sklearn.io._table import Table

if TYPE_CHECKING:
    from geot_sklearn.io import FeatureEncoder


class Source(NamedTuple):
    """An open file, and what its columns are for."""

    table: Table
    target: int
    places: Places
    weight: int | None
    times: list[int]

    @property
    def taken(self) -> list[int]:
        """The columns that are no features."""
        weight = [] if self.weight is None else [self.weight]
        return [self.target, *self.places.columns, *weight]


class Samples(NamedTuple):
    """The complete rows, all under the same labels."""

    features: pd.DataFrame  # numbers, dates and categories, under the file's names
    encoder: FeatureEncoder  # fitted on the features
    X: Any  # a GeoDataFrame of the encoded features
    y: pd.Series
    weights: pd.Series | None
    times: pd.DataFrame | None
    names: pd.Series | None  # of the places, for the report
    rows_read: int  # with the incomplete ones
    positive: str | None  # the class that is 1 in y, if the file has it under another name


def open_samples(args: argparse.Namespace, elsewhere: Collection[str] = ()) -> Source:
    """Open the file, which need not hold the features that are to be had ``elsewhere``."""
    time = getattr(args, "time", None) or []
    features = [name for name in args.features or () if name not in elsewhere]
    wanted = [args.target, args.weight, args.label, *time, *(args.coords or ()), *features]
    table = open_table(args.file, args.dialect, [name for name in wanted if name])
    target = table.find(args.target, "--target")
    weight = table.find(args.weight, "--weight") if args.weight else None
    places = find_places(table, args.coords, args.crs, [target])
    times = [table.find(name, "--time") for name in time]
    if args.label:
        table.find(args.label, "--label")  # so that a wrong name is refused at once
    return Source(table, target, places, weight, times)


def read_features(source: Source, named: list[str] | None) -> dict[str, pd.Series]:
    """Return the named features, or else all but the weight."""
    table = source.table
    taken = source.taken if named is None else [source.target, *source.places.columns]
    columns = choose_features(table, named, taken)
    return {table.names[column]: read_feature(table, column) for column in columns}


def make_samples(source: Source, features: dict[str, Any], args: argparse.Namespace) -> Samples:
    """Keep the complete rows and encode them. Each feature has a value for every row."""
    import geopandas

    from geot_sklearn.io import FeatureEncoder

    table, geometry = source.table, source.places.geometry
    if args.features is None:
        note(f"Features: {preview(features, 30)}.")
    name = table.names[source.target]
    y, positive = read_target(table, source.target, args.pos_label)
    times = {table.names[column]: read_times(table, column) for column in source.times}
    needed = {name: y, **features, **times}
    if source.weight is not None:
        weights = needed[table.names[source.weight]] = read_weights(table, source.weight)
    keep = complete_rows(
        table, {repr(key): each for key, each in needed.items()} | {"the location": geometry}
    )
    if keep.sum() < args.folds:
        raise ValueError(
            f"{table.name} has {keep.sum()} complete rows, too few for --folds {args.folds}."
        )
    labels = row_labels(table, keep)

    def kept(columns: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(columns, table.lines)[keep].set_axis(labels)

    typed, target = kept(features), pd.Series(y[keep], labels, name=name)
    encoder = FeatureEncoder(missing="raise").fit(typed)
    encoded = encoder.transform(typed)
    if leak := find_leak(encoded, list(typed.columns[encoder.sources_]), target):
        note(
            f"{leak.message} If that is not known where you predict, the scores are too good; "
            "choose with --features."
        )
    used = [column for column, each in enumerate(table.names) if each in needed]
    names = place_names(table, args.label, used, count_places(geometry))
    encoded = encoded.rename(columns={"geometry": "geometry (feature)"})
    return Samples(
        typed,
        encoder,
        geopandas.GeoDataFrame(encoded, geometry=geometry[keep]),
        target,
        None if source.weight is None else pd.Series(weights[keep], labels, name=args.weight),
        kept(times) if times else None,
        None if names is None else names[keep].set_axis(labels),
        len(table),
        positive,
    )

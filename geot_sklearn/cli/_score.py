"""``geot-sklearn score``: score predictions that were made anywhere."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from geot_sklearn.cli._forecast import score_forecasts
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._results import Result, from_comparison
from geot_sklearn.io._columns import (
    complete_rows,
    place_names,
    read_target,
    read_times,
    read_weights,
    row_labels,
)
from geot_sklearn.io._files import open_second_table, open_table
from geot_sklearn.io._lookups import read_cost, read_locations
from geot_sklearn.io._names import matches
from geot_sklearn.io._places import count_places, find_places
from geot_sklearn.io._table import Table
from geot_sklearn.io._writing import LAYER_SUFFIXES
from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.space._locations import as_locations


class _Rows(NamedTuple):
    """The complete rows of the file, all under the same labels but for the times."""

    observed: pd.Series
    predictions: pd.DataFrame
    weights: pd.Series | None
    times: pd.DataFrame
    shapes: Any
    cost: Any
    names: pd.Series | None  # of the places, for the report


def run(args: argparse.Namespace) -> Result:
    """Read the file, and rank its columns of predictions."""
    if (args.locations or args.cost) and not args.location:
        raise ValueError(
            "--locations and --cost need --location, the column with each row's id."
        )
    if args.probabilities and args.time:
        raise ValueError("--probabilities has no effect with --time. Leave one of them out.")
    if args.pos_label is not None and not args.probabilities:
        raise ValueError("--pos-label needs --probabilities.")
    wanted = [args.observed, *args.predicted, *(args.time or ()), args.location, args.weight]
    table = open_table(args.file, args.dialect, [name for name in wanted if name])
    args.baseline = _baseline(table, args)
    if isinstance(args.baseline, str) and args.baseline not in args.predicted:
        args.predicted = [*args.predicted, args.baseline]
    observed, predictions, weights, times, shapes, cost, names = _read_rows(table, args)
    if args.time:
        return score_forecasts(
            observed,
            predictions,
            times,
            shapes,
            cost,
            args,
            weights,
            label=names,
            rows_read=len(table),
        )
    presence = set(observed) == {0, 1}
    if presence and not args.probabilities and predictions.stack().between(0, 1).all():
        note(f"{args.observed!r} is 0 or 1. For the Brier score and AUC, add --probabilities.")
    comparison = compare_predictions(
        observed,
        predictions,
        shapes,
        cost=cost,
        penalty=args.penalty,
        rtol=args.rtol,
        reach=args.reach,
        scope=args.scope,
        criterion=args.criterion,
        sample_weight=weights,
        baseline=args.baseline,
        response_method="predict_proba" if args.probabilities else "predict",
    )
    return from_comparison(comparison, args.observed, args, label=names, rows_read=len(table))


def _baseline(table: Table, args: argparse.Namespace) -> str | float | None:
    """Return --baseline as a column, spelt as in --predicted, or else as a number."""
    if args.baseline is None:
        return None
    if not matches(args.baseline, table.names):
        with suppress(ValueError):
            if math.isfinite(constant := float(args.baseline)):
                return constant
    column = table.find(args.baseline, "--baseline")
    same = (name for name in args.predicted if table.find(name, "--predicted") == column)
    return next(same, args.baseline)


def _read_rows(table: Table, args: argparse.Namespace) -> _Rows:
    import geopandas

    flags = {
        "--observed": [args.observed],
        "--predicted": args.predicted,
        "--time": args.time or [],
        "--location": [args.location] if args.location else [],
        "--weight": [args.weight] if args.weight else [],
    }
    columns = {name: table.find(name, flag) for flag, names in flags.items() for name in names}
    values: dict[str, Any] = {
        name: read_target(table, columns[name], args.pos_label, may_choose=False)[0]
        if args.probabilities and name == args.observed
        else table.numbers(columns[name])
        for name in dict.fromkeys([args.observed, *args.predicted])
    }
    if args.probabilities:
        _check_probabilities(table, args, columns, values)
    values |= {name: read_weights(table, columns[name]) for name in flags["--weight"]}
    keys = {name: read_times(table, columns[name]) for name in flags["--time"]}
    ids = table.ids(columns[args.location]) if args.location else None
    needed = {repr(name): each for name, each in (values | keys).items()}
    if ids is not None:
        needed[repr(args.location)] = ids
    places = None
    if not args.locations:
        places = find_places(
            table, args.coords, args.crs, columns.values(), required=not args.cost
        )
        needed |= {"the location": places.geometry} if places else {}
    keep = complete_rows(table, needed)

    geometry = places.geometry[keep] if places else None
    cost: Any = "distance"
    names = None
    if ids is not None:
        ids = ids[keep].rename(args.location)
        if args.locations:
            geometry, names = _look_up_locations(ids, table, args)
        if args.cost:
            cost = read_cost(open_second_table(args.cost, args.dialect), ids)
    elif keys:  # rows at the same place are the same location
        ids = pd.Series(as_locations(geometry).distinct()[1] + 1, table.lines[keep])
    if geometry is None and args.flows and args.flows.suffix.lower() in LAYER_SUFFIXES:
        raise ValueError(
            "--flows needs coordinates to draw lines. Add --locations, or write a .csv."
        )
    times = pd.DataFrame(keys, table.lines)[keep]
    if ids is not None:
        _refuse_repeats(table, ids, times)
    labels = row_labels(table, keep) if ids is None else pd.Index(ids, name=args.location)
    if names is None:
        n_places = count_places(geometry) if ids is None else ids.nunique()
        names = place_names(table, args.label, columns.values(), n_places)
        names = None if names is None else names[keep]
    kept = {name: pd.Series(each[keep], labels, name=name) for name, each in values.items()}
    return _Rows(
        kept[args.observed],
        pd.DataFrame({name: values[name][keep] for name in args.predicted}, labels),
        kept.get(args.weight),
        times,
        None if geometry is None else geopandas.GeoSeries(geometry, labels),
        cost,
        None if names is None else names.set_axis(labels),
    )


def _look_up_locations(
    ids: pd.Series, scored: Table, args: argparse.Namespace
) -> tuple[Any, pd.Series | None]:
    """Return each row's shape from --locations, and its place's name if that file has one."""
    table = open_second_table(args.locations, args.dialect, args.coords or [args.location])
    geometry, rows, taken = read_locations(table, ids, args.coords, args.crs)
    if args.label and matches(args.label, scored.names):
        return geometry, None
    names = place_names(table, args.label, taken, len(table))
    return geometry, None if names is None else names.iloc[rows]


def _check_probabilities(
    table: Table, args: argparse.Namespace, columns: dict[str, int], values: dict[str, Any]
) -> None:
    for name, each in values.items():
        seen = name == args.observed
        if (bad := (each < 0) | (each > 1) | (seen & (each % 1 > 0))).any():
            raise ValueError(
                f"{table.where(columns[name])} has {each[bad][0]:g} on {table.at(bad)}, but "
                f"--probabilities needs {'0 or 1' if seen else 'numbers from 0 to 1'} there."
            )


def _refuse_repeats(table: Table, ids: pd.Series, times: pd.DataFrame) -> None:
    keys = pd.concat([ids, times], axis=1, ignore_index=True)
    if (repeated := keys.duplicated()).any():
        line = repeated.idxmax()
        first = (keys == keys.loc[line]).all(axis=1).idxmax()
        when, remedy = "", "name the time columns with --time"
        if times.shape[1]:
            when, remedy = " at the same time", "name more columns in --time"
        raise ValueError(
            f"Lines {first} and {line} of {table.name} repeat the location {ids[line]!r}"
            f"{when}. Remove one, or {remedy}."
        )

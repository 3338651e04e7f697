"""``geot-sklearn score``: score predictions that were made anywhere."""

from __future__ import annotations

import argparse
from typing import Any

import pandas as pd

from geot_sklearn.cli._columns import complete_rows, read_times, row_labels
from geot_sklearn.cli._forecast import score_forecasts
from geot_sklearn.cli._lookups import read_cost, read_locations
from geot_sklearn.cli._output import Result
from geot_sklearn.cli._results import from_comparison
from geot_sklearn.io._files import open_table
from geot_sklearn.io._places import find_places
from geot_sklearn.io._table import Table
from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.space._locations import as_locations


def run(args: argparse.Namespace) -> Result:
    """Read the file, and rank its columns of predictions."""
    import geopandas

    if (args.locations or args.cost) and not args.location:
        raise ValueError(
            "--locations and --cost need --location, the column with each row's id."
        )
    flags = {
        "--observed": [args.observed],
        "--predicted": args.predicted,
        "--time": args.time or [],
    }
    flags["--location"] = [args.location] if args.location else []
    wanted = [name for names in flags.values() for name in names]
    table = open_table(args.file, args.dialect, wanted)
    columns = {name: table.find(name, flag) for flag, names in flags.items() for name in names}

    values: dict[str, Any] = {
        name: table.numbers(columns[name]) for name in (args.observed, *args.predicted)
    }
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
    if ids is not None:
        ids = ids[keep]
        geometry = read_locations(args, ids) if args.locations else geometry
        cost = read_cost(args, ids) if args.cost else cost
    elif keys:  # rows at the same place are the same location
        ids = pd.Series(as_locations(geometry).distinct()[1] + 1, table.lines[keep])
    if geometry is None and args.flows and args.flows.suffix.lower() != ".csv":
        raise ValueError(
            "--flows needs coordinates to draw lines. Add --locations, or write a .csv."
        )
    times = pd.DataFrame(keys, table.lines)[keep]
    if ids is not None:
        _refuse_repeats(table, ids, times)
    labels = row_labels(table, keep) if ids is None else pd.Index(ids)
    shapes = None if geometry is None else geopandas.GeoSeries(geometry, labels)
    observed = pd.Series(values[args.observed][keep], labels)
    predictions = pd.DataFrame({name: values[name][keep] for name in args.predicted}, labels)
    if keys:
        return score_forecasts(observed, predictions, times, shapes, cost, args)
    comparison = compare_predictions(
        observed, predictions, shapes, cost=cost, penalty=args.penalty, rtol=args.rtol
    )
    return from_comparison(comparison, args.observed, args)


def _refuse_repeats(table: Table, ids: pd.Series, times: pd.DataFrame) -> None:
    keys = pd.concat([ids, times], axis=1, ignore_index=True)
    if (repeated := keys.duplicated()).any():
        line = repeated.idxmax()
        first = (keys == keys.loc[line]).all(axis=1).idxmax()
        remedy = (
            "name more columns in --time"
            if times.shape[1]
            else "name the time columns with --time"
        )
        raise ValueError(
            f"Lines {first} and {line} of {table.name} repeat the location {ids[line]!r}"
            f"{' at the same time' * bool(times.shape[1])}. Remove one, or {remedy}."
        )

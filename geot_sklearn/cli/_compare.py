"""``geot-sklearn compare``: cross-validate the built-in models on a file."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

import numpy as np

from geot_sklearn import compare_models
from geot_sklearn.cli._columns import (
    choose_features,
    complete_rows,
    encode,
    read_feature,
    row_labels,
)
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._output import Result
from geot_sklearn.cli._results import from_comparison
from geot_sklearn.io._files import open_table
from geot_sklearn.io._places import find_places
from geot_sklearn.model_selection import KNNDMKFold, SpatialBlockKFold, SpatialClusterKFold
from geot_sklearn.models import (
    ForestRegressor,
    GWRRegressor,
    LinearRegressor,
    SARRegressor,
    SLXRegressor,
)
from geot_sklearn.space._locations import as_locations

MODELS = {
    "LR": LinearRegressor,
    "SLX": SLXRegressor,
    "SAR": SARRegressor,
    "GWR": GWRRegressor,
    "RF": ForestRegressor,
}
_PARALLEL_FROM = 2_000  # rows; with fewer, starting workers takes longer than it saves


def run(args: argparse.Namespace) -> Result:
    """Read the file, and compare the models on it."""
    import geopandas

    _refuse_idle_flags(args)
    table = open_table(
        args.file, args.dialect, [args.target, *(args.coords or ()), *(args.features or ())]
    )
    target = table.find(args.target, "--target")
    y = table.numbers(target)
    places = find_places(table, args.coords, args.crs, [target])
    columns = choose_features(table, args.features, [target, *places.columns])
    features = {repr(table.names[column]): read_feature(table, column) for column in columns}
    keep = complete_rows(
        table, {repr(table.names[target]): y, "the location": places.geometry, **features}
    )
    if keep.sum() < args.folds:
        raise ValueError(
            f"{table.name} has {keep.sum()} complete rows, too few for --folds {args.folds}."
        )
    encoded = encode([feature[keep] for feature in features.values()], row_labels(table, keep))
    X = geopandas.GeoDataFrame(encoded, geometry=places.geometry[keep])
    comparison = compare_models(
        {name: MODELS[name]() for name in args.models},
        X,
        y[keep],
        cv=_splitter(args, X),
        n_repeats=args.repeats,
        penalty=args.penalty,
        rtol=args.rtol,
        n_jobs=args.jobs or (-1 if len(X) >= _PARALLEL_FROM else 1),
        random_state=args.seed,
    )
    comparison.settings["features"] = ", ".join(features) or "none"
    return from_comparison(comparison, args.target, args)


def _refuse_idle_flags(args: argparse.Namespace) -> None:
    for flag, value, schemes in (
        ("--block-size", args.block_size, ["block"]),
        ("--buffer", args.buffer, ["block", "cluster"]),
        ("--domain", args.domain, ["knndm"]),
    ):
        if value is not None and args.cv not in schemes:
            raise ValueError(
                f"{flag} has no effect with --cv {args.cv}; it needs --cv "
                f"{' or '.join(schemes)}."
            )


def _splitter(args: argparse.Namespace, X: Any) -> Any:
    if args.cv == "random":
        return args.folds
    if args.cv == "knndm":
        return KNNDMKFold(
            _domain(args, X),
            args.folds,
            max_share=max(0.5, 1.5 / args.folds),
            random_state=args.seed,
        )
    options = {"buffer": args.buffer or 0, "random_state": args.seed}
    if args.cv == "cluster":
        return SpatialClusterKFold(args.folds, **options)
    return SpatialBlockKFold(args.folds, block_size=args.block_size or "auto", **options)


def _domain(args: argparse.Namespace, X: Any) -> Any:
    import shapely

    if args.domain is not None:
        table = open_table(args.domain, replace(args.dialect, sheet=None))
        geometry = find_places(
            table, None, None if table.geometry is not None else args.crs
        ).geometry
        return geometry[complete_rows(table, {"the location": geometry})]
    note(
        "The prediction area is taken to be the convex hull of the locations; "
        "--domain overrides."
    )
    locations = as_locations(X)
    coords = locations.coords.copy()
    if locations.geographic and np.ptp(coords[:, 0] % 360) < np.ptp(coords[:, 0]) - 1:
        coords[:, 0] %= 360  # the data straddle the date line
    return shapely.multipoints(coords).convex_hull

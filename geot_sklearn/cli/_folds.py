"""From --cv and its companions to a splitter."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from geot_sklearn.cli._notes import note
from geot_sklearn.io._columns import complete_rows
from geot_sklearn.io._files import open_second_table
from geot_sklearn.io._places import find_places
from geot_sklearn.model_selection import KNNDMKFold, SpatialBlockKFold, SpatialClusterKFold
from geot_sklearn.space._locations import as_locations


def refuse_idle_flags(args: argparse.Namespace) -> None:
    """Refuse a flag that the chosen scheme would ignore."""
    for flag, value, schemes in (
        ("--block-size", args.block_size, ["block"]),
        ("--buffer", args.buffer, ["block", "cluster"]),
        ("--domain", getattr(args, "domain", None), ["knndm"]),
    ):
        if value is not None and args.cv not in schemes:
            raise ValueError(
                f"{flag} has no effect with --cv {args.cv}; it needs --cv "
                f"{' or '.join(schemes)}."
            )


def make_splitter(args: argparse.Namespace, X: Any, domain: Any = None) -> Any:
    """Return what ``cv`` takes. kNNDM matches ``domain``, --domain, or the hull of X."""
    if args.cv == "random":
        return args.folds
    if args.cv == "knndm":
        return KNNDMKFold(
            _domain(args, X) if domain is None else domain,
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
        table = open_second_table(args.domain, args.dialect)
        geometry = find_places(
            table, None, None if table.geometry is not None else args.crs
        ).geometry
        return geometry[complete_rows(table, {"the location": geometry})]
    note(
        "The prediction area is taken to be the convex hull of the locations. "
        "Give another with --domain."
    )
    locations = as_locations(X)
    coords = locations.coords.copy()
    if locations.geographic and np.ptp(coords[:, 0] % 360) < np.ptp(coords[:, 0]) - 1:
        coords[:, 0] %= 360  # the data straddle the date line
    return shapely.multipoints(coords).convex_hull

"""The flags of ``geot-sklearn predict``."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from geot_sklearn.cli._flags import add_file_flags, add_model_flags, number
from geot_sklearn.cli._models import NAMES


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add them to the command's parser."""
    add = add_file_flags(parser, "SAMPLES", flows=False)
    add(
        "--at",
        required=True,
        nargs="+",
        type=Path,
        metavar="PLACES",
        help="where to predict: a table or layer, or rasters with a band for each feature",
    )
    add(
        "--output",
        required=True,
        type=Path,
        metavar="FILE",
        help="the map: .gpkg, .geojson, .csv or .parquet, or .tif for rasters",
    )
    add_model_flags(add, cv="knndm")
    add(
        "--model",
        type=str.upper,
        choices=NAMES,
        metavar="NAME",
        help="map with this model (default: the recommended one)",
    )
    add(
        "--blend",
        action="store_true",
        help="map with the weighted mean of the models that cross-validates best",
    )
    add(
        "--transform",
        choices=["log", "log1p"],
        help="model the logarithm of a skewed target, or of 1 + it if it has zeros; the map "
        "then shows the median",
    )
    add(
        "--bounds",
        nargs=2,
        type=_bound,
        metavar=("LOW", "HIGH"),
        help="the values that the target can take, such as 0 100, or 0 none",
    )
    add("--time", nargs="+", metavar="COL", help="errors at different times do not cancel")
    add(
        "--level",
        type=number(float, 0.01, 1),
        default=0.9,
        metavar="SHARE",
        help="what the intervals are to cover (default: 0.9)",
    )
    add(
        "--categorical",
        nargs="+",
        default=[],
        metavar="COL",
        help="features whose numbers are codes, such as land cover",
    )
    add("--at-coords", nargs=2, metavar=("X", "Y"), help="the coordinate columns of PLACES")
    add("--at-crs", metavar="CRS", help="the coordinate system of PLACES, if it has none")
    add(
        "--resample",
        action="store_true",
        help="align rasters of other resolutions or coordinate systems to the first one",
    )
    parser.set_defaults(flows=None)


def _bound(text: str) -> float | None:
    try:
        if text.lower() == "none":
            return None
        if not math.isnan(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number or 'none'")

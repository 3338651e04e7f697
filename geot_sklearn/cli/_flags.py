"""The flags that several commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geot_sklearn.cli._models import add_model_choice

Add = Callable[..., Any]  # an `add_argument`


def number(kind: type, low: float, high: float = math.inf, *words: str) -> Callable[[str], Any]:
    """Make a converter for a number from ``low`` to below ``high``, or one of ``words``."""

    def convert(text: str) -> Any:
        try:
            if text in words or low <= kind(text) < high:
                return text if text in words else kind(text)
        except ValueError:
            pass
        wanted = f"a {'whole number' if kind is int else 'number'} of at least {low:g}"
        if high < math.inf:
            wanted += f" and below {high:.10g}"
        raise argparse.ArgumentTypeError(
            f"{text!r} is not {' or '.join([*map(repr, words), wanted])}"
        )

    return convert


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, or 'tab'")
    return text


def add_model_flags(add: Add, cv: str = "random") -> None:
    """Add what it takes to cross-validate the built-in models."""
    add("--target", required=True, metavar="COL", help="the column to predict")
    add("--features", nargs="*", metavar="COL", help="default: all other columns but ids")
    add_model_choice(add)
    add(
        "--cv",
        choices=["random", "block", "cluster", "knndm"],
        default=cv,
        help="how folds are made (default: %(default)s)",
    )
    add("--folds", type=number(int, 2), default=5, metavar="N", help="default: 5")
    add(
        "--block-size",
        type=number(float, 1e-9),
        metavar="D",
        help="in metres if there is a CRS (default: the target's range)",
    )
    add(
        "--buffer",
        type=number(float, 0),
        metavar="D",
        help="train on no row this near a test row",
    )
    add(
        "--repeats",
        type=number(int, 1),
        default=1,
        metavar="N",
        help="runs with new folds and seeds (default: 1)",
    )
    add(
        "--jobs",
        type=number(int, -1),
        metavar="N",
        help="processes (default: all cores, from 2,000 rows)",
    )
    add("--seed", type=number(int, 0, 2**32), default=0, metavar="N", help="default: 0")


def add_file_flags(
    parser: argparse.ArgumentParser, metavar: str = "FILE", *, flows: bool = True
) -> Add:
    """Add the flags for reading, scoring and output; return the way to add a command's own."""
    parser.add_argument(
        "file",
        type=Path,
        metavar=metavar,
        help="CSV, a spreadsheet, Parquet, Stata, GeoPackage, Shapefile or another GIS format",
    )
    own = parser.add_argument_group("what to do")

    add = parser.add_argument_group("how models are ranked").add_argument
    add(
        "--scope",
        choices=["auto", "here", "elsewhere"],
        default="auto",
        help="ask which model is better in the sampled area, or in other areas "
        "(default: auto, which follows the folds)",
    )
    add(
        "--criterion",
        choices=["auto", "local", "kernel"],
        default="auto",
        help="rank by the local OT error or the kernel error "
        "(default: auto, the kernel error for probabilities and rare events)",
    )
    add(
        "--pos-label",
        metavar="CLASS",
        help="of two classes, the one whose probability is predicted",
    )

    add = parser.add_argument_group("locations, weights and costs").add_argument
    add(
        "--coords",
        nargs=2,
        metavar=("X", "Y"),
        help="default: the geometry, or columns with the usual names",
    )
    add("--crs", help="such as EPSG:4326; with one, distances are in metres")
    add("--weight", metavar="COL", help="how much each row counts, such as its population")
    add(
        "--reach",
        type=number(float, 1e-9, math.inf, "auto"),
        default="auto",
        metavar="D",
        help="the distance beyond which errors no longer cancel (default: auto)",
    )
    add(
        "--penalty",
        type=number(float, 0, math.inf, "max", "low"),
        metavar="PHI",
        help="the cost of a unit of surplus or shortfall: max (default), low or a number",
    )
    add(
        "--rtol",
        type=number(float, 0, 1),
        default=0.0,
        metavar="R",
        help="accept this relative gap on large data (default: exact)",
    )

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=["table", "json", "csv"], default="table", help="default: table")
    add(
        "--details",
        action="store_true",
        help="print every score, not only the short answer; --penalty and --hotspots imply it",
    )
    add(
        "--label",
        metavar="COL",
        help="the column of place names for the report (default: one that is found)",
    )
    add("--report", type=Path, metavar="FILE", help="write an HTML report")
    if flows:
        add(
            "--flows",
            type=Path,
            metavar="FILE",
            help="write the moves as .gpkg, .geojson, .parquet or .csv",
        )

    add = parser.add_argument_group("for files that are ambiguous").add_argument
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="such as ';' or tab")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    add("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--sheet", "--layer", metavar="NAME", help="the sheet, layer or zipped file to read")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="TEXT",
        help="another marker for a missing value; may be repeated",
    )
    return own.add_argument

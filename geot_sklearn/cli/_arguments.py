"""The commands and their flags."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from geot_sklearn import __version__
from geot_sklearn.cli._compare import MODELS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break with the next new flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See '{self.prog} --help'.")


def _number(
    kind: type, low: float, high: float = math.inf, *words: str
) -> Callable[[str], Any]:
    """Make a converter for a number from ``low`` to below ``high``, or one of ``words``."""

    def convert(text: str) -> Any:
        try:
            if text in words or low <= kind(text) < high:
                return text if text in words else kind(text)
        except ValueError:
            pass
        wanted = f"a {'whole ' * (kind is int)}number of at least {low:g}"
        wanted += f" and below {high:.10g}" * (high < math.inf)
        raise argparse.ArgumentTypeError(
            f"{text!r} is not {' or '.join([*map(repr, words), wanted])}"
        )

    return convert


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, or 'tab'")
    return text


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = _Parser(
        prog="geot-sklearn",
        description="Choose between spatial models by their optimal transport (OT) error.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "compare five models on built-in data, and draw a map"
    demo = commands.add_parser("demo", help=about, description=about)
    demo.add_argument(
        "--output",
        type=Path,
        default=Path("geot-demo.png"),
        metavar="FILE",
        help="the map (default: %(default)s)",
    )

    about = "cross-validate the built-in models on a file"
    add = _with_file(commands.add_parser("compare", help=about, description=about))
    add("--target", required=True, metavar="COL", help="the column to predict")
    add("--features", nargs="*", metavar="COL", help="default: all other columns but ids")
    add(
        "--models",
        nargs="+",
        type=str.upper,
        choices=list(MODELS),
        default=list(MODELS),
        help="default: all",
    )
    add(
        "--cv",
        choices=["random", "block", "cluster", "knndm"],
        default="random",
        help="how folds are made (default: random)",
    )
    add("--folds", type=_number(int, 2), default=5, metavar="N", help="default: 5")
    add(
        "--block-size",
        type=_number(float, 1e-9),
        metavar="D",
        help="in metres if there is a CRS (default: the target's range)",
    )
    add(
        "--buffer",
        type=_number(float, 0),
        metavar="D",
        help="train on no row this near a test row",
    )
    add(
        "--domain",
        type=Path,
        metavar="FILE",
        help="for knndm: the points or area to be predicted",
    )
    add(
        "--repeats",
        type=_number(int, 1),
        default=1,
        metavar="N",
        help="runs with new folds and seeds (default: 1)",
    )
    add(
        "--jobs",
        type=_number(int, -1),
        metavar="N",
        help="processes (default: all cores, from 2,000 rows)",
    )
    add("--seed", type=_number(int, 0, 2**32), default=0, metavar="N", help="default: 0")

    about = "score predictions that were made anywhere"
    add = _with_file(commands.add_parser("score", help=about, description=about))
    add("--observed", required=True, metavar="COL", help="the column with the true values")
    add("--predicted", required=True, nargs="+", metavar="COL", help="a column for each model")
    add("--location", metavar="COL", help="the column with each row's location id")
    add("--locations", type=Path, metavar="FILE", help="a table of ids and their coordinates")
    add(
        "--cost",
        type=Path,
        metavar="FILE",
        help="a matrix of costs, with ids as its header and first column",
    )
    add(
        "--time", nargs="+", metavar="COL", help="score each time slice on its own, and average"
    )
    add(
        "--hotspots",
        type=_number(float, 0, 1),
        metavar="Q",
        help="also score the locations above this quantile, such as 0.75",
    )
    return parser


def _with_file(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Add what ``compare`` and ``score`` share; return the way to add a command's own flags."""
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, GeoPackage, GeoJSON or Shapefile (zipped too)",
    )
    own = parser.add_argument_group("what to do")

    add = parser.add_argument_group("locations and costs").add_argument
    add(
        "--coords",
        nargs=2,
        metavar=("X", "Y"),
        help="default: the geometry, or columns with the usual names",
    )
    add("--crs", help="such as EPSG:4326; with one, distances are in metres")
    add(
        "--penalty",
        type=_number(float, 0, math.inf, "max", "low"),
        metavar="PHI",
        help="the cost of a unit of surplus or shortfall: max (default), low or a number",
    )
    add(
        "--rtol",
        type=_number(float, 0, 1),
        default=0.0,
        metavar="R",
        help="accept this relative gap on large data (default: exact)",
    )

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=["table", "json", "csv"], default="table", help="default: table")
    add("--report", type=Path, metavar="FILE", help="write an HTML report")
    add("--flows", type=Path, metavar="FILE", help="write the moves as .gpkg, .geojson or .csv")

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

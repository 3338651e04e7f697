"""The commands and their flags."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NoReturn

from geot_sklearn import __version__
from geot_sklearn.cli import _predict_flags
from geot_sklearn.cli._flags import add_file_flags, add_model_flags, number


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break with the next new flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See '{self.prog} --help'.")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = _Parser(
        prog="geot-sklearn",
        description="Choose between spatial models by their optimal transport (OT) error.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = (
        "show two maps of errors with the same RMSE, and compare six models on built-in data"
    )
    demo = commands.add_parser("demo", help=about, description=about)
    demo.add_argument(
        "--output",
        type=Path,
        default=Path("geot-demo.png"),
        metavar="FILE",
        help="the picture (default: %(default)s)",
    )

    about = "cross-validate the built-in models on a file"
    add = add_file_flags(commands.add_parser("compare", help=about, description=about))
    add_model_flags(add)
    add("--time", nargs="+", metavar="COL", help="errors at different times do not cancel")
    add(
        "--domain",
        type=Path,
        metavar="FILE",
        help="for knndm: the points or area to be predicted",
    )

    about = "score predictions that were made anywhere"
    add = add_file_flags(commands.add_parser("score", help=about, description=about))
    add("--observed", required=True, metavar="COL", help="the column with the true values")
    add("--predicted", required=True, nargs="+", metavar="COL", help="a column for each model")
    add(
        "--baseline",
        metavar="COL",
        help="the column or number to beat (default: the mean of the observed values)",
    )
    add(
        "--probabilities",
        action="store_true",
        help="the observed values are presence and absence, and the predicted probabilities",
    )
    add("--location", metavar="COL", help="the column with each row's location id")
    add("--locations", type=Path, metavar="FILE", help="a table of ids and their coordinates")
    add(
        "--cost",
        type=Path,
        metavar="FILE",
        help="a matrix with ids as its header and first column, or rows of from, to, cost",
    )
    add(
        "--time", nargs="+", metavar="COL", help="score each time slice on its own, and average"
    )
    add(
        "--hotspots",
        type=number(float, 0, 1),
        metavar="Q",
        help="also score the locations above this quantile, such as 0.75",
    )

    about = "choose a model on samples, and map it with where it can be trusted"
    _predict_flags.add_flags(commands.add_parser("predict", help=about, description=about))
    return parser

"""Results: on standard output, and in files."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geot_sklearn._common._files import check_writable, write_text
from geot_sklearn._common._plain import printable
from geot_sklearn.cli._notes import note
from geot_sklearn.io._layers import PARTS
from geot_sklearn.io._writing import SUFFIXES, as_csv, check_destination, write_table

if TYPE_CHECKING:
    from geot_sklearn.cli._results import Result


def check_outputs(outputs: dict[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, a path that cannot be written or that holds an input."""
    protected = [path for path in inputs if path is not None]
    protected += [
        path.with_suffix(suffix)
        for path in protected
        for suffixes in PARTS.get(path.suffix.lower(), ())
        for suffix in suffixes
    ]
    for flag, path in outputs.items():
        if path is None:
            continue
        if flag == "--flows" and path.suffix.lower() not in SUFFIXES:
            raise ValueError(f"--flows {path} must end in one of {', '.join(SUFFIXES)}.")
        for other in protected:
            if os.path.realpath(path) == os.path.realpath(other) or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise ValueError(f"{flag} {path} would overwrite {other}. Choose another name.")
        try:
            check_writable(path)
        except ValueError as error:
            raise ValueError(f"{flag} {error}") from None
        check_destination(path, "flows" if flag == "--flows" else "map")
        protected.append(path)


def deliver(result: Result, args: argparse.Namespace) -> None:
    """Print the result, and write the files that were asked for."""
    {"table": _print_table, "json": _print_json, "csv": _print_csv}[args.format](result)
    sys.stdout.flush()
    if args.report:
        write_text(args.report, result.report())
        note(f"Wrote {args.report}.")
    if args.flows:
        write_table(result.flows(), args.flows, layer="flows", geometry_type="LineString")
        note(f"Wrote {args.flows}.")


def spell(text: str) -> str:
    """Respell the characters that standard output cannot take."""
    return printable(text, getattr(sys.stdout, "encoding", None))


def _print_table(result: Result) -> None:
    sys.stdout.write(result.text(spell) + "\n")


def _print_csv(result: Result) -> None:
    sys.stdout.write(as_csv(result.models))


def _print_json(result: Result) -> None:
    content = result.json()
    sys.stdout.write(json.dumps(content, indent=2, default=_jsonable, allow_nan=False) + "\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        known = value.notna() & ~value.isin([math.inf, -math.inf])
        return value.astype(object).where(known, None).to_dict("records")
    return value.isoformat() if hasattr(value, "isoformat") else value.item()

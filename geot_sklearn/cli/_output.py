"""Results: on standard output, and in files."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from geot_sklearn._common._files import write_text
from geot_sklearn.cli._notes import note
from geot_sklearn.io._layers import SHAPEFILE_PARTS
from geot_sklearn.io._writing import SUFFIXES, as_csv, refuse_open_database, write_table
from geot_sklearn.plotting._text import plain, score_table, unit_note


@dataclass
class Result:
    """What a command found. The report and the flows are made only if they are asked for."""

    scores: pd.DataFrame
    unit: str
    target: str
    verdict: str
    report: Callable[[], str]
    flows: Callable[[], pd.DataFrame]
    spread: pd.DataFrame | None = None
    details: dict[str, Any] = field(default_factory=dict)


def check_outputs(outputs: dict[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, a path that cannot be written or that holds an input."""
    protected = [path for path in inputs if path is not None]
    protected += [
        p.with_suffix(s)
        for p in protected
        if p.suffix.lower() == ".shp"
        for s in SHAPEFILE_PARTS
    ]
    for flag, path in outputs.items():
        if path is None:
            continue
        if flag == "--flows" and path.suffix.lower() not in SUFFIXES:
            raise ValueError(f"--flows {path} must end in one of {', '.join(SUFFIXES)}.")
        for other in protected:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise ValueError(f"{flag} {path} would overwrite {other}. Choose another name.")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise ValueError(f"{flag} {path} is not a file that can be written.")
        refuse_open_database(path)
        try:
            with tempfile.TemporaryDirectory(
                prefix=".geot-", dir=path.resolve().parent
            ) as folder:
                Path(folder, path.name).touch()
        except OSError as error:
            raise ValueError(f"{flag} {path} cannot be written: {error.strerror}.") from None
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


def print_scores(scores: pd.DataFrame, unit: str, spread: pd.DataFrame | None = None) -> None:
    """Print a table that is never cut short to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    cells = score_table(scores, unit, spread)
    columns = [Column(Text(name), justify="right") for name in cells]
    table = Table(
        "Model",
        *columns,
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for name, row in cells.iterrows():
        table.add_row(Text(plain(name)), *map(Text, row))
    Console(width=100_000).print(table)


def _print_table(result: Result) -> None:
    print_scores(result.scores, result.unit, result.spread)
    lines = ["", unit_note(result.unit, result.target)]
    if result.spread is not None:
        lines.append("± is the spread over splits of these data, not a confidence interval.")
    sys.stdout.writelines(f"{plain(line)}\n" for line in [*lines, result.verdict])


def _flat(result: Result) -> pd.DataFrame:
    spread = [] if result.spread is None else [result.spread.add_suffix("_std")]
    return pd.concat([result.scores, *spread], axis=1).rename_axis("model").reset_index()


def _print_csv(result: Result) -> None:
    sys.stdout.write(as_csv(_flat(result).assign(unit=result.unit)))


def _print_json(result: Result) -> None:
    content = {
        "models": _flat(result),
        "unit": result.unit,
        "verdict": result.verdict,
        **result.details,
    }
    sys.stdout.write(json.dumps(content, indent=2, default=_jsonable, allow_nan=False) + "\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        known = value.notna() & ~value.isin([float("inf")])
        return value.astype(object).where(known, None).to_dict("records")
    return value.isoformat() if hasattr(value, "isoformat") else value.item()

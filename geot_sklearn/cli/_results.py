"""From a comparison to what the command line shows of it."""

from __future__ import annotations

import argparse
from collections.abc import Mapping

import pandas as pd

from geot_sklearn import Transport
from geot_sklearn.cli._output import Result
from geot_sklearn.model_selection import Comparison


def from_comparison(comparison: Comparison, target: str, args: argparse.Namespace) -> Result:
    """Rank the models, with their hot-spot errors if those were asked for."""
    comparison.settings = {"command": args.command_line, **comparison.settings}
    scores = comparison.table.sort_values(comparison._metric, kind="stable")
    quantile = getattr(args, "hotspots", None)
    if quantile is not None:
        penalty = "max" if args.penalty is None else args.penalty
        errors = {
            name: each.error_at(penalty) for name, each in comparison.hotspots(quantile).items()
        }
        scores["ot_hotspots"] = pd.Series(errors)
    details = {
        "best": comparison.best(),
        "rows": len(comparison.observed),
        "penalties": comparison.penalties,
        "penalty_ranges": comparison.penalty_ranges().reset_index(),
        "failures": comparison.failures,
    }
    repeated = comparison._n_repeats > 1
    if repeated:
        details["wins"] = comparison.wins.reset_index()
    return Result(
        scores,
        comparison.unit,
        target,
        comparison.verdict(),
        lambda: comparison.to_html(
            title=f"Models of {target}", quantile=0.75 if quantile is None else quantile
        ),
        lambda: all_flows(comparison.transports),
        comparison.spread if repeated else None,
        details,
    )


def all_flows(transports: Mapping[str, Transport]) -> pd.DataFrame:
    """Stack the moves of all models."""
    parts = [each.flows().assign(model=name) for name, each in transports.items()]
    return pd.concat(parts, ignore_index=True)

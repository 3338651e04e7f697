"""From a comparison to what the command line shows of it.

Programs read the CSV by position, so its columns, and the JSON's keys, only ever grow at
the end.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from geot_sklearn.cli._output import Result
from geot_sklearn.metrics._result import Transport
from geot_sklearn.model_selection._comparing._comparison import Comparison, layout_of
from geot_sklearn.model_selection._comparing._reporting import as_page, summary_of

if TYPE_CHECKING:
    from geot_sklearn.plotting._page import Section

RANKED = ["local_error", "misplaced", "wrong_total"]


def from_comparison(
    comparison: Comparison,
    target: str,
    args: argparse.Namespace,
    extra: Callable[[], Iterable[Section]] = list,
) -> Result:
    """Rank the models; ``extra`` makes more sections for the report."""
    scores = comparison.table.copy()
    if getattr(args, "hotspots", None) is not None:
        scores["ot_hotspots"] = hot_spot_errors(comparison, args)
    details = {"failures": comparison.failures}
    if comparison.n_repeats > 1:
        details["wins"] = comparison.wins.reset_index()
    return as_result(comparison, target, args, scores, details, extra)


def as_result(
    comparison: Comparison,
    target: str,
    args: argparse.Namespace,
    scores: pd.DataFrame,
    details: dict[str, Any],
    extra: Callable[[], Iterable[Section]] = list,
) -> Result:
    """Put a command's own ``scores`` and ``details`` among what every comparison shows."""
    comparison.target = target
    comparison.settings = {"command": args.command_line, **comparison.settings}
    if comparison.sample_weight is not None:
        comparison.sample_weight.name = getattr(args, "weight", None) or "weight"
    summary = summary_of(comparison)
    others = comparison.table.drop(columns=scores.columns, errors="ignore")
    ranking = summary.ranking.assign(
        rank=pd.array(range(1, len(scores) + 1), "Int64"),
        recommended=summary.ranking.index == summary.recommended,
    )
    ranking["rank"] = ranking["rank"].where(ranking["local_error"].notna())
    models = scores.sort_values(comparison.metric, kind="stable")
    if summary.spread is not None:
        models = models.join(summary.spread.add_suffix("_std"))
    models = models.assign(unit=comparison.unit).join(others).join(ranking)
    content = {
        "best": models.index[0] if models[comparison.metric].notna().any() else None,
        "rows": len(comparison.observed),
        "penalties": comparison.penalties,
        "penalty_ranges": comparison.penalty_ranges().reset_index(),
        **details,
        "recommended": summary.recommended,
        "ranking": summary.ranking.reset_index(),
        "baselines": summary.baselines.reset_index(),
        "reach": summary.reach,
        "penalty_verdict": comparison.penalty_verdict(),
    }

    def report() -> str:
        title = f"{'Forecasts' if comparison.kind == 'forecasts' else 'Models'} of {target}"
        quantile = getattr(args, "hotspots", None)
        quantile = 0.75 if quantile is None else quantile
        return as_page(comparison, layout_of(comparison), title, quantile, extra())

    return Result(
        replace(summary, scores=comparison.table.assign(**scores.filter(["ot_hotspots"]))),
        models.rename_axis("model").reset_index(),
        content,
        report,
        lambda: all_flows(comparison.transports),
    )


def hot_spot_errors(
    comparison: Comparison, args: argparse.Namespace, time: Hashable | None = None
) -> pd.Series:
    """Return each model's hot-spot error at the command's penalty."""
    penalty = "max" if args.penalty is None else args.penalty
    penalty = comparison.penalties.get(penalty, penalty)  # one for all time slices
    plans = comparison.hotspots(args.hotspots, time=time)
    return pd.Series({name: plan.error_at(penalty) for name, plan in plans.items()})


def all_flows(transports: Mapping[Hashable, Transport]) -> pd.DataFrame:
    """Stack the moves of all models."""
    parts = [each.flows().assign(model=name) for name, each in transports.items()]
    return pd.concat(parts, ignore_index=True)

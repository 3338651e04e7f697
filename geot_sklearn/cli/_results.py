"""From a comparison to what a command prints and writes.

Programs read the CSV by position, so its columns, and the JSON's keys, only ever grow at
the end.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._report import (
    ComparisonRecord,
    MapRecord,
    PaperScores,
    answer_text,
    details_text,
    report_page,
)
from geot_sklearn.cli._notes import said
from geot_sklearn.metrics._result import Transport
from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._reporting import record_of

RANKED = ["local_error", "misplaced", "wrong_total"]

# The CSV has these columns of the ranking before rank and recommended, and the others after.
_BEFORE_RANK = ["local_error", "skill", "skill_se", "tied", "beats_baseline", *RANKED[1:]]
_OF_PROBABILITIES = {"brier": "rmse", "auc": "r2"}  # and the columns whose places they take


@dataclass(frozen=True)
class Result:
    """What a command found. Each output is worked out only if it is asked for.

    Attributes
    ----------
    flows : callable
        Returns the moves for ``--flows``.
    own_scores, own_keys
        For forecasts, the scores that open the CSV and the JSON's keys about the slices.
    last_keys : dict
        The JSON's keys that follow ``penalty_verdict``.
    """

    comparison: Comparison
    record: ComparisonRecord
    args: argparse.Namespace
    flows: Callable[[], pd.DataFrame]
    mapped: MapRecord | None
    own_scores: pd.DataFrame | None
    own_keys: dict[str, Any] | None
    last_keys: dict[str, Any]

    def text(self, spell: Callable[[str], str]) -> str:
        """Return the short answer, or all tables if a flag asks for a score in those."""
        asked = any(
            getattr(self.args, flag, None) is not None for flag in ("hotspots", "penalty")
        )
        if asked or getattr(self.args, "details", False):
            return details_text(self._full_record, spell)
        return answer_text(self.record, spell)

    def report(self) -> str:
        """Return the HTML page."""
        if self.mapped is not None:
            title = f"Map of {self.mapped.target}"
        else:
            compared = "Forecasts" if self.record.kind == "forecasts" else "Models"
            title = f"{compared} of {self.comparison.target}"
        quantile = getattr(self.args, "hotspots", None)
        record = replace(self._full_record, notes=said())
        return report_page(record, title, 0.75 if quantile is None else quantile, self.mapped)

    @cached_property
    def models(self) -> pd.DataFrame:
        """The rows and columns of the CSV."""
        comparison, ranking = self.comparison, self._ranking
        models = self._scores.sort_values(comparison.metric, kind="stable")
        if comparison.n_repeats > 1:
            spread = self._by_repeat.groupby(level="model").std()
            models = models.join(spread.add_suffix("_std"))
        others = comparison.table.drop(columns=self._scores.columns, errors="ignore")
        rank = pd.Series(range(1, len(ranking) + 1), ranking.index, "Int64")
        standing = ranking[_BEFORE_RANK].assign(
            rank=rank.where(ranking["local_error"].notna()),
            recommended=ranking.index == self.record.recommended,
        )
        models = models.assign(unit=comparison.unit).join(others).join(standing)
        models = models.join(ranking.drop(columns=_BEFORE_RANK)).assign(**self._question)
        if self._adds_rmse:
            late = [name for name in models if name.removesuffix("_std") in _OF_PROBABILITIES]
            models = models[[*models.columns.drop(late), *late]]
        return models.rename_axis("model").reset_index()

    def json(self) -> dict[str, Any]:
        """Return the content of the JSON."""
        comparison, models, baselines = self.comparison, self.models, self.comparison.baselines
        if self._adds_rmse:
            baselines = baselines.rename(columns={"brier": "rmse"})
            baselines = baselines.assign(rmse=baselines["rmse"] ** 0.5, brier=baselines["rmse"])
        return {
            "models": models.drop(columns="unit"),
            "unit": comparison.unit,
            "verdict": self.record.verdict,
            "best": models["model"][0] if models[comparison.metric].notna().any() else None,
            "rows": len(comparison.observed),
            "penalties": comparison.penalties,
            "penalty_ranges": comparison.penalty_ranges().reset_index(),
            **(self._fold_keys() if self.own_keys is None else self.own_keys),
            "recommended": self.record.recommended,
            "ranking": self._ranking.reset_index(),
            "baselines": baselines.reset_index(),
            "reach": comparison.reach,
            "penalty_verdict": comparison.penalty_verdict(),
            **self.last_keys,
            **self._question,
        }

    @property
    def _question(self) -> dict[str, Any]:
        return {"scope": self.comparison.scope, "criterion": self.comparison.criterion}

    @property
    def _ranking(self) -> pd.DataFrame:
        return self.record.ranking[self.comparison.ranking.columns]

    @property
    def _adds_rmse(self) -> bool:
        """Whether probabilities were scored unasked, so that programs expect RMSE and R²."""
        return "brier" in self.record.ranking and not getattr(self.args, "probabilities", False)

    @cached_property
    def _by_repeat(self) -> pd.DataFrame:
        """The scores of each repeat, with any RMSE and R² in their usual places."""
        scores = self.comparison.scores
        if not self._adds_rmse:
            return scores
        rows, weights = self.record.scored, self.record.weights
        observed = self.record.observed.to_numpy()[rows]
        share = np.average(observed, weights=None if weights is None else weights[rows])
        brier, variance = scores["brier"], share * (1 - share) or np.nan
        usual = scores.rename(columns=_OF_PROBABILITIES)
        return usual.assign(
            rmse=brier**0.5, r2=1 - brier / variance, brier=brier, auc=scores["auc"]
        )

    @cached_property
    def _scores(self) -> pd.DataFrame:
        """The scores that open the CSV."""
        if self.own_scores is not None:
            return self.own_scores
        scores = (
            self._by_repeat.groupby(level="model").mean().reindex(self.comparison.table.index)
        )
        if getattr(self.args, "hotspots", None) is not None:
            scores["ot_hotspots"] = hot_spot_errors(self.comparison, self.args)
        return scores

    @property
    def _full_record(self) -> ComparisonRecord:
        """The record, with the paper's hot-spot error among its scores if it is asked for."""

        def load_pooled() -> PaperScores:
            pooled, hot_spots = self.record.pooled, self._scores.filter(["ot_hotspots"])
            return replace(pooled, scores=pooled.scores.assign(**hot_spots))

        return replace(self.record, load_pooled=load_pooled)

    def _fold_keys(self) -> dict[str, Any]:
        keys = {"failures": self.comparison.failures}
        if self.comparison.n_repeats > 1:
            wins = self.comparison.wins
            if self._adds_rmse:  # both order the models as the Brier score does
                brier, auc = wins["brier"], wins["auc"]
                wins = wins.rename(columns=_OF_PROBABILITIES).assign(
                    r2=brier, brier=brier, auc=auc
                )
            keys["wins"] = wins.reset_index()
        return keys


def from_comparison(
    comparison: Comparison,
    target: str,
    args: argparse.Namespace,
    *,
    label: pd.Series | None = None,
    rows_read: int | None = None,
    mapped: MapRecord | None = None,
    details: dict[str, Any] | None = None,
) -> Result:
    """Return the result of a command that has compared models or predictions.

    Parameters
    ----------
    label : Series, optional
        What the report calls the places, as in `Comparison.to_html`.
    rows_read : int, optional
        The number of rows in the file, before any were left out.
    mapped : MapRecord, optional
        The map that opens the report.
    details : dict, optional
        More keys for the JSON.
    """
    comparison.target = target
    comparison.settings = {"command": args.command_line, **comparison.settings}
    if rows_read is not None:
        comparison.settings["rows scored"] = f"{len(comparison._rows):,} of {rows_read:,}"
    if comparison.sample_weight is not None:
        comparison.sample_weight.name = getattr(args, "weight", None) or "weight"
    return Result(
        comparison,
        record_of(comparison, label),
        args,
        lambda: all_flows(comparison.transports),
        mapped,
        own_scores=None,
        own_keys=None,
        last_keys=details or {},
    )


def as_result(
    comparison: Comparison,
    target: str,
    args: argparse.Namespace,
    scores: pd.DataFrame,
    details: dict[str, Any],
    *,
    label: pd.Series | None = None,
    rows_read: int | None = None,
) -> Result:
    """Do as `from_comparison` does, with the ``scores`` and JSON keys of forecasts."""
    result = from_comparison(comparison, target, args, label=label, rows_read=rows_read)
    return replace(result, own_scores=scores, own_keys=details)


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

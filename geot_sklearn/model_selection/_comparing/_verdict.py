"""The ranking in plain words, in characters that any Western terminal can print."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.model_selection._comparing._ranking import ALL_ZERO, Standing
from geot_sklearn.plotting._text import Units, number, plain

_MOST_NAMES = 5


def verdict(standing: Standing, table: pd.DataFrame, units: Units) -> str:
    """Say who leads, by how much, and who else might."""
    ranking = standing.ranking.dropna(subset="local_error")
    baseline = plain(standing.baselines.index[0])
    if standing.baselines["local_error"].iloc[0] == 0:
        return (
            f"No model is recommended: {baseline} has no local error, so "
            "there is nothing to improve on and no skill to measure."
        )
    leader, first = plain(ranking.index[0]), ranking.iloc[0]
    error = number(first["local_error"] * units.factor)
    error += f" ({units.of_error})" * bool(units.unit)
    standing_by = f"local error, {error}, is {_margin(first)} that of {baseline}"
    if first["beats_baseline"]:
        opening = f"Recommended: {leader}. Its {standing_by}."
    else:
        opening = (
            "No model is recommended, as the best does not "
            f"{'clearly ' * bool(first['skill'] > 0)}beat the baseline. That is {leader}, "
            f"whose {standing_by}."
        )
    sentences = [opening, _rivals(ranking), _other_scores(ranking, table), _zero(standing)]
    return " ".join(filter(None, [*sentences, *standing.caveats]))


def _margin(row: pd.Series) -> str:
    skill, error = row["skill"], row["skill_se"]
    if abs(skill) < 1e-9:
        return "the same as"
    if skill <= -1:
        return f"{number(1 - skill)} times"
    # Rounding must make a lead neither nothing nor everything.
    digits = int(abs(skill) < 0.095 or 0.99 < skill < 1)
    size = 1.0 if skill == 1 else np.clip(abs(skill), 0.001, 0.999)
    spread = f" ± {error:.{max(digits, int(error < 0.0095))}%}" if error >= 0.0005 else ""
    return f"{size:.{digits}%}{spread} {'below' if skill > 0 else 'above'}"


def _rivals(ranking: pd.DataFrame) -> str:
    others = ranking.iloc[1:]
    if others.empty:
        return ""
    if len(tied := others.index[others["tied"]]):
        return f"Too close to call: {_listed([ranking.index[0], *tied])}."
    rest = plain(others.index[0]) if len(others) == 1 else "every other model"
    return f"It is clearly ahead of {rest}."


def _other_scores(ranking: pd.DataFrame, table: pd.DataFrame) -> str:
    if len(ranking) == 1:
        return ""
    column, name = ("brier", "the Brier score") if "brier" in table else ("rmse", "RMSE")
    leader = plain(ranking.index[0])
    by_size = _better(table[column].reindex(ranking.index), 0.0)
    by_total = _better(ranking["wrong_total"], ranking["local_error"].max())
    if by_size is None and by_total is None:
        return f"{leader} is also best on {name} and on the total."
    if by_size is None:
        return f"{leader} is also best on {name}, but {by_total} is best on the total."
    if by_total is None:
        return f"{leader} is also best on the total, but {by_size} is best on {name}."
    if by_size == by_total:
        return f"{by_size} is best on {name} and on the total."
    return f"{by_size} is best on {name}, and {by_total} on the total."


def _better(losses: pd.Series, scale: float) -> str | None:
    """Name the best, unless that is the first but for rounding."""
    ahead = losses.iloc[0] - losses.min() > 1e-9 * max(losses.min(), scale)
    return plain(losses.idxmin()) if ahead else None


def _zero(standing: Standing) -> str:
    zero = standing.baselines["local_error"].iloc[1:].get(ALL_ZERO, np.inf)
    if zero > standing.ranking["local_error"].iloc[0]:
        return ""
    return "Take care: predicting zero everywhere does as well or better."


def _listed(names: Iterable[Any]) -> str:
    words = [plain(name) for name in names]
    if len(words) > _MOST_NAMES + 1:
        words[_MOST_NAMES:] = [f"{len(words) - _MOST_NAMES} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}"

"""The ranking and the scores as cells of text, and a line that explains each column."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from geot_sklearn.plotting._findings import Summary
from geot_sklearn.plotting._text import Units, column, labelled

_SCORES = {
    "rmse": ("RMSE", "The typical size of an error, wherever it lies. Lower is better."),
    "mse": ("MSE", "The mean squared error, wherever it lies. Lower is better."),
    "r2": ("R²", "The share of the variance that is explained: 1 is perfect, 0 the mean."),
    "brier": ("Brier", "The mean squared error of the probabilities. Lower is better."),
    "auc": ("AUC", "How often a presence is rated above an absence: 1 is always, 0.5 chance."),
    "bias": ("Bias", "The mean of predicted minus observed. Nearer to 0 is better."),
    "moran_i": ("Moran's I", "How alike neighbours' errors are: near 0 they have no pattern."),
    "ot_balanced": ("OT balanced", "The OT error once the two totals are scaled to agree."),
    "ot_zero": ("OT φ = 0", "The OT error when a wrong total is free."),
    "ot_low": ("OT φ low", "The OT error when a wrong total costs as much as a short move."),
    "ot_max": (
        "OT φ max",
        "The OT error when a wrong total costs as much as the longest move.",
    ),
    "ot": ("OT given φ", "The OT error when a wrong total costs the penalty that was given."),
    "ot_hotspots": ("OT hot spots", "The cost of moving predicted hot spots to observed ones."),
}
_NEAR_ONE = ("r2", "moran_i", "auc")


def ranking_table(summary: Summary, *, shares: bool = False) -> pd.DataFrame:
    """Format the models and then the baselines; the error's two parts may be ``shares``."""
    models, units = summary.ranking.loc[summary.order], summary.units
    rows = pd.concat([models, summary.baselines])
    amounts = rows[["local_error", "misplaced", "wrong_total"]].to_numpy(float).T
    shown = column(amounts.ravel() * units.factor, 4, like=amounts[0].min() * units.factor)
    errors, *parts = (shown[k * len(rows) : (k + 1) * len(rows)] for k in range(3))
    if shares:
        parts = [
            [percent(a / b if b else math.nan) for a, b in zip(part, amounts[0], strict=True)]
            for part in amounts[1:]
        ]
    digits = 3 if models["skill_se"].between(1e-9, 0.005).any() else 2
    skills = [
        _skill(skill, error, digits)
        for skill, error in rows[["skill", "skill_se"]].to_numpy(float)
    ]
    skills[len(models)] = "0"
    standings = [_standing(summary, name) for name in models.index]
    standings += ["baseline"] + ["check"] * (len(summary.baselines) - 1)
    unit = "" if shares else units.of_error
    table = {
        "Standing": standings,
        labelled("Local error", units.of_error): errors,
        "Skill": skills,
        labelled("Misplaced", unit): parts[0],
        labelled("Wrong total", unit): parts[1],
    }
    return pd.DataFrame(table, pd.Index(list(rows.index), name="Model"))


def _skill(skill: float, error: float, digits: int) -> str:
    if not math.isfinite(skill):
        return "–"
    return f"{skill:z,.{digits}f}" + f" ± {error:,.{digits}f}" * math.isfinite(error)


def _standing(summary: Summary, name: str) -> str:
    if name == summary.order[0]:
        return "first" if summary.recommended is None else "recommended"
    return "too close to call" if summary.ranking.loc[name, "tied"] else "behind"


def percent(share: float) -> str:
    """Show a share, with a decimal where it is small."""
    return "–" if math.isnan(share) else f"{share:z.{int(1e-9 < share < 0.0995)}%}"


def ranking_columns(summary: Summary) -> dict[str, str]:
    """Explain each column of `ranking_table`."""
    within = f" within each {summary.piece}" * bool(summary.piece)
    combined = f", as a {'mean' if summary.averaged else 'sum'} over them" * bool(within)
    return {
        "Standing": "Too close to call means that chance could explain the gap to the first.",
        "Local error": (
            f"The least cost of mending the predictions{within}{combined}. An error is moved "
            f"to an opposite one up to {summary.units.cost(summary.reach)} away, or written "
            "off at half of that. Lower is better."
        ),
        "Skill": (
            "The share of the baseline's local error that the model avoids, ± its standard "
            "error: 1 is perfect, and 0 is no better than the baseline."
        ),
        "Misplaced": "The part of the local error from amounts predicted in the wrong place.",
        "Wrong total": f"The part from predicting too much or too little in all{within}.",
    }


def score_table(
    scores: pd.DataFrame, units: Units, spread: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Format scores under headings with units, with their spread if it is known."""
    table = {}
    for name in scores:
        scale = units.factor if name.startswith("ot") else 1.0
        values = scores[name] * scale
        if spread is not None and name in spread:
            values = pd.concat([values, spread[name].reindex(scores.index) * scale])
        if name in _NEAR_ONE and values.abs().max() < 1e3:
            cells = ["–" if math.isnan(value) else f"{value:z.3f}" for value in values]
        else:
            cells = column(values, 3 if name == "bias" else 4)
        means, spreads = cells[: len(scores)], cells[len(scores) :] or ["–"] * len(scores)
        table[labelled(_SCORES[name][0], _unit_of(name, units))] = [
            mean if extra == "–" else f"{mean} ± {extra}"
            for mean, extra in zip(means, spreads, strict=True)
        ]
    return pd.DataFrame(table, scores.index.rename("Model"))


def _unit_of(score: str, units: Units) -> str:
    if score == "ot_hotspots":
        return replace(units, normalize=None).of_moving("hot spots")
    return units.of_error if score.startswith("ot") else ""


def score_columns(scores: pd.DataFrame) -> dict[str, str]:
    """Explain each column of `score_table`."""
    return dict(_SCORES[name] for name in scores)

"""How each column of the tables is headed, formatted and explained.

To show a new column of ``Comparison.ranking`` or ``Comparison.table``, describe it in
`COLUMNS`. A column of the ranking must also be listed in `ANSWER` or `RANKING`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn.plotting._text import column, labelled, percent

ANSWER = ("gap", "skill", "rmse", "brier", "bias", "standing")
RANKING = (
    "standing",
    "kernel_error",
    "local_error",
    "skill",
    "gap",
    "misplaced",
    "wrong_total",
)

_NONE = "–"
_LONG_NAME = 20  # characters
_LONG_NUMBER = 1e7  # from here the short answer writes numbers with an exponent

# Takes the table, the column's name and the record, and returns the cells.
Formatter = Callable[[pd.DataFrame, str, ComparisonRecord], list[str]]


class Column(NamedTuple):
    """A column's heading, a sentence that explains it, its formatter and its unit.

    The sentence may hold the fields that `meanings` fills in.
    """

    heading: str
    meaning: str
    cells: Formatter
    unit: Callable[[ComparisonRecord], str] = lambda record: ""


def _as_they_are(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    return list(table[name])


def _gap_cells(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    """Show each model's gap to the first, and nothing for the first or a baseline."""
    others = table[["gap", "gap_se"]].iloc[1 : len(record.models)].to_numpy(float)
    cells = ["", *(_gap(gap, error) for gap, error in others)]
    return cells + [""] * (len(table) - len(cells))


def _gap(gap: float, error: float) -> str:
    if not math.isfinite(gap):
        return _NONE
    if gap >= 100:
        return "over +10,000%"
    if not math.isfinite(error):
        return f"+{percent(gap)}"
    digits = 1 if gap < 0.0995 or error < 0.0095 else 0
    return f"+{gap:z,.{digits}%} ± {error:,.{digits if error < 0.0995 else 0}%}"


def _skill_cells(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    digits = 3 if record.ranking["skill_se"].between(1e-9, 0.005).any() else 2
    pairs = table[["skill", "skill_se"]].to_numpy(float)
    cells = [_skill(skill, error, digits) for skill, error in pairs]
    cells[len(record.models)] = "0"  # the baseline's own
    return cells


def _skill(skill: float, error: float, digits: int) -> str:
    if not math.isfinite(skill):
        return _NONE
    if skill <= -1_000:
        return "below -1,000"
    spread = f" ± {error:,.{digits}f}" if math.isfinite(error) else ""
    return f"{skill:z,.{digits}f}{spread}"


def _local_errors(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    """Show the local error or one of its parts, all three with the same decimals."""
    errors = table["local_error"] * record.units.factor
    values = [*table[name] * record.units.factor, errors.max()]
    return column(values, 4, like=errors.min())[:-1]


def _shares(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    return list(map(percent, table[name] / table["local_error"].where(lambda each: each > 0)))


def _numbers(digits: int) -> Formatter:
    return lambda table, name, record: column(table[name], digits)


def _costs(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    return column(table[name] * record.units.factor, 4)


def _near_one(table: pd.DataFrame, name: str, record: ComparisonRecord) -> list[str]:
    if table[name].abs().max() >= 1e3:
        return column(table[name], 4)
    return [_NONE if math.isnan(value) else f"{value:z.3f}" for value in table[name]]


def _error_unit(record: ComparisonRecord) -> str:
    return record.units.of_error


def hot_spot_unit(record: ComparisonRecord) -> str:
    """Return the unit of the cost of moving hot spots."""
    return replace(record.units, normalize=None).of_moving("hot spots")


def _ot(heading: str, when: str) -> Column:
    return Column(heading, f"The OT error when {when}.", _costs, _error_unit)


COLUMNS = {
    "standing": Column(
        "Standing",
        "Too close to call means that chance could explain the gap to the first model. A "
        "check is a trivial prediction that any useful model should beat.",
        _as_they_are,
    ),
    "gap": Column(
        "Gap",
        "How much more {criterion} the model has than the first, ± the standard error of "
        "that gap.",
        _gap_cells,
    ),
    "skill": Column(
        "Skill",
        "The share of the baseline's {criterion} that the model avoids, ± its standard "
        "error. 1 is perfect, and 0 is no better than the baseline.",
        _skill_cells,
    ),
    "kernel_error": Column(
        "Kernel error",
        "The root of the summed squared errors, {extent}, except that opposite errors cancel "
        "if they are well within {reach}. It decides this ranking. Lower is better.",
        _numbers(4),
    ),
    "local_error": Column(
        "Local error",
        "The least cost of correcting the predictions{within}, {extent}. An over-prediction "
        "can cancel an under-prediction up to {reach} away, at the cost of the distance. "
        "Each unit that is left costs half of {reach}. Lower is better.",
        _local_errors,
        _error_unit,
    ),
    "misplaced": Column(
        "Misplaced",
        "The share of the local error that comes from amounts in the wrong place.",
        _shares,
    ),
    "wrong_total": Column(
        "Wrong total",
        "The share that comes from predicting too much or too little in all{within}.",
        _shares,
    ),
    "rmse": Column(
        "RMSE",
        "The typical size of a row's error, wherever it lies. Lower is better.",
        _numbers(4),
    ),
    "mse": Column(
        "MSE", "The mean squared error, wherever it lies. Lower is better.", _numbers(4)
    ),
    "r2": Column(
        "R²",
        "The share of the variance that is explained: 1 is perfect, 0 the mean.",
        _near_one,
    ),
    "brier": Column(
        "Brier", "The mean squared error of the probabilities. Lower is better.", _numbers(4)
    ),
    "auc": Column(
        "AUC",
        "How often a presence is rated above an absence: 1 is always, 0.5 chance.",
        _near_one,
    ),
    "bias": Column(
        "Bias", "The mean of predicted minus observed. Nearer to 0 is better.", _numbers(3)
    ),
    "moran_i": Column(
        "Moran's I", "How alike neighbours' errors are: near 0 they have no pattern.", _near_one
    ),
    "ot_balanced": _ot("OT balanced", "the two totals are scaled to agree"),
    "ot_zero": _ot("OT φ = 0", "a wrong total is free"),
    "ot_low": _ot("OT φ low", "a wrong total costs as much as a short move"),
    "ot_max": _ot("OT φ max", "a wrong total costs as much as the longest move"),
    "ot": _ot("OT given φ", "a wrong total costs the penalty that was given"),
    "ot_hotspots": Column(
        "OT hot spots",
        "The cost of moving the predicted hot spots to the observed ones, at any distance.",
        _costs,
        hot_spot_unit,
    ),
}


def answer_table(record: ComparisonRecord) -> pd.DataFrame:
    """Format the short answer: each model and the baseline, with no long number."""
    table = _models_and_baselines(record).iloc[: len(record.models) + 1]
    cells = _formatted(table, ANSWER, record)
    name = str(cells.index[-1]).removeprefix("the baseline ").strip('"')
    name = name if len(name) <= _LONG_NAME else "the baseline"  # the verdict names it in full
    cells.index = pd.Index([*cells.index[:-1], name], name=cells.index.name)
    # A bias needs no more decimals than the size of the errors has.
    typical = table["rmse"] if "rmse" in table else table["brier"] ** 0.5
    cells["Bias"] = column(table["bias"], 4, like=typical.max())
    for name in table.filter(["rmse", "bias"]):
        heading, sizes = COLUMNS[name].heading, table[name].abs()
        if sizes.max() >= _LONG_NUMBER or 0 < typical.max() < 1e-3:
            cells[heading] = [f"{value:z.2e}" for value in table[name]]
    if record.baseline_model is None:
        return cells
    cells = cells.iloc[:-1].copy()
    cells.loc[record.baseline_model, "Skill"] = "0"
    cells.loc[record.baseline_model, "Standing"] += " (baseline)"
    return cells


def answer_legend(record: ComparisonRecord) -> list[str]:
    """Explain `answer_table` in two sentences."""
    within = "within about" if "kernel_error" in record.ranking else "within"
    return [
        "Gap: how much more error than the first model. Skill: the share of the baseline's "
        "error avoided.",
        f"Both use the {record.criterion}, in which opposite errors {within} "
        f"{record.units.cost(record.reach)} offset each other; ± is a standard error.",
    ]


def ranking_table(record: ComparisonRecord) -> pd.DataFrame:
    """Format the whole ranking: the models, and then the baselines."""
    return _formatted(_models_and_baselines(record), RANKING, record)


def score_table(record: ComparisonRecord, names: Iterable[str]) -> pd.DataFrame:
    """Format some of the pooled scores, each with its spread over the repeats."""
    scores, spread = record.pooled.scores.loc[record.models], record.pooled.spread
    if spread is None:
        return _formatted(scores, names, record)
    # Formatted together, a score and its spread get the same decimals.
    both = _formatted(pd.concat([scores, spread.loc[record.models]]), names, record)
    means, spreads = both.iloc[: len(scores)], both.iloc[len(scores) :]
    return means.where(spreads == _NONE, means + " ± " + spreads)


def meanings(record: ComparisonRecord, names: Iterable[str]) -> dict[str, str]:
    """Explain some columns, by their headings."""
    pieces = {"fold": record.folds, "time slice": record.slices}
    piece = " and ".join(name for name, known in pieces.items() if known is not None)
    fields = {
        "criterion": record.criterion,
        "reach": record.units.cost(record.reach),
        "within": f" within each {piece}" if piece else "",
        "extent": record.extent or "normalised as asked",
    }
    return {COLUMNS[name].heading: COLUMNS[name].meaning.format(**fields) for name in names}


def ranking_meanings(record: ComparisonRecord) -> dict[str, str]:
    """Explain the columns of `ranking_table`."""
    return meanings(record, [name for name in RANKING if name in _models_and_baselines(record)])


def _models_and_baselines(record: ComparisonRecord) -> pd.DataFrame:
    models = record.ranking.loc[record.models]
    standings = ["too close to call" if tied else "behind" for tied in models["tied"]]
    standings[0] = "first" if record.recommended is None else "recommended"
    standings += ["baseline", *["check"] * (len(record.baselines) - 1)]
    return pd.concat([models, record.baselines]).assign(standing=standings)


def _formatted(
    table: pd.DataFrame, names: Iterable[str], record: ComparisonRecord
) -> pd.DataFrame:
    """Format those of the named columns that the table has."""
    cells = {}
    for name in names:
        if name in table:
            heading, _, formatter, unit = COLUMNS[name]
            cells[labelled(heading, unit(record))] = formatter(table, name, record)
    return pd.DataFrame(cells, pd.Index(list(table.index), name="Model"))

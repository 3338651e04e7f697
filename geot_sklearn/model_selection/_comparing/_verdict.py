"""The ranking in plain words, in characters that any Western terminal can print."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._plain import plain
from geot_sklearn.model_selection._comparing._baselines import baseline_name
from geot_sklearn.model_selection._comparing._ranking import ALL_ZERO, RankingResult
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.plotting._text import number

_MOST_NAMES = 5


def verdict(result: RankingResult, accuracy: pd.DataFrame, sample: Sample, kind: str) -> str:
    """Say who leads and by how much, who else might, and which question that answers."""
    baseline = plain(result.baselines.index[0])
    if result.baselines[result.column].iloc[0] == 0:
        return (
            f"No model is recommended: {baseline} makes no error, so there is nothing to "
            "improve on and no skill to measure."
        )
    ranking = result.ranking.dropna(subset=result.column)
    sentences = [
        _recommendation(result),
        _rivals(ranking),
        _accuracy(ranking, accuracy),
        _question(result, kind),
        _criterion(result),
        _scored_class(sample),
        _weak_baseline(result, kind),
        _folds_warning(result),
    ]
    return " ".join(filter(None, [*sentences, *result.caveats]))


def quoted(name: Any) -> str:
    """Quote a model's name if it could be read as words; an abbreviation like GWR cannot."""
    text = plain(name)
    abbreviation = re.fullmatch(r"[A-Z][A-Z0-9_+-]+", text)
    return f'"{text}"' if isinstance(name, str) and not abbreviation else text


def _recommendation(result: RankingResult) -> str:
    leader, first = quoted(result.ranking.index[0]), result.ranking.iloc[0]
    margin = f"{_margin(first)} {plain(result.baselines.index[0])}"
    name = result.ranking.index[0]
    if isinstance(name, str) and result.baselines.index[0] == baseline_name(name):
        return f"No model is recommended, as none beats {plain(baseline_name(name))}."
    if not result.beats_zero and first["beats_baseline"]:
        return (
            "No model is recommended, as predicting zero everywhere does as well as the "
            f"best. That is {leader}, with {margin}."
        )
    if first["beats_baseline"]:
        return f"Recommended: {leader}. It has {margin}."
    beat = "clearly beat" if first["skill"] > 0 else "beat"
    zero = "" if result.beats_zero else " Predicting zero everywhere does as well."
    return (
        f"No model is recommended, as the best does not {beat} the baseline. That is "
        f"{leader}, with {margin}.{zero}"
    )


def _margin(row: pd.Series) -> str:
    skill = row["skill"]
    if abs(skill) < 1e-9:
        return "the same error as"
    if skill <= -1:
        return f"{number(1 - skill)} times the error of"
    # Rounding must not make a lead everything.
    size = 1.0 if skill == 1 else min(abs(skill), 0.999)
    direction = "less" if skill > 0 else "more"
    return f"{_percent(size, row['skill_se'])} {direction} error than"


def _percent(share: float, standard_error: float) -> str:
    """Show a share above 0, with enough digits that it reads neither as 0 nor as 100%."""
    digits = int(share < 0.095 or 0.99 < share < 1)
    text = f"{max(share, 0.001):,.{digits}%}"
    if not standard_error >= 0.0005:
        return text
    return f"{text} ± {standard_error:,.{int(standard_error < (0.095 if digits else 0.0095))}%}"


def _rivals(ranking: pd.DataFrame) -> str:
    others = ranking.iloc[1:]
    tied, behind = others[others["tied"]], others[~others["tied"]]
    sentences = [f"Too close to call: {_listed(tied.index)}."] if len(tied) else []
    if len(behind):
        gap, closest = behind["gap"].iloc[0], quoted(behind.index[0])
        if np.isinf(gap):
            lead = ""
        elif gap >= 9:
            lead = f"{number(1 + gap)} times the error"
        else:
            lead = f"{_percent(gap, behind['gap_se'].iloc[0])} more error"
        if len(behind) == 1:
            clear = f"{closest} is clearly behind" + (f", with {lead}." if lead else ".")
        else:
            clear = "The others are clearly behind"
            clear += f"; the nearest, {closest}, has {lead}." if lead else "."
        sentences.append(clear)
    return " ".join(sentences)


def _accuracy(ranking: pd.DataFrame, accuracy: pd.DataFrame) -> str:
    """Say where the usual score does not name the first model."""
    column, score = ("brier", "Brier score") if "brier" in accuracy else ("rmse", "RMSE")
    sizes = accuracy[column].reindex(ranking.index)
    best = (sizes <= sizes.min() * (1 + 1e-9)).to_numpy()
    if not best[0]:
        return f"{quoted(sizes.idxmin())} has the lowest {score}."
    if best.sum() == 1:
        return ""
    totals = ranking["wrong_total"][best]
    same_total = np.ptp(totals) <= 1e-9 * ranking["local_error"].max()
    also = " and on the total" if same_total else ""
    return f"{_listed(ranking.index[best])} are equal on {score}{also}."


def _question(result: RankingResult, kind: str) -> str:
    if result.scope == "elsewhere":
        where = "in other areas and at other times" if result.other_times else "in other areas"
    elif kind == "forecasts" and result.other_times:
        where = "at these places at other times"
    else:
        where = "within the sampled area" + (" at other times" if result.other_times else "")
    folds = f", judged by {result.design.name}" if result.design.name else ""
    return f"This asks which is better {where}{folds}."


def _criterion(result: RankingResult) -> str:
    criterion, trouble = result.choice
    if criterion == "local":
        return (
            "Take care: the target is rare or heavy-tailed, so the local error rewards "
            "predicting too little; the criterion 'kernel' does not."
            if trouble
            else ""
        )
    reason = {
        None: "",
        "probabilities": ", which is fair to probabilities",
        "rare": ", as the target is so rare or heavy-tailed that the local error would reward "
        "predicting too little",
    }
    return f"They are ranked by the kernel error{reason[trouble]}."


def _scored_class(sample: Sample) -> str:
    if sample.positive_class is None:
        return ""
    return f'The probabilities are those of the class "{plain(sample.positive_class)}".'


def _weak_baseline(result: RankingResult, kind: str) -> str:
    """Say that skill flatters the models, if even predicting zero has some."""
    baseline, zero = result.baselines.iloc[0], result.baselines.iloc[-1]
    forecasts = kind == "forecasts"
    # A forecast's default baseline knows no time of day, which the local error shows best.
    columns = [result.column, "local_error"] if forecasts else [result.column]
    beaten = [name for name in columns if zero[name] < baseline[name] * (1 - 1e-9)]
    if zero.name != ALL_ZERO or not beaten:
        return ""
    score = "" if result.column in beaten else " on the local error"
    fairer = (
        " A fairer baseline is the value at the same hour a day or a week before: add it as a "
        "column, and name that with the option baseline."
    )
    weak = f"The baseline is easy to beat: it loses to predicting zero everywhere{score}."
    return weak + (fairer if forecasts else "")


def _folds_warning(result: RankingResult) -> str:
    design = result.design
    if design.clustered:
        return (
            "Take care: the sample is clustered, and these folds test only places close to "
            "training rows. To map the gaps between the clusters, use kNNDM or block folds."
        )
    if result.scope == "elsewhere" and design.name and not design.spatial:
        return "Take care: these folds test no place far from the training rows."
    return ""


def _listed(names: Iterable[Any]) -> str:
    words = [quoted(name) for name in names]
    if len(words) > _MOST_NAMES + 1:
        words[_MOST_NAMES:] = [f"{len(words) - _MOST_NAMES} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]

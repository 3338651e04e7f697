"""The GeOT paper's scores, and how they depend on the penalty φ."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from geot_sklearn._report._columns import meanings, score_table
from geot_sklearn._report._html import WIDE, Section, picture
from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.plotting._canvas import PALETTE
from geot_sklearn.plotting._curves import draw_penalty_lines
from geot_sklearn.plotting._text import Units, percent


def other_scores(record: ComparisonRecord) -> list[Section]:
    """Show the scores that do not decide the ranking."""
    pooled = record.pooled
    if record.kind == "forecasts":
        notes = ["These do not decide the ranking. The OT errors are means per time slice."]
    else:
        notes = [
            "These do not decide the ranking. The OT errors are those of all rows at once."
        ]
    if record.folds is not None:
        notes[0] += " That lets errors cancel between folds, which flatters some models."
    if pooled.spread is not None:
        notes.append(
            f"± is the standard deviation over {record.n_repeats} repeats with new folds and "
            "seeds: the spread over splits of these data, not a confidence interval."
        )
    names = pooled.scores.columns
    usual, of_transport = names[~names.str.startswith("ot")], names[names.str.startswith("ot")]
    tables = [score_table(record, usual), score_table(record, of_transport)]
    explained = meanings(record, [*usual, *of_transport])
    if pooled.wins is not None:
        tables[1]["Repeats won"] = list(map(percent, pooled.wins[record.models]))
        at = "the given φ" if "ot" in names else "φ max"
        explained["Repeats won"] = f"How often the model had the least OT error at {at}."
    return [
        Section("Other scores", notes, tables, meanings=explained),
        _against_penalty(record),
    ]


def _against_penalty(record: ComparisonRecord) -> Section:
    pooled, units, models = record.pooled, record.units, record.models
    note = (
        "φ is the price of each unit by which the predicted total misses the observed one. "
        f"Here φ low is {units.cost(pooled.penalties['low'])} and φ max is "
        f"{units.cost(pooled.penalties['max'])}. A steep line is a model with a biased total."
    )
    ranges = best_ranges(pooled.lines)
    table = ranges.map(lambda end: units.cost(end) if end < np.inf else "∞")
    drawn = models[(np.arange(len(models)) < len(PALETTE)) | models.isin(ranges.index)]
    chart = picture(
        partial(draw_penalty_lines, pooled.lines.loc[drawn], pooled.penalties, units),
        f"The OT error {record.extent or 'as normalised'}, against the penalty φ",
        WIDE,
    )
    return Section(
        "Error against φ",
        [note, pooled.verdict],
        [table.set_axis(["From φ", "To φ"], axis=1).rename_axis("Model")],
        [chart],
        meanings={"From φ, To φ": "The range in which the model has the least OT error."},
        across=1,
        minor=True,
    )


def penalty_verdict(
    errors: pd.Series, ranges: pd.DataFrame, largest: float, unit: str, remark: str = ""
) -> str:
    """Name the model with the least of ``errors``, and those that other penalties favour."""
    errors = errors.dropna()
    best, units = errors.idxmin(), Units(unit, largest)
    at = "the given φ" if errors.name == "ot" else "φ max"
    if len(errors) == 1:
        return f"{best} is the only model, and so has the least OT error at {at}."
    tied = errors.index[errors <= errors[best] * (1 + 1e-9)]
    if len(tied) > 1:
        return f"{' and '.join(map(str, tied))} tie for the least OT error at {at}."
    text = f"{best} has the least OT error at {at}{remark}"
    first, *later = ranges.index[ranges["start"] <= largest]
    if not later and first == best:
        return f"{text}, and at every φ from 0 to max."
    spans = "".join(
        f", then {name} from {units.cost(ranges.loc[name, 'start'])}" for name in later
    )
    return f"{text}; from φ = 0 the best is {first}{spans}."

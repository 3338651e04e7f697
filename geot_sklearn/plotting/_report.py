"""The sections of the report on a comparison, in their order."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.plotting._canvas import PALETTE
from geot_sklearn.plotting._curves import draw_error_parts, draw_over_time, draw_penalty_lines
from geot_sklearn.plotting._findings import Findings, Summary, Times
from geot_sklearn.plotting._page import Section, picture, render
from geot_sklearn.plotting._report_lists import (
    hot_spot_counts,
    hottest_places,
    worst_places,
    worst_times,
)
from geot_sklearn.plotting._report_maps import MOST_MODELS, Atlas
from geot_sklearn.plotting._tables import (
    percent,
    ranking_columns,
    ranking_table,
    score_columns,
    score_table,
)

_WIDE = (8.4, 4.2)
_SETTINGS = {
    "cv": "Folds",
    "n_repeats": "Repeats",
    "random_state": "Seed",
    "crs": "Coordinate system",
    "cost": "Cost of a move",
    "penalty": "Penalty φ",
    "rescale": "Side that is rescaled",
    "normalize": "Errors divided by",
    "negative": "Negative values",
    "rtol": "Solver's tolerance",
}
_NO_MAPS = "There are no maps, because the locations have costs but no coordinates."


def report_page(findings: Findings, title: str, extra: Iterable[Section] = ()) -> str:
    """Return the whole report, with any ``extra`` sections after the ranking."""
    summary, locations = findings.summary, findings.rows.locations
    leader = summary.order[0]
    atlas = None if locations is None else Atlas(findings, locations)
    sections = [_ranking(summary, "Ranking"), _parts(summary), *extra]
    if atlas is None:
        sections.append(Section("Where the models are wrong", [_NO_MAPS]))
    else:
        sections += atlas.values() + atlas.errors()
    sections.append(worst_places(findings.rows, leader))
    if findings.times is not None:
        sections += _through_time(findings.times, summary)
    if atlas is not None and findings.moment is not None:
        sections += atlas.moves(f"The worst time, {findings.moment}", minor=True)
    sections += [hot_spot_counts(findings), *hottest_places(findings, leader)]
    if atlas is not None and findings.hot_spots.transports:
        sections += atlas.hot_spots()
    sections += [_scores(findings), _penalties(findings), *(atlas.folds() if atlas else [])]
    return render(title, summary.verdict, [*sections, _settings(findings.settings)])


def notebook_view(summary: Summary) -> str:
    """Return the verdict and the ranking, without figures."""
    more = Section("", ["Call to_html(path) for the whole report, with its maps."])
    return render("", summary.verdict, [_ranking(summary, ""), more], whole_page=False)


def _ranking(summary: Summary, heading: str) -> Section:
    notes = [summary.units.note(), *summary.failures]
    return Section(
        heading,
        list(filter(None, notes)),
        [ranking_table(summary)],
        meanings=ranking_columns(summary),
    )


def _parts(summary: Summary) -> Section:
    bars = pd.concat([summary.ranking.loc[summary.order], summary.baselines.iloc[:1]])
    chart = picture(
        partial(draw_error_parts, bars, summary.units),
        "The local error of each model and of the baseline, in its two parts",
        (_WIDE[0], 1.1 + 0.3 * len(bars)),
    )
    return Section("Misplaced, or the wrong total", pictures=[chart], across=1, minor=True)


def _through_time(times: Times, summary: Summary) -> list[Section]:
    errors = times.errors.iloc[:, :MOST_MODELS]
    caption = f"The local error in each of {len(errors):,} time slices"
    caption += f", for the first {MOST_MODELS} models" * (errors.shape != times.errors.shape)
    chart = picture(partial(draw_over_time, errors, summary.units), caption, _WIDE)
    return [
        Section("Through time", pictures=[chart], across=1),
        worst_times(times, summary.order[0], summary.units),
    ]


def _scores(findings: Findings) -> Section:
    summary = findings.summary
    scores = summary.scores.loc[summary.order]
    solved = "means over the time slices" if findings.moment else "those of all rows at once"
    notes = [f"These do not decide the ranking. The OT errors are {solved}."]
    if findings.folds is not None:
        notes[0] += " That lets errors cancel between folds, which flatters some models."
    if summary.spread is not None:
        notes.append(
            f"± is the standard deviation over {summary.n_repeats} repeats with new folds and "
            "seeds: the spread over splits of these data, not a confidence interval."
        )
    moving = scores.columns.str.startswith("ot")
    tables = [
        score_table(scores.loc[:, kind], summary.units, summary.spread)
        for kind in (~moving, moving)
    ]
    meanings = score_columns(scores.loc[:, ~moving]) | score_columns(scores.loc[:, moving])
    if findings.wins is not None:
        tables[1]["Repeats won"] = list(map(percent, findings.wins[summary.order]))
        at = "the given φ" if "ot" in scores else "φ max"
        meanings["Repeats won"] = f"How often the model had the least OT error at {at}."
    return Section("Other scores", notes, tables, meanings=meanings)


def _penalties(findings: Findings) -> Section:
    """Show how the OT error over all rows depends on the penalty."""
    units, penalties, order = findings.summary.units, findings.penalties, findings.summary.order
    note = (
        "φ is the price of each unit by which the predicted total misses the observed one. "
        f"Here φ low is {units.cost(penalties['low'])} and φ max is "
        f"{units.cost(penalties['max'])}. A steep line is a model with a biased total."
    )
    ranges = best_ranges(findings.lines)
    table = ranges.map(lambda end: units.cost(end) if end < np.inf else "∞")
    drawn = order[(np.arange(len(order)) < len(PALETTE)) | order.isin(ranges.index)]
    chart = picture(
        partial(draw_penalty_lines, findings.lines.loc[drawn], penalties, units),
        "OT error against the penalty φ",
        _WIDE,
    )
    return Section(
        "Error against φ",
        [note, findings.penalty_verdict],
        [table.set_axis(["From φ", "To φ"], axis=1).rename_axis("Model")],
        [chart],
        meanings={"From φ, To φ": "The range in which the model has the least OT error."},
        across=1,
        minor=True,
    )


def _settings(settings: dict[str, str]) -> Section:
    """List the settings under plain names, and without Python's quotes."""
    facts = {}
    for name, value in settings.items():
        text = str(value)
        if name in _SETTINGS:
            text = {"None": "none", "0.0": "0"}.get(text, text.strip("'"))
        facts[_SETTINGS.get(name, name[:1].upper() + name[1:])] = text
    return Section("Settings", facts=facts)

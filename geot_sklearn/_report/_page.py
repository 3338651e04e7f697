"""What the page and the notebook view show, in their order."""

from __future__ import annotations

from functools import partial

import pandas as pd

from geot_sklearn._report._columns import (
    answer_legend,
    answer_table,
    ranking_meanings,
    ranking_table,
)
from geot_sklearn._report._hot_spots import hot_spot_sections
from geot_sklearn._report._html import WIDE, Page, Screen, Section, picture, render
from geot_sklearn._report._lists import by_time, through_time, worst_places
from geot_sklearn._report._maps import MapSections
from geot_sklearn._report._penalties import other_scores
from geot_sklearn._report._prediction import map_screen, map_uncertainty
from geot_sklearn._report._record import ComparisonRecord, MapRecord
from geot_sklearn._report._rows import Rows
from geot_sklearn.plotting._curves import draw_error_parts, draw_gaps

_MODELS_ON_SCREEN = 7  # more would push the chart off the first screen
_NO_MAPS = "There are no maps, because the locations have costs but no coordinates."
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


def report_page(
    record: ComparisonRecord, title: str, quantile: float, mapped: MapRecord | None = None
) -> str:
    """Return the whole report. Hot spots begin at ``quantile``."""
    rows, maps = Rows(record), None
    if record.locations is not None:
        forecasts = record.kind == "forecasts"
        worst_time = int(by_time(record)[record.leader].idxmax()) if forecasts else None
        maps = MapSections(record, rows, worst_time)

    sections = [] if mapped is None else [map_uncertainty(mapped)]
    sections += [*_ranking(record), worst_places(record, rows)]
    if maps is not None:
        sections += maps.errors() + maps.values()
    if record.slices is not None:
        sections += through_time(record, rows)
    if maps is not None and maps.moment is not None:
        sections += maps.moves(f"The worst time, {maps.moment}", minor=True)
    sections += hot_spot_sections(record, rows, quantile, maps) + other_scores(record)
    if maps is not None:
        sections += maps.folds()
    if record.notes:
        sections.append(Section("Notes from the run", list(record.notes)))
    sections.append(_settings(record))

    opening = None if mapped is None else map_screen(mapped)
    return render(Page(title, record.verdict, _first_screen(record, maps), sections, opening))


def notebook_view(record: ComparisonRecord) -> str:
    """Return the short answer as a little HTML, without figures."""
    more = "details() gives the full tables, and to_html(path) the report with its maps."
    answer = _answer(record, answer_table(record))
    answer.footnotes.append(more)
    return render(Page("", record.verdict, Screen(answer), []), whole_page=False)


def _answer(record: ComparisonRecord, table: pd.DataFrame) -> Section:
    footnotes = [*record.failures, " ".join(answer_legend(record))]
    return Section("", tables=[table], footnotes=footnotes, across=1)


def _first_screen(record: ComparisonRecord, maps: MapSections | None) -> Screen:
    """Return the short answer and the chart of the gaps, beside the leader's error map."""
    count, table = min(len(record.models), _MODELS_ON_SCREEN), answer_table(record)
    shown = [row for row in range(len(table)) if row < count or row == len(record.models)]
    answer = _answer(record, table.iloc[shown])
    if count < len(record.models):
        more = f"These are the first {count} of {len(record.models)} models."
        answer.footnotes.insert(0, more)
    gaps = _charted_gaps(record).iloc[: max(count, 2)]
    chart = picture(
        partial(draw_gaps, gaps, record.criterion, record.clear_from),
        f"Thick lines span ± 1 standard error, and thin ones ± {record.clear_from:g}. "
        "A gap whose thin line reaches 0 is too close to call.",
        (5.2, 0.75 + 0.24 * len(gaps)),
    )
    answer.pictures.append(chart)
    if maps is None:
        answer.footnotes.append(_NO_MAPS)
    return Screen(answer, None if maps is None else maps.leader_errors())


def _charted_gaps(record: ComparisonRecord) -> pd.DataFrame:
    """Return the models' gaps. A single model is shown against the baseline instead."""
    gaps = record.ranking.loc[record.models, ["gap", "gap_se"]]
    skill, skill_se = record.ranking[["skill", "skill_se"]].iloc[0]
    if len(gaps) > 1 or not skill < 1:
        return gaps
    # The baseline has 1 / (1 - skill) times the model's error.
    baseline = [skill / (1 - skill), skill_se / (1 - skill) ** 2]
    return pd.concat([gaps, pd.DataFrame([baseline], record.baselines.index[:1], gaps.columns)])


def _ranking(record: ComparisonRecord) -> list[Section]:
    notes = [record.units.note()] if record.units.note() else []
    table = ranking_table(record).rename(
        columns=lambda heading: heading.replace(record.units.of_error, record.error_unit)
    )
    bars = pd.concat([record.ranking.loc[record.models], record.baselines.iloc[:1]])
    chart = picture(
        partial(draw_error_parts, bars, record.units.factor, record.error_unit),
        "The local error of each model and of the baseline, in its two parts",
        (WIDE[0], 1.1 + 0.3 * len(bars)),
    )
    return [
        Section("The ranking in full", notes, [table], meanings=ranking_meanings(record)),
        Section("Misplaced, or the wrong total", pictures=[chart], across=1, minor=True),
    ]


def _settings(record: ComparisonRecord) -> Section:
    """List the settings under plain names, and without Python's quotes."""
    facts = {}
    for name, value in (record.settings | {"reach": record.units.cost(record.reach)}).items():
        text = str(value)
        if name in _SETTINGS:
            text = {"None": "none", "0.0": "0"}.get(text, text.strip("'"))
        facts[_SETTINGS.get(name, name[:1].upper() + name[1:])] = text
    return Section("Settings", facts=facts)

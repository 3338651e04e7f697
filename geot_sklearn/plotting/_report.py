"""The sections of the report on a comparison of models."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.metrics._result import Transport
from geot_sklearn.plotting._curves import draw_over_time, draw_penalty_lines
from geot_sklearn.plotting._maps import plot_folds, plot_residuals, residual_limit
from geot_sklearn.plotting._page import Section, picture, render
from geot_sklearn.plotting._text import score_table, unit_note, with_unit
from geot_sklearn.plotting._transport import plot_transport

_WIDE = (7.6, 4.2)


def comparison_report(
    comparison: Any, title: str, quantile: float, whole_page: bool = True
) -> str:
    """Return the page for a `Comparison`."""
    order = comparison.table[comparison._metric].dropna().sort_values(kind="stable").index
    sections = [
        _ranking(comparison, order),
        _penalties(comparison._mean_lines, comparison.penalties, comparison.unit),
    ]
    locations = comparison._locations
    if locations is not None and comparison.folds is not None:
        folds = picture(
            partial(plot_folds, comparison.folds, locations),
            "The fold that tests each location",
        )
        note = "Each location was predicted by models that were fitted on other folds."
        sections.append(Section("Folds", [note + _first_repeat(comparison)], pictures=[folds]))
    sections += _where(comparison, order, quantile, _first_repeat(comparison))
    return render(title, comparison.verdict(), sections, whole_page)


def forecast_report(
    title: str,
    verdict: str,
    means: pd.DataFrame,
    lines: pd.DataFrame,
    over_time: pd.DataFrame,
    typical: Any,
    quantile: float,
) -> str:
    """Return the page for forecasts; ``typical`` compares their means over time."""
    unit, order = typical.unit, means.index
    note = (
        f"Means over {len(over_time):,} time slices, each solved on its own. {unit_note(unit)}"
    )
    chart = picture(
        partial(draw_over_time, over_time, unit), "OT error in each time slice", _WIDE
    )
    sections = [
        Section("Ranking", [note], [score_table(means, unit)]),
        _penalties(lines, typical.penalties, unit),
        Section("Through time", pictures=[chart]),
        *_where(
            typical, order, quantile, " All maps and hot spots are of the means over time."
        ),
    ]
    return render(title, verdict, sections)


def _where(comparison: Any, order: pd.Index, quantile: float, remark: str) -> list[Section]:
    hotspots = comparison.hotspots(quantile)
    return [
        *_models({name: comparison.transports[name] for name in order}, remark),
        _hotspots({name: hotspots[name] for name in order}, quantile, comparison),
        Section("Settings", facts=comparison.settings),
    ]


def _first_repeat(comparison: Any) -> str:
    return " The maps show the first repeat." if comparison._n_repeats > 1 else ""


def _ranking(comparison: Any, order: pd.Index) -> Section:
    table = score_table(comparison.table.loc[order], comparison.unit, comparison.spread)
    per_unit = comparison.settings["normalize"] == "'mass'"
    notes = [
        "The OT error is the least cost of moving the predicted amounts to where they were "
        "observed. "
        + ("Here it is a mean per unit observed." if per_unit else unit_note(comparison.unit))
    ]
    if (repeats := comparison._n_repeats) > 1:
        table["Repeats won"] = [
            f"{share:.0%}" for share in comparison.wins.loc[order, comparison._metric]
        ]
        notes.append(
            f"± is the standard deviation over {repeats} repeats with new folds and "
            "seeds. It is "
            "the spread over splits of these data, not a confidence interval for new data."
        )
    elif comparison.folds is not None:
        notes.append("This is one split. Repeat it to see how much of the ranking is luck.")
    for name, _, fold, cause in comparison.failures.drop_duplicates("model").itertuples(False):
        notes.append(f"{name} is not ranked. It failed in fold {fold}: {cause}")
    return Section("Ranking", notes, [table])


def _penalties(lines: pd.DataFrame, penalties: dict[str, float], unit: str) -> Section:
    """Show how the ranking depends on the penalty."""
    note = (
        "φ is the price of each unit by which the predicted total misses the observed one. "
        f"Here φ low is {with_unit(penalties['low'], unit)} and φ max is "
        f"{with_unit(penalties['max'], unit)}. A steep line is a model with a biased total."
    )
    ranges = best_ranges(lines).map(lambda end: with_unit(end, unit) if end < np.inf else "∞")
    chart = picture(
        partial(draw_penalty_lines, lines, penalties, unit),
        "OT error against the penalty φ",
        _WIDE,
    )
    return Section(
        "Error against φ", [note], [ranges.set_axis(["Best from", "to"], axis=1)], [chart]
    )


def _models(transports: dict[str, Transport], remark: str = "") -> list[Section]:
    """Show each model's residuals and moves, on one colour scale."""
    locations = next(iter(transports.values()))._problem.sources.locations
    if locations is None:
        return [
            Section(
                "Maps",
                ["There are no maps, because the locations have costs but no coordinates."],
            )
        ]
    limit = residual_limit(
        np.concatenate([each.predicted - each.observed for each in transports.values()])
    )
    note = (
        "Orange is predicted too high, and purple too low. The arrows carry the "
        "excess to where "
        "it was missing, so long arrows mark errors that their neighbours do not offset. Where "
        f"moves are many, nearby ones are drawn as their mean.{remark}"
    )
    sections: list[Section] = []
    for name, each in transports.items():
        residuals = partial(
            plot_residuals, each.observed, each.predicted, locations, limit=limit
        )
        pictures = [
            picture(residuals, f"{name}: residuals"),
            picture(partial(plot_transport, each, limit=limit), f"{name}: transport"),
        ]
        sections.append(
            Section(f"Where {name} is wrong", [] if sections else [note], pictures=pictures)
        )
    return sections


def _hotspots(transports: dict[str, Transport], quantile: float, comparison: Any) -> Section:
    counts = {
        name: [
            int(mass.sum())
            for mass in (each.observed, each.predicted, each.observed * each.predicted)
        ]
        for name, each in transports.items()
    }
    table = pd.DataFrame.from_dict(
        counts, "index", columns=["Observed", "Predicted", "Both"]
    ).map("{:,}".format)
    errors = pd.DataFrame(
        {"ot_hotspots": {name: each.error for name, each in transports.items()}}
    )
    note = (
        f"A hot spot is a location above the {quantile:g}-quantile of the observed "
        "values. Each "
        "predicted one is moved to an observed one, and each too many or too few costs φ max."
    )
    pictures = [
        picture(partial(plot_transport, each), f"{name}: hot spots")
        for name, each in transports.items()
        if comparison._locations is not None
    ]
    return Section(
        "Hot spots", [note], [table.join(score_table(errors, comparison.unit))], pictures
    )

"""The sections on hot spots: how many each model finds, and which they are."""

from __future__ import annotations

from copy import copy

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._report._columns import hot_spot_unit
from geot_sklearn._report._html import Section
from geot_sklearn._report._maps import MapSections
from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn._report._rows import LISTED, Rows, highest
from geot_sklearn.metrics._detection import DetectionTransport, as_detection, hot_spot_reach
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.plotting._text import column, columns_alike, labelled, number, percent
from geot_sklearn.space._groups import members, sum_by

_HEADING = "Hot spots"


class HotSpots:
    """Which scored rows are hot, found as `Comparison.hotspots` finds them.

    Attributes
    ----------
    level : float or None
        The value that hot spots exceed, or None if each time slice has its own.
    observed, predicted
        1 at each hot spot and 0 elsewhere; the second has a column for each model.
    """

    def __init__(self, record: ComparisonRecord, rows: Rows, quantile: float) -> None:
        self.record, self.rows, self.quantile = record, rows, quantile
        everything = [np.arange(len(rows.observed))]
        self.slices = everything if rows.times is None else members(rows.times)
        own_levels, rule = record.kind == "forecasts", HotspotRule(quantile, None)
        levels = np.empty(len(rows.observed))
        for part in self.slices if own_levels else everything:
            levels[part] = rule.level(rows.observed[part], self._weights(part))
        self.level = None if own_levels else levels[0]
        self.observed = (rows.observed > levels).astype(float)
        self.predicted = rows.predictions.gt(levels, axis=0).astype(float)
        self.reach = hot_spot_reach(record.problem.ground)

    def match(self, part: Indices) -> dict[str, DetectionTransport]:
        """Match each model's hot spots to the observed ones, among some of the rows."""
        problem = self.record.problem.part(self.record.problem_rows[part])
        problem.options = copy(problem.options)
        problem.options.rescale = problem.options.normalize = None
        observed, weights = self.observed[part], self._weights(part)
        return {
            name: as_detection(problem.solve_local(observed, hot[part], self.reach, weights))
            for name, hot in zip(self.predicted, self.predicted.to_numpy().T, strict=True)
        }

    def _weights(self, part: Indices) -> Floats | None:
        return None if self.rows.weights is None else self.rows.weights[part]


def hot_spot_sections(
    record: ComparisonRecord, rows: Rows, quantile: float, maps: MapSections | None
) -> list[Section]:
    """Return all that the page says about hot spots."""
    hot = HotSpots(record, rows, quantile)
    if not hot.observed.any():
        return [Section(_HEADING, ["There are none, as no observed value stands out."])]
    # The probability of a rare event seldom passes a threshold, however good the model is.
    if _are_probabilities(rows) or not hot.predicted.any(axis=None):
        return [_top_ranked(hot)]
    sections = [_counts(hot), _most_often_hot(hot) if rows.repeated else _highest(hot)]
    if maps is not None and not maps.shown.repeated:  # a place's rows would hide each other
        shown = np.searchsorted(rows.positions, maps.shown.positions)
        sides = hot.observed[shown], hot.predicted.iloc[shown]
        one_time = maps.moment is not None or len(hot.slices) == 1
        sections += maps.hot_spots(*sides, hot.match(shown) if one_time else {})
    return sections


def _are_probabilities(rows: Rows) -> bool:
    return _is_binary(rows.observed) and not _is_binary(rows.predictions.to_numpy())


def _is_binary(values: Floats) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def _definition(hot: HotSpots) -> str:
    if hot.level is None:
        rule = f"a place above the {hot.quantile:g}-quantile of what was observed at that time"
    else:
        rule = (
            f"a row above {number(hot.level)}, which parts the observed values at their "
            f"{hot.quantile:g}-quantile"
        )
    return f"A hot spot is {rule}. There are {hot.observed.sum():,.0f}."


def _counts(hot: HotSpots) -> Section:
    """Count each model's hits, misses and false alarms, time slice by time slice."""
    record, units, weights = hot.record, hot.record.units, hot.rows.weights
    totals = np.zeros((len(record.models), 4))
    for part in hot.slices:
        matches = hot.match(part).values()
        totals += [[m.hits, m.misses, m.false_alarms, m.error] for m in matches]
    hits, misses, false_alarms, errors = totals.T
    in_place = (hot.observed if weights is None else hot.observed * weights) @ hot.predicted
    counts = {
        "Hits": hits,
        "In place": np.asarray(in_place),
        "Misses": misses,
        "False alarms": false_alarms,
    }
    table = pd.DataFrame(counts, record.models.rename("Model"))
    table = (
        table.map("{:,.0f}".format)
        if weights is None
        else table.assign(**columns_alike(counts))
    )
    table[labelled("Hot-spot error", hot_spot_unit(record))] = column(errors * units.factor, 4)
    reach = units.cost(hot.reach)
    when = "" if len(hot.slices) == 1 else " at the same time"
    meanings = {
        "Hits": f"Observed hot spots with a predicted one less than {reach} away{when}.",
        "In place": "Observed hot spots that are predicted at their very place.",
        "Misses": "Observed hot spots that are left without a predicted one.",
        "False alarms": "Predicted hot spots that are left without an observed one.",
        "Hot-spot error": (
            f"The distances of all the hits, plus half of {reach} for each miss and each "
            "false alarm. Lower is better."
        ),
    }
    notes = [_definition(hot)]
    if weights is not None:
        notes.append("In the table, each counts as much as its weight.")
    return Section(_HEADING, [" ".join(notes)], [table], meanings=meanings)


def _top_ranked(hot: HotSpots) -> Section:
    """Count the observed hot spots among as many rows as each model rates highest."""
    rows, count = hot.rows, int(hot.observed.sum())
    if _is_binary(rows.observed):
        what, note = (
            "presences",
            f"There are {count:,} presences in {len(rows.observed):,} rows.",
        )
    else:
        what, note = "hot spots", f"{_definition(hot)} No model predicts a value so high."
    by_model = [
        _found_among_top(hot.observed, values.to_numpy(), count)
        for _, values in rows.predictions.items()
    ]
    found = np.array([*by_model, count * hot.observed.mean()])
    table = pd.DataFrame(
        {
            "Found": [f"{value:,.1f}".removesuffix(".0") for value in found],
            "Share": list(map(percent, found / count)),
        },
        pd.Index([*hot.record.models, "a random choice"], name="Model"),
    )
    meanings = {
        "Found": f"The {what} among those rows. Equal predictions share the last ranks.",
        "Share": f"Their share of all the {what}. Higher is better.",
    }
    note += f" The table looks for them in the {count:,} rows that each model rates highest."
    return Section(_HEADING, [note], [table], meanings=meanings)


def _found_among_top(hot: Floats, predicted: Floats, count: int) -> float:
    last = np.sort(predicted)[-count]
    above, tied = predicted > last, predicted == last
    return float(hot[above].sum() + (count - above.sum()) * hot[tied].mean())


def _highest(hot: HotSpots) -> Section:
    rows, leader = hot.rows, hot.record.leader
    top = np.argsort(-rows.observed, kind="stable")[:LISTED]
    top = top[hot.observed[top] > 0]
    predicted = rows.predictions[leader].to_numpy()
    cells = columns_alike({"Observed": rows.observed[top], "Predicted": predicted[top]})
    finders = hot.predicted.iloc[top].sum(axis=1)
    cells["Found by"] = [f"{count:.0f} of {hot.predicted.shape[1]}" for count in finders]
    table, meanings = rows.table(top)
    meanings |= {
        "Observed, Predicted": f"The value there, and that of {hot.record.quoted_leader}.",
        "Found by": "How many of the models predict a hot spot at that very place.",
    }
    tables = [table.assign(**cells)]
    return Section("The highest hot spots", [], tables, meanings=meanings, minor=True)


def _most_often_hot(hot: HotSpots) -> Section:
    rows, leader = hot.rows, hot.record.leader
    times, predicted = sum_by(rows.places, hot.observed), hot.predicted[leader].to_numpy()
    top, found = highest(times), sum_by(rows.places, hot.observed * predicted)
    counts = {
        "Times hot": times,
        "Rightly predicted": found,
        "Wrongly predicted": sum_by(rows.places, predicted) - found,
    }
    cells = {name: [f"{count:,.0f}" for count in each[top]] for name, each in counts.items()}
    table, meanings = rows.table(rows.first[top])
    meanings |= {
        "Times hot": "How often the place was an observed hot spot.",
        "Rightly predicted, Wrongly predicted": (
            f"How often {hot.record.quoted_leader} predicted a hot spot there when it was "
            "one, and when not."
        ),
    }
    tables = [table.assign(**cells)]
    return Section("The most frequent hot spots", [], tables, meanings=meanings, minor=True)

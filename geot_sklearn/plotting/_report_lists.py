"""The report's named tables: the worst places, the worst times and the hot spots."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.plotting._findings import Findings, Rows, Times
from geot_sklearn.plotting._page import Section
from geot_sklearn.plotting._tables import percent, score_columns, score_table
from geot_sklearn.plotting._text import (
    Units,
    column,
    labelled,
    number,
    time_heading,
    time_labels,
)
from geot_sklearn.space._groups import sum_by

_LISTED = 10


def worst_places(rows: Rows, model: str) -> Section:
    """List the places that add the most to a model's local error."""
    heading, predicted = f"The worst places for {model}", rows.predictions[model].to_numpy()
    parts = rows.contributions[model].to_numpy()
    if not parts.any():
        return Section(heading, ["It has no local error anywhere."], minor=True)
    shares = rows.share(model) if rows.repeated else parts / parts.sum()
    top = _highest(shares)
    values = {"Observed": rows.observed, "Predicted": predicted}
    meanings = {"Observed, Predicted": "The values there."}
    if rows.repeated:
        values["Typical miss"] = np.abs(predicted - rows.observed)
        values = {name: rows.mean(each) for name, each in values.items()}
        meanings = {
            "Observed, Predicted": "The means of the values there.",
            "Typical miss": "The mean size of the errors there, too high and too low alike.",
        }
    table = _named(rows, rows.first[top] if rows.repeated else top).assign(
        **_alike({name: each[top] for name, each in values.items()})
    )
    table["Share of the error"] = list(map(percent, shares[top]))
    meanings["Share of the error"] = (
        "Its part of the local error; a move counts half at each end."
    )
    note = (
        f"These {len(top)} of {len(shares):,} hold {percent(shares[top].sum())} of its "
        "local error."
    )
    return Section(heading, [note], [table], meanings=_position(rows) | meanings, minor=True)


def worst_times(times: Times, model: str, units: Units) -> Section:
    """List the time slices in which a model's local error is greatest."""
    heading, errors = f"The worst times for {model}", times.errors[model].to_numpy()
    top = _highest(errors)
    if not len(top):
        return Section(heading, ["It has no local error at any time."], minor=True)
    index = pd.Index(time_labels(times.errors.index), name=time_heading(times.errors.index))
    totals = {"Observed total": times.observed[top], "Predicted total": times.predicted[top]}
    table = pd.DataFrame(_alike(totals), index[top])
    table[labelled("Local error", units.of_error)] = column(errors[top] * units.factor, 4)
    table["Misplaced"] = list(map(percent, 1 - times.wrong_total[top] / errors[top]))
    table["Wrong total"] = list(map(percent, times.wrong_total[top] / errors[top]))
    sums = "sums" if units.weight is None else "weighted sums"
    meanings = {
        "Observed total, Predicted total": f"The {sums} over all places at that time.",
        "Local error": "That of this time alone.",
        "Misplaced, Wrong total": "Their shares of it.",
    }
    return Section(heading, [], [table], meanings=meanings, minor=True)


def hot_spot_counts(findings: Findings) -> Section:
    """Count the hot spots that each model finds, misses and makes up."""
    hot, units = findings.hot_spots, findings.summary.units
    if not hot.observed.any():
        return Section("Hot spots", ["There are none, as no observed value stands out."])
    found = hot.predicted.mul(hot.observed, axis=0).sum()
    counts = {
        "Found": found,
        "Missed": hot.observed.sum() - found,
        "False alarms": hot.predicted.sum() - found,
    }
    table = pd.DataFrame(counts).map("{:,.0f}".format).rename_axis("Model")
    meanings = {
        "Found": "Observed hot spots that the model predicts.",
        "Missed": "Those that it does not.",
        "False alarms": "Predicted hot spots that were not observed.",
    }
    if hot.level is None:
        rule = f"a place above the {hot.quantile:g}-quantile of what was observed at that time"
    else:
        rule = (
            f"a row above {number(hot.level)}, which parts the observed values at their "
            f"{hot.quantile:g}-quantile"
        )
        errors = {name: each.error for name, each in hot.transports.items()}
        scores = pd.DataFrame({"ot_hotspots": errors})
        table = table.join(score_table(scores, units))
        meanings |= {
            name: f"{text} Each too many or too few costs φ max."
            for name, text in score_columns(scores).items()
        }
    note = f"A hot spot is {rule}. There are {hot.observed.sum():,.0f}."
    return Section("Hot spots", [note], [table], meanings=meanings)


def hottest_places(findings: Findings, model: str) -> list[Section]:
    """List the highest hot spots, or the places that are most often hot."""
    rows, hot = findings.rows, findings.hot_spots
    if not hot.observed.any():
        return []
    if rows.repeated:
        times = sum_by(rows.places, hot.observed)
        top, own = _highest(times), hot.predicted[model].to_numpy()
        found = sum_by(rows.places, hot.observed * own)
        counts = {"Times hot": times, "Found": found}
        counts["False alarms"] = sum_by(rows.places, own) - found
        cells = {name: [f"{k:,.0f}" for k in each[top]] for name, each in counts.items()}
        heading, table = "The most frequent hot spots", _named(rows, rows.first[top])
        meanings = {
            "Times hot": "How often the place was an observed hot spot.",
            "Found, False alarms": f"How often {model} said so rightly, and wrongly.",
        }
    else:
        top = np.argsort(-rows.observed, kind="stable")[:_LISTED]
        top = top[hot.observed[top] > 0]
        predicted = rows.predictions[model].to_numpy()
        cells = _alike({"Observed": rows.observed[top], "Predicted": predicted[top]})
        finders = hot.predicted.iloc[top].sum(axis=1)
        cells["Found by"] = [f"{k:.0f} of {hot.predicted.shape[1]}" for k in finders]
        heading, table = "The highest hot spots", _named(rows, top)
        meanings = {
            "Observed, Predicted": f"The value there, and what {model} makes of it.",
            "Found by": "How many of the models predict a hot spot there.",
        }
    meanings = _position(rows) | meanings
    return [Section(heading, [], [table.assign(**cells)], meanings=meanings, minor=True)]


def _highest(values: Floats) -> Indices:
    top = np.argsort(-values, kind="stable")[:_LISTED]
    return top[values[top] > 0]


def _alike(columns: dict[str, Floats]) -> dict[str, list[str]]:
    """Format columns of one quantity with the same decimals."""
    cells = column(np.concatenate(list(columns.values())))
    return dict(zip(columns, np.reshape(cells, (len(columns), -1)).tolist(), strict=True))


def _named(rows: Rows, listed: Indices) -> pd.DataFrame:
    """Start a table with what some rows' places are called, and where they are."""
    names = rows.names[listed]
    labels = [", ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in names]
    heading = ", ".join(str(name) for name in names.names if name is not None)
    table = pd.DataFrame(index=pd.Index(labels, name=heading or "Row"))
    if rows.locations is not None:
        coords = rows.locations.coords
        extent = np.ptp(coords, axis=0).max() or 1.0
        digits = max(0, 4 - math.floor(math.log10(extent)))
        table["Position"] = [
            ", ".join(f"{value:z.{digits}f}" for value in point[:3]) for point in coords[listed]
        ]
    return table


def _position(rows: Rows) -> dict[str, str]:
    if rows.locations is None:
        return {}
    geographic = rows.locations.geographic
    return {"Position": "Longitude and latitude." if geographic else "Its coordinates."}

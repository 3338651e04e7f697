"""The sections on the leader's worst places and worst times."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from geot_sklearn._report._html import WIDE, Section, picture
from geot_sklearn._report._maps import MOST_MODELS
from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn._report._rows import Rows, highest
from geot_sklearn.plotting._curves import draw_over_time
from geot_sklearn.plotting._text import (
    column,
    columns_alike,
    labelled,
    percent,
    time_heading,
    time_labels,
)
from geot_sklearn.space._groups import sum_by


def worst_places(record: ComparisonRecord, rows: Rows) -> Section:
    """List the places that add the most to the leader's local error."""
    heading, model = f"The worst places for {record.quoted_leader}", record.leader
    listed, shares = rows.worst(model)
    if not len(listed):
        return Section(heading, ["It has no local error anywhere."])
    predicted = rows.predictions[model].to_numpy()
    values = {"Observed": rows.observed, "Predicted": predicted}
    table, meanings = rows.table(listed)
    meanings["Observed, Predicted"] = "The values there."
    if rows.repeated:
        values["Typical miss"] = np.abs(predicted - rows.observed)
        values = {name: rows.mean(each)[rows.places] for name, each in values.items()}
        meanings["Observed, Predicted"] = "The means of the place's rows."
        meanings["Typical miss"] = "The mean size of their errors, too high and too low alike."
    table = table.assign(**columns_alike({name: each[listed] for name, each in values.items()}))
    table["Share of the error"] = list(map(percent, shares))
    meanings["Share of the error"] = (
        "Its part of the local error; a move counts half at each end."
    )
    among = f"{len(rows.first):,} places" if rows.repeated else f"{len(rows.observed):,} rows"
    note = f"These {len(listed)} of {among} hold {percent(shares.sum())} of its local error."
    return Section(heading, [note], [table], meanings=meanings)


def by_time(record: ComparisonRecord, score: str = "local_error") -> pd.DataFrame:
    """Return a score with a column for each model, by the number of each time slice."""
    assert record.slices is not None
    assert record.time_index is not None
    tables = {
        str(name): each.droplevel(0)
        for name, each in record.slices.groupby(level=0, sort=False)
    }
    values = np.column_stack([tables[name][score] for name in record.models])
    numbers = record.time_index.get_indexer(tables[record.leader].index)
    return pd.DataFrame(values, numbers, record.models)


def through_time(record: ComparisonRecord, rows: Rows) -> list[Section]:
    """Chart each time slice's local error, and list the leader's worst slices."""
    assert record.time_index is not None
    errors = by_time(record)
    drawn = errors.iloc[:, :MOST_MODELS].set_axis(record.time_index[errors.index])
    caption = f"The local error in each of {len(errors):,} time slices"
    if len(record.models) > MOST_MODELS:
        caption += f", for the first {MOST_MODELS} models"
    chart = picture(partial(draw_over_time, drawn, record.units), caption, WIDE)
    return [
        Section("Through time", pictures=[chart], across=1),
        _worst_times(record, rows, errors[record.leader]),
    ]


def _worst_times(record: ComparisonRecord, rows: Rows, errors: pd.Series) -> Section:
    model, units, times = record.leader, record.units, record.time_index
    assert times is not None
    assert rows.times is not None
    heading = f"The worst times for {record.quoted_leader}"
    errors = errors.iloc[highest(errors.to_numpy())]
    if errors.empty:
        return Section(heading, ["It has no local error at any time."], minor=True)
    weights = 1 if rows.weights is None else rows.weights
    sides = {"Observed total": rows.observed, "Predicted total": rows.predictions[model]}
    totals = {
        name: sum_by(rows.times, values * weights, len(times))[errors.index]
        for name, values in sides.items()
    }
    index = pd.Index(time_labels(times), name=time_heading(times))[errors.index]
    table = pd.DataFrame(columns_alike(totals), index)
    table[labelled("Local error", units.of_error)] = column(errors * units.factor, 4)
    wrong_total = by_time(record, "wrong_total")[model][errors.index] / errors
    table["Misplaced"] = list(map(percent, 1 - wrong_total))
    table["Wrong total"] = list(map(percent, wrong_total))
    sums = "sums" if units.weight is None else "weighted sums"
    meanings = {
        "Observed total, Predicted total": f"The {sums} over all places at that time.",
        "Local error": "The local error of this time slice alone.",
        "Misplaced, Wrong total": "Their shares of it.",
    }
    return Section(heading, [], [table], meanings=meanings, minor=True)

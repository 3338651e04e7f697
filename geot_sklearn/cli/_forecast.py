"""``geot-sklearn score --time``: forecasts, slice by slice."""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.cli._notes import note
from geot_sklearn.cli._results import RANKED, Result, all_flows, as_result, hot_spot_errors
from geot_sklearn.metrics._hotspots import NO_HOT_SPOTS
from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._of_forecasts import compare_forecasts


def score_forecasts(
    observed: pd.Series,
    predictions: pd.DataFrame,
    times: pd.DataFrame,
    shapes: Any,
    cost: Any,
    args: argparse.Namespace,
    weights: pd.Series | None,
    *,
    label: pd.Series | None,
    rows_read: int,
) -> Result:
    """Rank forecasts by their mean over the slices; rows are labelled by location."""
    table = predictions.reset_index(drop=True)

    def add(name: str, values: Any) -> str:
        name = _unused(name, table.columns)  # one column of the file may play two parts
        table[name] = values.array
        return name

    keys = [add(name, values) for name, values in times.items()]
    location = add(args.location or "location", observed.index)
    comparison = compare_forecasts(
        table,
        observed=add("observed", observed),
        predicted=list(predictions),
        location=location,
        time=keys,
        coords=None if shapes is None else _one_place_each(shapes),
        sample_weight=None if weights is None else add("weight", weights),
        cost=cost,
        baseline=args.baseline,
        reach=args.reach,
        scope=args.scope,
        criterion=args.criterion,
        penalty=args.penalty,
        gaps="skip",
        rtol=args.rtol,
    )
    _note_gaps(table, location, keys)
    slices = _slices(comparison, args)
    means = slices.groupby(level=0, sort=False).mean()
    scores = means.drop(columns=RANKED, errors="ignore")
    known = slices.astype(object).where(slices.notna(), None).to_dict("records")
    records = [
        {"model": key[0], "time": dict(zip(times.columns, key[1:], strict=True)), **row}
        for key, row in zip(slices.index, known, strict=True)
    ]
    result = as_result(
        comparison,
        args.observed,
        args,
        scores,
        {"slices": records},
        label=label,
        rows_read=rows_read,
    )
    return replace(result, flows=lambda: _flows(comparison))


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _slices(comparison: Comparison, args: argparse.Namespace) -> pd.DataFrame:
    """Return the scores by model and time, with the hot spots' if those were asked for."""
    assert comparison.slices is not None
    slices = comparison.slices.copy()
    if args.hotspots is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", re.escape(NO_HOT_SPOTS))  # counted below
            errors = [hot_spot_errors(comparison, args, time) for time in _times(comparison)]
        position = slices.columns.get_loc("local_error")
        slices.insert(position, "ot_hotspots", np.ravel(errors, order="F"))
    for name, lack, error in (
        ("ot_balanced", "no observed mass", "balanced"),
        ("ot_hotspots", "no observed hot spot", "hot-spot"),
    ):
        if empty := int(slices.filter([name]).isna().sum().sum()) // len(comparison.table):
            note(f"{empty:,} slices have {lack}, and are left out of the {error} error.")
    return slices


def _times(comparison: Comparison) -> pd.Index:
    return comparison.observed.index.droplevel(-1).unique()


def _flows(comparison: Comparison) -> pd.DataFrame:
    parts = [
        all_flows(comparison.transports_at(time)).assign(
            time=", ".join(map(str, time)) if isinstance(time, tuple) else str(time)
        )
        for time in _times(comparison)
    ]
    return pd.concat(parts, ignore_index=True)


def _one_place_each(shapes: Any) -> Any:
    places = shapes[~shapes.index.duplicated()]
    moved = (places.loc[shapes.index].bounds != shapes.bounds).any(axis=1).to_numpy()
    if moved.any():
        raise ValueError(
            f"The location {shapes.index[moved][0]!r} has more than one position. "
            "Give each one, "
            "or list them in --locations."
        )
    return places


def _note_gaps(table: pd.DataFrame, location: str, keys: list[str]) -> None:
    everywhere, sizes = set(table[location]), table.groupby(keys).size()
    if gaps := int((len(everywhere) - sizes).sum()):
        key, rows = next(each for each in table.groupby(keys) if len(each[1]) < len(everywhere))
        when = ", ".join(f"{name}={part}" for name, part in zip(keys, key, strict=True))
        note(
            f"The table has {gaps:,} gaps, such as "
            f"{min(everywhere - set(rows[location]))!r} at "
            f"{when}. Such a location is left out of that slice."
        )

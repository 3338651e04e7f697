"""``geot-sklearn score --time``: forecasts, slice by slice."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn import evaluate_forecast, hotspot_error, ot_transport
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._output import Result
from geot_sklearn.cli._results import all_flows
from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.plotting._report import forecast_report
from geot_sklearn.plotting._text import verdict


def score_forecasts(
    observed: pd.Series,
    predictions: pd.DataFrame,
    times: pd.DataFrame,
    shapes: Any,
    cost: Any,
    args: argparse.Namespace,
) -> Result:
    """Rank forecasts by their mean over the slices; rows are labelled by location."""
    places = None if shapes is None else _one_place_each(shapes)
    keys = [f"time {k}" for k in range(times.shape[1])]
    table = times.set_axis(keys, axis=1).assign(
        location=observed.index, observed=observed.to_numpy()
    )
    options: dict[str, Any] = {"coords": places, "cost": cost, "rtol": args.rtol}
    options["penalty"] = args.penalty
    roles: dict[str, Any] = {role: role for role in ("observed", "predicted", "location")}
    slices = {
        name: evaluate_forecast(
            table.assign(predicted=values.to_numpy()),
            time=keys,
            gaps="skip",
            **roles,
            **options,
        )
        for name, values in predictions.items()
    }
    about = next(iter(slices.values()))
    unit, penalties = (
        about.attrs["unit"],
        {name: about.attrs[f"penalty_{name}"] for name in ("low", "max")},
    )
    _note_gaps(table, keys, times.columns)
    scores = pd.concat(slices, names=["model"]).rename_axis(["model", *times.columns])
    if empty := int(scores["ot_balanced"].isna().sum()):
        note(
            f"{empty:,} slices have no mass on one side, and are left out of the "
            "balanced error."
        )

    def each_slice() -> Iterator[tuple[Any, pd.Series, pd.DataFrame, Any]]:
        for key, rows in table.reset_index(drop=True).groupby(keys):
            at = None if shapes is None else shapes.iloc[rows.index]
            yield key, observed.iloc[rows.index], predictions.iloc[rows.index], at

    if args.hotspots is not None:
        penalty = "max" if args.penalty is None else args.penalty
        hot = partial(
            hotspot_error,
            quantile=args.hotspots,
            cost=cost,
            penalty=penalties.get(penalty, penalty),
            rtol=args.rtol,
        )
        scores["ot_hotspots"] = [
            hot(seen, made[name], at)
            for name in predictions
            for _, seen, made, at in each_slice()
        ]

    def flows() -> pd.DataFrame:
        parts = []
        for key, seen, made, at in each_slice():
            moves = all_flows(
                {
                    name: ot_transport(seen, made[name], at, cost=cost, rtol=args.rtol)
                    for name in made
                }
            )
            parts.append(moves.assign(time=", ".join(map(str, key))))
        return pd.concat(parts, ignore_index=True)

    metric = "ot_max" if args.penalty is None else "ot"
    means = scores.groupby(level=0, sort=False).mean()
    slope = (means["ot_max"] - means["ot_zero"]) / (penalties["max"] or 1.0)
    lines = pd.DataFrame({"intercept": means["ot_zero"], "slope": slope})
    ranges, means = best_ranges(lines), means.sort_values(metric, kind="stable")
    text = verdict(means[metric], ranges, penalties["max"], unit)

    def report() -> str:
        averaged = (
            each.groupby(level=0, sort=False).mean() for each in (observed, predictions)
        )
        typical = compare_predictions(*averaged, **options)
        typical.settings = {
            "command": args.command_line,
            **typical.settings,
            "rows scored": f"{len(table):,}",
        }
        quantile = 0.75 if args.hotspots is None else args.hotspots
        over_time = pd.DataFrame(
            {name: each[metric] for name, each in slices.items()}
        ).rename_axis(list(times.columns))
        return forecast_report(
            f"Forecasts of {args.observed}", text, means, lines, over_time, typical, quantile
        )

    details = {
        "best": means.index[0],
        "rows": len(table),
        "penalties": penalties,
        "penalty_ranges": ranges.reset_index(),
        "slices": [
            {"model": key[0], "time": dict(zip(times.columns, key[1:], strict=True)), **row}
            for key, row in zip(
                scores.index, scores.replace({np.nan: None}).to_dict("records"), strict=True
            )
        ],
    }
    return Result(means, unit, args.observed, text, report, flows, None, details)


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


def _note_gaps(table: pd.DataFrame, keys: list[str], names: pd.Index) -> None:
    everywhere, sizes = set(table["location"]), table.groupby(keys).size()
    if gaps := int((len(everywhere) - sizes).sum()):
        key, rows = next(each for each in table.groupby(keys) if len(each[1]) < len(everywhere))
        when = ", ".join(f"{name}={part}" for name, part in zip(names, key, strict=True))
        note(
            f"The table has {gaps:,} gaps, such as "
            f"{min(everywhere - set(rows['location']))!r} at "
            f"{when}. Such a location is left out of that slice."
        )

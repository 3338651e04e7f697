"""From a comparison to the plain results that tables and the report are made from."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geot_sklearn._common._plain import printable
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._result import workings
from geot_sklearn.model_selection._comparing._layout import Layout
from geot_sklearn.plotting._findings import Findings, HotSpots, Rows, Summary, Times
from geot_sklearn.plotting._terminal import summary_text
from geot_sklearn.plotting._text import Units, time_labels
from geot_sklearn.space._groups import members, sum_by

if TYPE_CHECKING:
    from geot_sklearn.model_selection._comparing._comparison import Comparison
    from geot_sklearn.plotting._page import Section


def as_text(comparison: Comparison) -> str:
    """Return the verdict and the tables, for the terminal or any Western text file."""

    def spell(text: str) -> str:
        western = text.replace("φ", "phi").replace("─", "-").replace("–", "-")
        return printable(western, getattr(sys.stdout, "encoding", None))

    return summary_text(summary_of(comparison), spell)


def as_notebook(comparison: Comparison) -> str:
    """Return the verdict and the ranking as a little HTML."""
    from geot_sklearn.plotting._report import notebook_view

    return notebook_view(summary_of(comparison))


def as_page(
    comparison: Comparison,
    layout: Layout,
    title: str,
    quantile: float,
    extra: Iterable[Section] = (),
) -> str:
    """Return the whole report, with any ``extra`` sections after the ranking."""
    from geot_sklearn.plotting._report import report_page

    return report_page(findings_of(comparison, layout, quantile), title, extra)


def units_of(comparison: Comparison) -> Units:
    """Return what the comparison's errors count."""
    weights, plan = comparison.sample_weight, next(iter(comparison.transports.values()))
    return Units(
        comparison.unit,
        comparison.penalties["max"],
        "target" if comparison.target == "the target" else str(comparison.target),
        None if weights is None else str(weights.name),
        workings(plan).problem.options.normalize,
    )


def summary_of(comparison: Comparison) -> Summary:
    """Gather what needs no rows."""
    failed = comparison.failures.drop_duplicates("model").itertuples(index=False)
    pieces = ["fold"] * (comparison.folds is not None)
    pieces += ["time slice"] * (comparison.slices is not None)
    recommended = comparison.recommend()
    return Summary(
        verdict=comparison.verdict(),
        recommended=None if recommended is None else str(recommended),
        ranking=_named(comparison.ranking),
        baselines=comparison.baselines,
        scores=_named(comparison.table),
        spread=_named(comparison.spread) if comparison.n_repeats > 1 else None,
        failures=[
            f"{name} is not ranked. It failed in fold {fold}: {cause}"
            for name, _, fold, cause in failed
        ],
        units=units_of(comparison),
        reach=comparison.reach,
        piece=" and ".join(pieces),
        averaged=comparison.kind == "forecasts",
        n_repeats=comparison.n_repeats,
    )


def findings_of(comparison: Comparison, layout: Layout, quantile: float) -> Findings:
    """Gather all that the report shows."""
    summary = summary_of(comparison)
    moved = rows = _rows(comparison, layout, summary.order, layout.rows)
    moment = folds = None
    if comparison.kind == "forecasts":
        assert layout.time_index is not None
        worst = layout.time_index.get_loc(comparison.worst_time)
        moment = time_labels(layout.time_index)[worst]
        shown = np.flatnonzero(layout.times == worst)
        moved = _rows(comparison, layout, summary.order, shown)
    if comparison.folds is not None and layout.locations is not None:
        folds = comparison.folds.to_numpy(), layout.locations
    return Findings(
        summary=summary,
        rows=rows,
        times=_times(comparison, layout, rows),
        hot_spots=_hot_spots(comparison, layout, rows, moved, quantile),
        lines=_named(layout.lines),
        penalties=comparison.penalties,
        penalty_verdict=comparison.penalty_verdict(),
        wins=_named(comparison.wins)[comparison.metric] if comparison.n_repeats > 1 else None,
        transports=_named(comparison.transports),
        moved=moved,
        moment=moment,
        folds=folds,
        settings=comparison.settings | {"reach": summary.units.cost(summary.reach)},
    )


def _named(by_model: Any, axis: int = 0) -> Any:
    """Key a table or a dict by text, since pandas would take a tuple for two labels."""
    if isinstance(by_model, dict):
        return {str(name): value for name, value in by_model.items()}
    return by_model.set_axis(pd.Index(map(str, by_model.axes[axis]), name="model"), axis=axis)


def _rows(comparison: Comparison, layout: Layout, models: pd.Index, rows: Indices) -> Rows:
    names = comparison.observed.index[rows]
    if comparison.kind == "forecasts":  # its places have ids, and two may share a position
        names = names.get_level_values(-1)
        places = pd.factorize(names)[0]
        repeated = not names.is_unique
    else:
        places = pd.factorize(layout.places[rows])[0]
        repeated = len(rows) >= 2 * (places.max() + 1)
        if repeated and names.nunique() > places.max() + 1:
            names = names.to_flat_index().rename(f"First {names.name or 'row'}")
    return Rows(
        names,
        None if layout.locations is None else layout.locations.take(rows),
        places,
        comparison.observed.to_numpy()[rows],
        _named(comparison.predictions.iloc[rows], 1)[models],
        _named(comparison.contributions.iloc[rows], 1)[models],
        repeated,
    )


def _weights(comparison: Comparison, rows: Indices) -> Floats | None:
    weights = comparison.sample_weight
    return None if weights is None else weights.to_numpy()[rows]


def _times(comparison: Comparison, layout: Layout, rows: Rows) -> Times | None:
    slices, index = comparison.slices, layout.time_index
    if slices is None or index is None or layout.times is None:
        return None
    by_model = {
        str(name): each.droplevel(0) for name, each in slices.groupby(level=0, sort=False)
    }
    models = rows.predictions.columns
    first, weights = by_model[models[0]], _weights(comparison, layout.rows)
    errors = np.column_stack([by_model[name]["local_error"] for name in models])
    observed, predicted = (
        sum_by(
            layout.times[layout.rows], values * (1 if weights is None else weights), len(index)
        )
        for values in (rows.observed, rows.predictions.iloc[:, 0].to_numpy())
    )
    scored = index.get_indexer(first.index)
    return Times(
        pd.DataFrame(errors, index[scored], models),
        first["wrong_total"].to_numpy(),
        observed[scored],
        predicted[scored],
    )


def _hot_spots(
    comparison: Comparison, layout: Layout, rows: Rows, moved: Rows, quantile: float
) -> HotSpots:
    """Find the hot rows as `Comparison.hotspots` does: for forecasts, time by time."""
    rule, weights = HotspotRule(quantile, None), _weights(comparison, layout.rows)
    times = layout.times if comparison.kind == "forecasts" else None
    levels = np.empty(len(rows.observed))
    for part in [np.arange(len(levels))] if times is None else members(times):
        levels[part] = rule.level(
            rows.observed[part], None if weights is None else weights[part]
        )
    return HotSpots(
        quantile,
        levels[0] if times is None else None,
        (rows.observed > levels).astype(float),
        rows.predictions.gt(levels, axis=0).astype(float),
        _named(comparison.hotspots(quantile)) if np.ptp(moved.observed) else {},
    )

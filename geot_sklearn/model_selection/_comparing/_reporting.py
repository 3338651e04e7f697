"""From a comparison to its record, and from that to text and HTML."""

from __future__ import annotations

import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geot_sklearn._common._plain import printable
from geot_sklearn._report import (
    ComparisonRecord,
    PaperScores,
    answer_text,
    details_text,
    notebook_view,
    report_page,
)
from geot_sklearn.model_selection._comparing._baselines import baseline_name
from geot_sklearn.model_selection._comparing._verdict import quoted
from geot_sklearn.model_selection._evaluation._uncertainty import CLEAR
from geot_sklearn.plotting._text import Units
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import align

if TYPE_CHECKING:
    from geot_sklearn.model_selection._comparing._comparison import Comparison


class _Text(str):
    """Text that a notebook or a prompt shows as it prints, without quotes and escapes."""

    __repr__ = str.__str__


def as_text(comparison: Comparison) -> str:
    """Return the short answer, for the terminal or any Western text file."""
    return answer_text(record_of(comparison), _spell)


def as_details(comparison: Comparison) -> str:
    """Return the verdict and all the tables."""
    return _Text(details_text(record_of(comparison), _spell))


def as_notebook(comparison: Comparison) -> str:
    """Return the short answer as a little HTML."""
    return notebook_view(record_of(comparison))


def as_html(comparison: Comparison, title: str, quantile: float, label: Any = None) -> str:
    """Return the whole report."""
    return report_page(record_of(comparison, label), title, quantile)


def units_of(comparison: Comparison) -> Units:
    """Return what the comparison's errors count."""
    weights = comparison.sample_weight
    return Units(
        comparison.unit,
        comparison.penalties["max"],
        "target" if comparison.target == "the target" else str(comparison.target),
        None if weights is None else str(weights.name),
        comparison._problem.options.normalize,
    )


def record_of(comparison: Comparison, label: Any = None) -> ComparisonRecord:
    """Gather all that is shown of a comparison. ``label`` is as in `Comparison.to_html`."""
    sample, slices, folds = comparison._sample, comparison._slices, comparison.folds
    failed = comparison.failures.drop_duplicates("model").itertuples(index=False)
    recommended = comparison.recommend()
    accuracy = _named(comparison._mean_accuracy.filter(["rmse", "brier", "bias"]))
    return ComparisonRecord(
        kind=comparison.kind,
        verdict=comparison.verdict(),
        recommended=None if recommended is None else str(recommended),
        quoted_leader=quoted(comparison.ranking.index[0]),
        clear_from=CLEAR,
        baseline_model=_baseline_model(comparison),
        ranking=_named(comparison.ranking).join(accuracy),
        baselines=comparison.baselines,
        failures=[
            f"{quoted(name)} is not ranked. It failed in fold {fold}: {cause}"
            for name, _, fold, cause in failed
        ],
        units=units_of(comparison),
        reach=comparison.reach,
        n_repeats=comparison.n_repeats,
        settings=comparison.settings,
        observed=comparison.observed,
        predictions=_named(comparison.predictions, axis=1),
        contributions=_named(comparison.contributions, axis=1),
        weights=sample.weights,
        folds=None if folds is None else folds.to_numpy(),
        locations=sample.sites.locations,
        scored=comparison._rows,
        places=sample.places(),
        times=sample.times,
        time_index=sample.time_index,
        slices=comparison.slices,
        problem=comparison._problem,
        problem_rows=np.arange(len(comparison._rows)) if slices is None else slices.cells,
        load_pooled=partial(_pooled_scores, comparison),
        place_names=None if label is None else _place_names(comparison, label),
    )


def _baseline_model(comparison: Comparison) -> str | None:
    scored = comparison.ranking["local_error"].dropna().index
    names = {baseline_name(name): name for name in scored if isinstance(name, str)}
    return names.get(comparison.baselines.index[0])


def _pooled_scores(comparison: Comparison) -> PaperScores:
    repeated = comparison.n_repeats > 1
    return PaperScores(
        scores=_named(comparison.table),
        spread=_named(comparison.spread) if repeated else None,
        wins=_named(comparison.wins)[comparison.metric] if repeated else None,
        lines=_named(comparison._mean_lines),
        penalties=comparison.penalties,
        verdict=comparison.penalty_verdict(),
        transports={str(name): plan for name, plan in comparison.transports.items()},
    )


def _place_names(comparison: Comparison, label: Any) -> pd.Series:
    """Return a name for each row, from names by row or, for forecasts, by location."""
    rows, names = comparison.observed.index, as_pandas(label)
    if isinstance(names, dict):
        names = pd.Series(names)
    if np.ndim(names) != 1:
        raise ValueError(
            "label must be the column of names itself, such as counties['name']. A comparison "
            "does not keep your table, so it cannot look a column up."
        )
    if not isinstance(names, pd.Series):
        if comparison.kind == "forecasts":  # its rows are not in the order of the user's
            raise ValueError("For forecasts, label must be a Series of names by location.")
        if len(names) != len(rows):
            raise ValueError(f"label has {len(names):,} names for {len(rows):,} rows.")
        return pd.Series(list(names))
    if comparison.kind == "forecasts" and not names.index.equals(rows):
        # A location may be listed once for each time, as in the table of forecasts.
        repeats = pd.MultiIndex.from_arrays([names.index, names]).duplicated()
        names, rows = names[~repeats], rows.get_level_values(-1)
    return align(names, rows, "label")


def _named(table: pd.DataFrame, axis: Any = 0) -> pd.DataFrame:
    """Label the models by text, since pandas would take a tuple for two labels."""
    return table.set_axis(pd.Index(map(str, table.axes[axis]), name="model"), axis=axis)


def _spell(text: str) -> str:
    western = text.replace("φ", "phi").replace("─", "-").replace("–", "-")
    return printable(western, getattr(sys.stdout, "encoding", None))

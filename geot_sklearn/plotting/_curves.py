"""Charts: the gaps between models, errors by time, φ and scale, and distances in folds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.plotting._canvas import MARKERS, PALETTE, axes, line_style, literal, tidy
from geot_sklearn.plotting._text import (
    Units,
    display_unit,
    labelled,
    short_names,
    time_heading,
    time_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Distances(Protocol):
    """What `~geot_sklearn.model_selection.fold_distances` returns."""

    @property
    def prediction(self) -> Floats:
        """From each prediction point to the nearest sample."""

    @property
    def sample(self) -> Floats:
        """From each sample to the nearest other."""

    @property
    def cv(self) -> Floats:
        """From each test row to the nearest training row."""

    @property
    def unit(self) -> str:
        """The unit of all three."""


def draw_gaps(gaps: pd.DataFrame, criterion: str, clear_from: float, ax: Any) -> Any:
    """Draw each row's ``gap`` to the first row, with 1 and ``clear_from`` ``gap_se``.

    Gaps so large that they would squeeze the others are shown as arrows at the edge.
    """
    ax = axes(ax)
    gap, error = (100 * gaps[name].to_numpy(float) for name in ("gap", "gap_se"))
    error = np.where(np.isfinite(error), error, 0.0)
    ends = (gap + clear_from * error)[np.isfinite(gap)]
    right = min(ends.max(initial=0), max(200, 10 * ends[:2].max(initial=0))) or 1.0
    left = min(0, (gap - clear_from * error)[gap <= right].min(initial=0))
    for row, tied in enumerate(gap <= clear_from * error):
        color = PALETTE[0] if tied else "0.35"
        if not gap[row] <= right:
            ax.plot(1.02 * right, row, ">", color=color)
            continue
        for times, width in ((clear_from, 1), (1, 3.5)):
            span = gap[row] + times * error[row] * np.array([-1, 1])
            ax.plot(span, [row, row], color=color, linewidth=width, solid_capstyle="butt")
        ax.plot(gap[row], row, "o" if tied else "s", color=color, markeredgecolor="white", ms=8)
    ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    margin = 0.05 * (right - left)
    ax.set_xlim(left - margin, right + margin)
    _name_rows(ax, gaps.index, f"More {criterion} than the first", width=20)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:z,.10g}%".replace("-", "−"))
    return ax


def draw_importance(importance: pd.Series, ax: Any) -> Any:
    """Draw a bar for each feature, the first on top."""
    ax = axes(ax)
    ax.barh(np.arange(len(importance)), importance, 0.66, color=PALETTE[0])
    _name_rows(ax, importance.index, "Typical change", width=16)
    ax.locator_params(axis="x", nbins=3)
    return ax


def draw_error_parts(ranking: pd.DataFrame, factor: float, unit: str, ax: Any) -> Any:
    """Draw each row's local error, times ``factor``, as a bar of its two parts."""
    ax, rows = axes(ax), np.arange(len(ranking))
    misplaced, total = (ranking[part] * factor for part in ("misplaced", "wrong_total"))
    ax.barh(rows, misplaced, 0.66, color=PALETTE[0], label="Misplaced")
    hatched = {"hatch": "////", "edgecolor": "white", "linewidth": 0}
    ax.barh(rows, total, 0.66, misplaced, color=PALETTE[1], label="Wrong total", **hatched)
    _name_rows(ax, ranking.index, labelled("Local error", unit), width=34)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0)
    return ax


def _name_rows(ax: Any, names: pd.Index, x_label: str, width: int) -> None:
    """Label a chart that has a row for each name, the first on top."""
    tidy(ax, x_label, "")
    ax.set_yticks(np.arange(len(names)), list(map(literal, short_names(names, width))))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.13g}")
    ax.locator_params(axis="x", nbins=5)


def draw_penalty_lines(
    lines: pd.DataFrame, penalties: dict[str, float], units: Units, ax: Any
) -> Any:
    """Draw ``intercept + slope * φ`` for each row, over the ranges in which each is lowest."""
    ax = axes(ax)
    ranges = best_ranges(lines)
    end = 1.05 * (penalties["max"] or 1.0)
    factor, names = units.factor, short_names(lines.index)
    penalty = np.array([0, end])
    for position, (name, (intercept, slope)) in enumerate(lines.iterrows()):
        style = line_style(position)
        ax.plot(
            penalty * factor,
            (intercept + slope * penalty) * factor,
            label=literal(names[position]),
            **style,
        )
        if name in ranges.index and ranges.loc[name, "start"] < end:
            span = ranges.loc[name].clip(upper=end) * factor
            ax.axvspan(*span, ymax=0.035, color=style["color"], linewidth=0)
            text = f"{names[position]} is best"
            if span.iloc[1] - span.iloc[0] > 0.014 * len(text) * end * factor:
                ax.text(
                    span.mean(),
                    0.045,
                    literal(text),
                    size="small",
                    ha="center",
                    transform=ax.get_xaxis_transform(),
                )
    for name, value in penalties.items():
        ax.axvline(value * factor, color="0.6", linewidth=0.7, zorder=0)
        ax.text(
            value * factor,
            1.01,
            f"φ {name}",
            size="small",
            ha="center",
            transform=ax.get_xaxis_transform(),
        )
    bottom, top = ax.get_ylim()
    ax.set(xlim=(0, end * factor), ylim=(max(bottom - 0.08 * (top - bottom), -0.08 * top), top))
    tidy(ax, labelled("Penalty φ", units.of_cost), labelled("OT error", units.of_error))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def draw_over_time(errors: pd.DataFrame, units: Units, ax: Any) -> Any:
    """Draw each column of local errors over the time slices, the first column on top."""
    ax = axes(ax)
    for position, name in enumerate(short_names(errors.columns)):
        ax.plot(
            errors.iloc[:, position].to_numpy() * units.factor,
            label=literal(name),
            linewidth=1,
            marker=MARKERS[position % len(MARKERS)] if len(errors) < 40 else None,
            zorder=2 + 1 / (1 + position),
            **line_style(position),
        )
    ticks = np.unique(np.linspace(0, len(errors) - 1, 5).round().astype(int))
    labels = short_names(np.array(time_labels(errors.index))[ticks], 40)
    ax.set_xticks(ticks, [literal(label).replace(" ", "\n", 2) for label in labels])
    tidy(ax, time_heading(errors.index), labelled("Local error", units.of_error))
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def draw_scales(table: pd.DataFrame, unit: str, figure: Any) -> Any:
    """Draw MSE and OT error against the number of zones, for the three ways of scoring."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True)
    ways = {
        "zones": "Zone to zone",
        "zones_to_points": "Zone to point",
        "points": "Shared out to points",
    }
    units = Units(unit, table.filter(like="ot_").max().max())
    for (way, title), (top, bottom) in zip(ways.items(), grid.T, strict=True):
        for position, (method, rows) in enumerate(table.groupby("method", sort=False)):
            rows = rows.sort_values("n_zones")
            style = line_style(position) | {
                "marker": MARKERS[position % len(MARKERS)],
                "label": literal(method),
            }
            top.plot(rows["n_zones"], rows[f"mse_{way}"], **style)
            bottom.plot(rows["n_zones"], rows[f"ot_{way}"] * units.factor, **style)
        top.set_title(title)
        tidy(top, "", "MSE of the mean per point" if way == "zones_to_points" else "MSE")
        tidy(bottom, "Number of zones", labelled("OT error", units.of_error))
        bottom.xaxis.get_major_locator().set_params(integer=True)
    grid[0, 0].legend(frameon=False)
    return figure


def plot_distances(distances: Distances, *, ax: Axes | None = None) -> Axes:
    """Plot how well the distances in a CV scheme match those of the prediction task.

    A scheme suits the task where its curve, C, follows A.

    Parameters
    ----------
    distances : FoldDistances
        From `~geot_sklearn.model_selection.fold_distances`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.model_selection import fold_distances
    >>> from geot_sklearn.plotting import plot_distances
    >>> ax = plot_distances(fold_distances(2, [[0], [1], [3]], domain=[[5], [8]], coords=[0]))
    """
    ax = axes(ax)
    curves = {
        "A: prediction point to sample": distances.prediction,
        "B: sample to sample": distances.sample,
        "C: test row to training row": distances.cv,
    }
    factor, unit = display_unit(distances.unit, max(values.max() for values in curves.values()))
    for position, (label, values) in enumerate(curves.items()):
        ax.ecdf(values * factor, label=label, **line_style(position))
    tidy(ax, labelled("Distance to the nearest", unit), "Share within that distance")
    ax.set_xlim(left=0)
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return ax

"""The report's maps, each with a close-up where the places crowd."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._result import Transport
from geot_sklearn.plotting._canvas import SEQUENTIAL, Map, close_up, draw_colorbar, draw_legend
from geot_sklearn.plotting._crowds import Window
from geot_sklearn.plotting._findings import Findings, Rows
from geot_sklearn.plotting._maps import RESIDUAL, plot_folds, residual_limit, residual_scale
from geot_sklearn.plotting._page import Picture, Section, picture
from geot_sklearn.plotting._transport import HOT_SPOTS, draw_hot_spots, draw_moves
from geot_sklearn.space._locations import Locations

MOST_MODELS = 5
_MANY_PLACES = 5_000  # beyond these, maps are slow and heavy, and one row of close-ups must do
_SIZES = {2: (4.6, 4.2), 3: (3.4, 3.4)}  # in inches, by the number of maps in a row
_ALL = (0.01, 0.01, 0.98, 0.98)

Scale = tuple[dict[str, Any], str]  # a colour map and its range, and which ends are exceeded
Layers = dict[str, Callable[[Map], None]]  # by caption, what to draw on a map


class Atlas:
    """Makes the sections of maps for findings that have locations."""

    def __init__(self, findings: Findings, locations: Locations) -> None:
        self.findings, self.rows = findings, findings.rows
        self.models = list(findings.summary.order[:MOST_MODELS])
        self.places = locations.distinct()[0]
        self.window = close_up(self.places)

    def values(self) -> list[Section]:
        """Show what was observed beside what each model predicted, on one colour scale."""
        rows, summary = self.rows, self.findings.summary
        means = {"Observed": rows.mean(rows.observed)} | {
            f"Predicted by {name}": rows.mean(rows.predictions[name]) for name in self.models
        }
        scale = _shared_scale(list(means.values()), SEQUENTIAL)
        layers: Layers = {
            caption: partial(_fill, rows, values, scale) for caption, values in means.items()
        }
        notes = []
        if rows.repeated:
            notes.append("These are each place's means, in which errors may cancel.")
        if len(summary.order) > len(self.models):
            notes.append(f"Only the first {len(self.models)} models are mapped.")
        if summary.n_repeats > 1:
            notes.append("Predictions are those of the first repeat.")
        return self._gallery(
            "Observed and predicted", notes, layers, _scale_key(scale, summary.units.target)
        )

    def errors(self) -> list[Section]:
        """Show where each model is wrong."""
        heading = "Where the models are wrong"
        if not self.rows.repeated:
            return self.moves(heading)
        rows, units = self.rows, self.findings.summary.units
        parts = {
            name: rows.share(name) * rows.contributions[name].sum() * units.factor
            for name in self.models
        }
        scale = _shared_scale([np.zeros(1), *parts.values()], "YlOrRd", trim=0)
        label = f"Local error ({units.of_error})"
        layers: Layers = {
            f"{name}: local error": partial(_fill, rows, values, scale)
            for name, values in parts.items()
        }
        note = (
            "Each place's part of the local error. Too much at one time does not make up "
            "for too little at another."
        )
        return self._gallery(heading, [note], layers, _scale_key(scale, label))

    def moves(self, heading: str, minor: bool = False) -> list[Section]:
        """Show each model's residuals under its moves, on one colour scale."""
        rows = self.findings.moved
        residuals = {
            name: rows.mean(rows.predictions[name] - rows.observed) for name in self.models
        }
        everything = np.concatenate(list(residuals.values()))
        scale = residual_scale(everything, residual_limit(everything))
        layers: Layers = {
            f"{name}: transport over the residuals": partial(
                _fill, rows, values, scale, transport=self.findings.transports[name]
            )
            for name, values in residuals.items()
        }
        note = (
            "Orange is predicted too high, and purple too low. The arrows carry the excess "
            "to where it was missing, however far, so long ones mark errors that their "
            "neighbours do not offset. Where moves are many, nearby ones are drawn as one."
        )
        return self._gallery(
            heading, [note], layers, _scale_key(scale, RESIDUAL), across=2, minor=minor
        )

    def hot_spots(self) -> list[Section]:
        """Show which hot spots each model finds, and the moves that would find the rest."""
        rows, moment = self.findings.moved, self.findings.moment
        if rows.repeated:  # the rows of a place would hide each other
            return []
        layers: Layers = {
            f"{name}: hot spots": partial(_mark, rows, self.findings.hot_spots.transports[name])
            for name in self.models
        }
        heading = "On the map" if moment is None else f"At the worst time, {moment}"
        key = picture(_hot_spot_key, "What the colours mean", (5, 0.5), (0, 0.99, 1, 0.01))
        return self._gallery(heading, [], layers, key, minor=True)

    def folds(self) -> list[Section]:
        """Show which fold tests each row."""
        if self.findings.folds is None:
            return []
        note = "Each row was predicted by models that were fitted on other folds."
        note += " This is the first repeat." * (self.findings.summary.n_repeats > 1)
        labels, locations = self.findings.folds
        place = locations.distinct()[1]
        if self.rows.repeated and len(np.unique([place, labels], axis=1).T) > place.max() + 1:
            return [Section("Folds", [f"{note} A place's rows lie in several folds."])]
        shown = picture(
            partial(plot_folds, labels, locations),
            "The fold that tests each row",
            box=(0, 0.14, 1, 0.85),
        )
        return [Section("Folds", [note], pictures=[shown])]

    def _gallery(
        self,
        heading: str,
        notes: list[str],
        layers: Layers,
        key: Picture,
        across: int = 3,
        minor: bool = False,
    ) -> list[Section]:
        across = across if len(layers) > 2 else 2
        text = [" ".join(notes)] if notes else []
        section = partial(Section, key=key, across=across)
        maps = [self._picture(*layer, None, _SIZES[across]) for layer in layers.items()]
        sections = [section(heading, text, pictures=maps, minor=minor)]
        if self.window is not None:
            closer = list(layers.items())[: across if len(self.places) > _MANY_PLACES else None]
            maps = [self._picture(*layer, self.window, _SIZES[across]) for layer in closer]
            sections.append(section("Close-up of the outlined area", pictures=maps, minor=True))
        return sections

    def _picture(
        self,
        caption: str,
        layer: Callable[[Map], None],
        window: Window | None,
        size: tuple[float, float],
    ) -> Picture:
        def draw(ax: Any) -> None:
            view = Map(ax, self.places, window)
            layer(view)
            if window is None and self.window is not None:
                view.mark(self.window)
            view.finish()

        return picture(draw, caption if window is None else f"{caption}, close up", size, _ALL)


def _shared_scale(maps: list[Floats], cmap: str, trim: float = 0.01) -> Scale:
    """Return a colour scale that outliers do not bleach, and which of its ends they exceed."""
    from matplotlib.colors import Normalize

    low = min(np.quantile(values, trim, method="lower") for values in maps)
    high = max(np.quantile(values, 1 - trim, method="higher") for values in maps)
    least, most = min(map(np.min, maps)), max(map(np.max, maps))
    low, high = (low, high) if low < high else (least, most)
    extend = ["neither", "min", "max", "both"][int(least < low) + 2 * int(most > high)]
    return {"cmap": cmap, "norm": Normalize(low, high)}, extend


def _scale_key(scale: Scale, label: str) -> Picture:
    from matplotlib.cm import ScalarMappable

    def draw(ax: Any) -> None:
        where = {"cax": ax, "orientation": "horizontal", "extend": scale[1]}
        draw_colorbar(ScalarMappable(**scale[0]), label, ax.figure, **where)
        ax.locator_params(nbins=5)

    return picture(draw, f"The colour scale: {label}", (7, 0.8), (0.15, 0.76, 0.7, 0.18))


def _hot_spot_key(ax: Any) -> None:
    ax.set_axis_off()
    draw_legend(HOT_SPOTS, ax)


def _fill(
    rows: Rows,
    values: Floats,
    scale: Scale,
    view: Map,
    transport: Transport | None = None,
) -> None:
    view.draw(rows.distinct, values, **scale[0])
    if transport is not None:
        draw_moves(view, transport)


def _mark(rows: Rows, transport: Transport, view: Map) -> None:
    assert rows.locations is not None
    draw_hot_spots(view, rows.locations, transport.observed > 0, transport.predicted > 0)
    draw_moves(view, transport, 100)

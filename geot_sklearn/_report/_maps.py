"""The page's maps of a comparison, each with a close-up where the places crowd."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn._report._html import Picture, Section, picture
from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn._report._rows import Rows
from geot_sklearn.metrics._result import Transport
from geot_sklearn.plotting._canvas import (
    SEQUENTIAL,
    Map,
    draw_colorbar,
    draw_legend,
    exceeded_ends,
    find_close_up,
)
from geot_sklearn.plotting._close_up import CloseUp
from geot_sklearn.plotting._labels import label_places
from geot_sklearn.plotting._maps import RESIDUAL, plot_folds, residual_limit, residual_scale
from geot_sklearn.plotting._plane import MapPlane
from geot_sklearn.plotting._text import labelled, percent, time_labels
from geot_sklearn.plotting._transport import HOT_SPOTS, draw_hot_spots, draw_moves

MOST_MODELS = 5
_LABELLED = 5  # of the leader's worst places
_MANY_PLACES = 5_000  # beyond these, maps are slow and heavy, and one row of close-ups must do
_SIZES = {2: (4.6, 4.2), 3: (3.4, 3.4)}  # in inches, by the number of maps in a row
_MAP_BOX = (0.07, 0.07, 0.86, 0.9)  # leaves room for the coordinates
_MOST_OF_THE_ERROR = 2 / 3

Scale = tuple[dict[str, Any], str]  # a colour map and its range, and which ends are exceeded
Layers = dict[str, Callable[[Map], None]]  # by caption, what to draw on a map


class MapSections:
    """Makes the maps of a record whose rows have locations.

    Attributes
    ----------
    shown : Rows
        The rows that the record's transports cover: all, or those of one time slice.
    moment : str or None
        The name of that time slice.
    """

    def __init__(self, record: ComparisonRecord, rows: Rows, time: int | None) -> None:
        assert rows.locations is not None
        self.record, self.rows, self.shown, self.moment = record, rows, rows, None
        if time is not None:
            assert record.time_index is not None
            self.shown = Rows(record, np.flatnonzero(record.times == time))
            self.moment = time_labels(record.time_index)[time]
        self.models = list(record.models[:MOST_MODELS])
        self.places = rows.locations.distinct()[0]
        self.close_up = find_close_up(self.places)

    def leader_errors(self) -> Picture:
        """Map the leader's errors for the first screen, and name its worst places."""
        rows, leader, name = self.rows, self.record.leader, self.record.quoted_leader
        parts = rows.local_errors(leader)
        if rows.repeated:
            values = parts * self.record.units.factor
            scale, label = _error_scale([values]), self._error_label
            caption = f"Each place's part of the local error of {name}."
        else:
            values = rows.residuals(leader)
            scale, label = residual_scale(values, None), self._residual_label
            caption = f"Where {name} predicts too much (orange) and too little (purple)."
            if "brier" in self.record.ranking:
                caption = (
                    f"Presences that {name} thought unlikely (purple), and absences that it "
                    "thought likely (orange)."
                )
        close_up = None
        if self.close_up is not None and parts.any():
            inside = self.close_up.holds(MapPlane(self.places).place(rows.distinct.coords))
            if (share := parts[inside].sum() / parts.sum()) > _MOST_OF_THE_ERROR:
                close_up = self.close_up
                caption += f" This is the area that holds {percent(share)} of its error."
        listed = rows.worst(leader)[0]
        listed = listed[~pd.Index(rows.places[listed]).duplicated()][:_LABELLED]
        if len(listed):
            caption += " Its worst places are labelled."

        def draw(ax: Any) -> None:
            view = Map(ax, self.places, close_up)
            view.colorbar(view.draw(rows.distinct, values, **scale[0]), label, scale[1])
            view.finish()
            label_places(view, rows.distinct.coords[rows.places[listed]], rows.called(listed))

        return picture(draw, caption, (4.7, 4.8))

    def values(self) -> list[Section]:
        """Show what was observed beside what each model predicted, on one colour scale."""
        rows, record = self.rows, self.record
        means = {"Observed": rows.mean(rows.observed)} | {
            f"Predicted by {name}": rows.mean(rows.predictions[name]) for name in self.models
        }
        scale = _shared_scale(list(means.values()), SEQUENTIAL)
        layers: Layers = {
            caption: partial(_fill, rows, values, scale) for caption, values in means.items()
        }
        notes = []
        if rows.repeated:
            notes.append(
                "These are the means of each place's rows, in which errors may cancel."
            )
        if len(record.models) > len(self.models):
            notes.append(f"Only the first {len(self.models)} models are mapped.")
        if record.n_repeats > 1:
            notes.append("The predictions are those of the first repeat.")
        key = _scale_key(scale, record.units.target)
        return self._gallery("Observed and predicted", notes, layers, key)

    def errors(self) -> list[Section]:
        """Show where each model is wrong."""
        heading, rows = "Where the models are wrong", self.rows
        if not rows.repeated:
            return self.moves(heading)
        parts = {
            name: rows.local_errors(name) * self.record.units.factor for name in self.models
        }
        scale = _error_scale(list(parts.values()))
        layers: Layers = {
            f"{name}: local error": partial(_fill, rows, values, scale)
            for name, values in parts.items()
        }
        note = (
            "The maps show each place's part of the local error. Too much at one time does "
            "not make up for too little at another."
        )
        return self._gallery(heading, [note], layers, _scale_key(scale, self._error_label))

    def moves(self, heading: str, minor: bool = False) -> list[Section]:
        """Show each model's residuals under its moves, on one colour scale."""
        residuals = {name: self.shown.residuals(name) for name in self.models}
        everything = np.concatenate(list(residuals.values()))
        scale = residual_scale(everything, residual_limit(everything))
        layers: Layers = {
            f"{name}: transport over the residuals": partial(
                _fill, self.shown, values, scale, transport=self.record.pooled.transports[name]
            )
            for name, values in residuals.items()
        }
        note = (
            "Orange is predicted too high, and purple too low. The arrows carry the excess "
            "to where it was missing, however far, so long ones mark errors that their "
            "neighbours do not offset. Where moves are many, nearby ones are drawn as one."
        )
        key = _scale_key(scale, self._residual_label)
        return self._gallery(heading, [note], layers, key, across=2, minor=minor)

    def hot_spots(
        self, observed: Floats, predicted: pd.DataFrame, matches: Mapping[str, Transport]
    ) -> list[Section]:
        """Mark the hot spots among the `shown` rows, with arrows for any ``matches``."""

        def draw(name: str, view: Map) -> None:
            assert self.shown.locations is not None
            draw_hot_spots(
                view, self.shown.locations, observed > 0, predicted[name].to_numpy() > 0
            )
            if name in matches:
                draw_moves(view, matches[name], 100)

        layers: Layers = {f"{name}: hot spots": partial(draw, name) for name in self.models}
        heading = "On the map" if self.moment is None else f"At the worst time, {self.moment}"
        notes = ["An arrow leads from a predicted hot spot to the one nearby that it hits."]
        key = picture(_hot_spot_key, "What the colours mean", (5, 0.7), (0, 0.99, 1, 0.01))
        return self._gallery(heading, notes if matches else [], layers, key, minor=True)

    def folds(self) -> list[Section]:
        """Show which fold tests each row."""
        folds, locations = self.record.folds, self.record.locations
        if folds is None or locations is None:
            return []
        note = "Each row was predicted by models that were fitted on other folds."
        if self.record.n_repeats > 1:
            note += " This is the first repeat."
        place = locations.distinct()[1]
        if self.rows.repeated and len(np.unique([place, folds], axis=1).T) > place.max() + 1:
            return [Section("Folds", [f"{note} A place's rows lie in several folds."])]
        shown = picture(
            partial(plot_folds, folds, locations),
            "The fold that tests each row",
            box=(0.07, 0.2, 0.86, 0.78),
        )
        return [Section("Folds", [note], pictures=[shown])]

    @property
    def _residual_label(self) -> str:
        name = self.record.units.of_value
        return labelled(RESIDUAL, "" if name == "target" else name)

    @property
    def _error_label(self) -> str:
        per = " per time slice" if self.record.kind == "forecasts" else " over its rows"
        return labelled("Local error", self.record.units.of_error + per)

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
        if self.close_up is not None:
            closer = list(layers.items())[: across if len(self.places) > _MANY_PLACES else None]
            maps = [self._picture(*layer, self.close_up, _SIZES[across]) for layer in closer]
            sections.append(section("Close-up of the outlined area", pictures=maps, minor=True))
        return sections

    def _picture(
        self,
        caption: str,
        layer: Callable[[Map], None],
        close_up: CloseUp | None,
        size: tuple[float, float],
    ) -> Picture:
        def draw(ax: Any) -> None:
            view = Map(ax, self.places, close_up)
            layer(view)
            if close_up is None and self.close_up is not None:
                view.outline(self.close_up)
            view.finish()

        caption = caption if close_up is None else f"{caption}, close up"
        return picture(draw, caption, size, _MAP_BOX)


def _shared_scale(maps: list[Floats], cmap: str, trim: float = 0.01) -> Scale:
    """Return one colour scale for several maps, which leaves out their few extreme values."""
    from matplotlib.colors import Normalize

    low = min(np.quantile(values, trim, method="lower") for values in maps)
    high = max(np.quantile(values, 1 - trim, method="higher") for values in maps)
    least, most = min(map(np.min, maps)), max(map(np.max, maps))
    low, high = (low, high) if low < high else (least, most)
    return {"cmap": cmap, "norm": Normalize(low, high)}, exceeded_ends(least < low, most > high)


def _error_scale(maps: list[Floats]) -> Scale:
    return _shared_scale([np.zeros(1), *maps], "YlOrRd", trim=0)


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
    rows: Rows, values: Floats, scale: Scale, view: Map, transport: Transport | None = None
) -> None:
    view.draw(rows.distinct, values, **scale[0])
    if transport is not None:
        draw_moves(view, transport)

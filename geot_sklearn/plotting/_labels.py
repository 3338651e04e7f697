"""Names on a map, placed so that they do not cover each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.plotting._canvas import Map, literal

_FONT_SIZE = 8.5  # in points, as all lengths here
_LONGEST = 26  # characters
_DISTANCES = (10, 24, 42, 64, 90)
_ANGLES = np.radians([45, 135, -45, -135, 0, 180, 90, -90])
_MOST_PLACES = 2_000  # that are counted, to see how much of the map a label hides


def label_places(view: Map, coords: Floats, names: Sequence[str]) -> None:
    """Write names beside places on a finished map. Earlier names get the better spots."""
    ax, xy = view.ax, view.place(coords)
    if (layout := ax.figure.get_layout_engine()) is not None:
        layout.execute(ax.figure)  # the spots depend on the final size of the axes
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    anchors, frame = ax.transData.transform(xy) * to_points, ax.bbox.extents * to_points
    places = view.place(view.locations.coords)
    places = places[view.shows(places)]
    places = ax.transData.transform(places[:: 1 + len(places) // _MOST_PLACES]) * to_points
    boxes, marks = np.empty((0, 4)), anchors
    for row, name in enumerate(names):
        if not view.shows(xy[[row]])[0]:
            continue
        text = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…"
        half_size = np.array([0.29 * len(text) + 0.3, 0.75]) * _FONT_SIZE
        centre = _best_spot(anchors[row], half_size, frame, boxes, marks, places)
        boxes = np.vstack([boxes, [*(centre - half_size), *(centre + half_size)]])
        marks = np.vstack([marks, np.linspace(anchors[row], centre, 20)])
        ax.annotate(
            literal(text),
            xy[row],
            centre - anchors[row],
            textcoords="offset points",
            ha="center",
            va="center",
            size=_FONT_SIZE,
            zorder=6,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0},
            in_layout=False,
        )


def _best_spot(
    anchor: Floats,
    half_size: Floats,
    frame: Floats,
    boxes: Floats,
    marks: Floats,
    places: Floats,
) -> Floats:
    """Return the centre for a label.

    Above all it stays in the ``frame`` and clear of other labels' ``boxes``, and of the
    ``marks``, which are their places and lines. Then it hides few ``places``, and is near.
    """
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    edges = np.sign(directions.round(9)) * half_size
    centres = np.vstack([anchor + length * directions + edges for length in _DISTANCES])
    spots = np.hstack([centres - half_size, centres + half_size])
    area = 4 * half_size.prod()
    clash = 1 - _overlap(spots, frame) / area + 0.1 * _inside(spots, marks).sum(axis=1)
    for box in boxes:
        lines = np.linspace(anchor, centres, 20)
        crossing = ((lines >= box[:2]) & (lines <= box[2:])).all(axis=2).any(axis=0)
        clash += _overlap(spots, box) / area + 0.1 * crossing
    hidden = _inside(spots, places).mean(axis=1)
    distance = np.repeat(_DISTANCES, len(_ANGLES))
    return np.asarray(centres[np.argmin(100 * clash + hidden + distance / 2_500)])


def _overlap(boxes: Floats, other: Floats) -> Any:
    sides = np.minimum(boxes[:, 2:], other[2:]) - np.maximum(boxes[:, :2], other[:2])
    return sides.clip(min=0).prod(axis=1)


def _inside(boxes: Floats, points: Floats) -> Any:
    """Tell for each box which points lie in it, or within a marker's radius of it."""
    return ((points >= boxes[:, None, :2] - 4) & (points <= boxes[:, None, 2:] + 4)).all(axis=2)

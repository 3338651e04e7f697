"""The part of the page that shows a predicted map."""

from __future__ import annotations

from functools import partial

import numpy as np

from geot_sklearn._report._html import Screen, Section, picture
from geot_sklearn._report._record import MapRecord
from geot_sklearn.plotting._curves import draw_importance
from geot_sklearn.plotting._prediction import plot_map
from geot_sklearn.plotting._text import percent

_MOST_FEATURES = 10
_OUTSIDE = (
    "A place is hatched or crossed out if it lies outside the area of applicability: its "
    "features differ more from the samples', or it is farther from them, than the "
    "cross-validation has tested."
)


def map_screen(mapped: MapRecord) -> Screen:
    """Return the map, large, beside the features' importance."""
    what = {
        "mean": mapped.target,
        "median": f"Median of {mapped.target}",
        "probability": f"Probability of {mapped.target}",
    }[mapped.statistic]
    large = picture(
        partial(plot_map, mapped.predictions, label=what),
        f"{what}, predicted by {mapped.model}",
        (6.6, 6.4),
    )
    beside = Section("", list(mapped.about))
    if mapped.blend is not None and (mapped.blend > 0).sum() > 1:
        used = mapped.blend[mapped.blend > 0]
        weights = ", ".join(f"{name} {percent(weight)}" for name, weight in used.items())
        beside.notes.append(f"The blend's weights are {weights}.")
    if mapped.importance is not None and len(mapped.importance):
        shown = mapped.importance.nlargest(_MOST_FEATURES)
        caption = "The features' importance: how much a prediction changes when one is shuffled"
        if len(shown) < len(mapped.importance):
            caption += f" (the first {len(shown)} of {len(mapped.importance)})"
        size = (3.2, 0.7 + 0.26 * len(shown))
        beside.pictures.append(picture(partial(draw_importance, shown), caption, size))
    return Screen(beside, large)


def map_uncertainty(mapped: MapRecord) -> Section:
    """Show the width of the intervals, and how unlike the samples each place is."""
    draw, pictures = partial(plot_map, mapped.predictions, samples=mapped.samples), []
    width = mapped.predictions["upper"] - mapped.predictions["lower"]
    # An interval that must cover an observed 0 or 1 says little about a probability.
    if mapped.statistic != "probability" and np.isfinite(np.asarray(width, float)).any():
        caption = f"The width of the {100 * mapped.level:.3g}% interval"
        label = f"Width ({mapped.target})"
        pictures.append(picture(partial(draw, show="width", label=label), caption))
    if np.isfinite(np.asarray(mapped.predictions["dissimilarity"], float)).any():
        caption = "How unlike the most similar sample each place is"
        pictures.append(picture(partial(draw, show="dissimilarity"), caption))
    return Section("How sure the map is", [_OUTSIDE], pictures=pictures)

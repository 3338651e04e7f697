"""Maps of values, residuals and folds."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._checks import as_vector, check_number
from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._inputs import paired_values, sites_for
from geot_sklearn.plotting._canvas import DIVERGING, MARKERS, NEUTRAL, PALETTE, SEQUENTIAL, Map
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import as_locations

RESIDUAL = "Predicted − observed"


def plot_values(
    values: Any, coords: Any, *, crs: Any = None, label: str | None = None, ax: Any = None
) -> Any:
    """Map one value for each location.

    Parameters
    ----------
    values : array-like of shape (n,)
    coords : array, DataFrame, GeoSeries or GeoDataFrame
        Polygons are filled; anything else is drawn as points.
    crs : optional
        The coordinate system, if ``coords`` has none.
    label : str, optional
        The heading of the colour scale. By default the name of ``values``.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.plotting import plot_values
    >>> ax = plot_values([1, 2, 3], [[0, 0], [3, 0], [3, 4]], label="Bikes")
    """
    numbers = as_vector(values, "values")
    view = Map(ax, sites_for(len(numbers), labels_of(values), coords, crs).locations)
    drawn = view.draw(view.locations, numbers, cmap=SEQUENTIAL)
    view.colorbar(drawn, label or getattr(values, "name", None) or "")
    return view.finish()


def plot_residuals(
    y_true: Any,
    y_pred: Any,
    coords: Any,
    *,
    crs: Any = None,
    limit: float | None = None,
    ax: Any = None,
) -> Any:
    """Map where predictions are too high (orange) and too low (purple).

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n,)
    coords, crs, ax
        As in `plot_values`.
    limit : float, optional
        Where the colour scale ends. By default the 98th percentile of the absolute
        residuals; give the same value to compare models.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.plotting import plot_residuals
    >>> ax = plot_residuals([10, 20, 100], [100, 20, 10], [[0, 0], [3, 0], [3, 4]])
    """
    observed, predicted, labels = paired_values(y_true, y_pred)
    view = Map(ax, sites_for(len(observed), labels, coords, crs).locations)
    style, extend = residual_scale(predicted - observed, limit)
    view.colorbar(view.draw(view.locations, predicted - observed, **style), RESIDUAL, extend)
    return view.finish()


def residual_limit(residuals: Floats) -> float:
    """Return where a colour scale ends, so that a few outliers do not bleach the rest."""
    sizes = np.abs(residuals[np.isfinite(residuals) & (residuals != 0)])
    return float(np.quantile(sizes, 0.98, method="higher")) if sizes.size else 1.0


def residual_scale(residuals: Floats, limit: float | None) -> tuple[dict[str, Any], str]:
    """Return the colour scale of residuals, and which of its ends they exceed."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, Normalize

    limit = (
        residual_limit(residuals)
        if limit is None
        else check_number(limit, "limit", positive=True)
    )
    extend = "both" if np.nanmax(np.abs(residuals)) > limit else "neither"
    # Without its darkest ends, so that black arrows stand out on it.
    colors = ListedColormap(colormaps[DIVERGING](np.linspace(0.12, 0.88, 255)))
    return {"cmap": colors, "norm": Normalize(-limit, limit)}, extend


def plot_folds(
    folds: Any, coords: Any, *, fold: int | None = None, crs: Any = None, ax: Any = None
) -> Any:
    """Map which fold tests each location, or the training and test rows of one fold.

    Parameters
    ----------
    folds : iterable of (train, test), or array of int
        What ``cv.split(X)`` yields, or each row's fold with -1 for none.
    coords, crs, ax
        As in `plot_values`.
    fold : int, optional
        Show this fold alone, with the rows that its buffer leaves out.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import SpatialClusterKFold
    >>> from geot_sklearn.plotting import plot_folds
    >>> counties = load_georgia().frame
    >>> ax = plot_folds(SpatialClusterKFold().split(counties), counties)
    """
    view = Map(ax, as_locations(coords, crs))
    rows = np.arange(len(view.locations))
    folds = list(folds)
    if not folds:
        raise ValueError("folds is empty. Was it a generator that had been used up?")
    if np.isscalar(folds[0]):
        labels = np.asarray(folds)
        if len(labels) != len(rows):
            raise ValueError(f"folds has {len(labels)} values for {len(rows)} locations.")
        numbers = np.unique(labels[labels >= 0])
        folds = [(rows[labels != number], rows[labels == number]) for number in numbers]
    if fold is None:
        groups = {f"Fold {number}": test for number, (_, test) in enumerate(folds)}
    elif fold in range(len(folds)):
        groups = dict(zip(("Training", "Test"), folds[fold], strict=True))
    else:
        raise ValueError(
            f"fold={fold} is not among the {len(folds)} folds, which count from 0."
        )
    entries = {}
    rest = np.setdiff1d(rows, np.concatenate([[], *groups.values()]))
    if len(rest):
        entries["Not tested" if fold is None else "Left out"] = (NEUTRAL, "o")
        view.draw(view.locations.take(rest), NEUTRAL)
    colors = [color for color in PALETTE if color != "#000000"] + [
        "#882255",
        "#999933",
        "#332288",
    ]
    filled = view.locations.geometry is not None and view.has_area(view.locations.geometry)
    for position, name in enumerate(groups):
        entries[name] = (
            colors[position % len(colors)],
            "s" if filled else MARKERS[position % len(MARKERS)],
        )
    passes = 1 if filled else 1 + min(len(rows) // 1_000, 200 // len(groups))
    for turn in range(passes):  # in turns, so that on a crowded map no fold buries the rest
        for name, members in groups.items():
            if len(members) > turn:
                view.draw(view.locations.take(members[turn::passes]), *entries[name])
    if len(groups) <= len(colors):
        view.legend(entries)
    return view.finish()

"""Maps of values, residuals and folds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geot_sklearn._common._checks import as_vector, check_number, refuse
from geot_sklearn._common._types import CRSLike, Floats, Places, Values
from geot_sklearn.metrics._inputs import paired_values, sites_for
from geot_sklearn.plotting._canvas import (
    DIVERGING,
    GREYED,
    MARKERS,
    NEUTRAL,
    PALETTE,
    SEQUENTIAL,
    Map,
)
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import Sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

RESIDUAL = "Predicted − observed"


def plot_values(
    values: Values,
    coords: Places,
    *,
    crs: CRSLike | None = None,
    label: str | None = None,
    cmap: str | Colormap | None = None,
    center: float | Literal["auto", False] | None = None,
    significant: Values | None = None,
    ax: Axes | None = None,
) -> Axes:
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
    cmap : str or matplotlib.colors.Colormap, optional
        By default viridis, or purple to orange if the scale has a centre.
    center : float, "auto" or False, optional
        The value in the middle of the colour scale, such as 0 for coefficients. "auto" is
        0 if the values have both signs. With False the scale runs from the least value to
        the greatest. Left out, it is "auto" where ``cmap`` or ``significant`` is given,
        and otherwise False.
    significant : array-like of bool, shape (n,), optional
        Locations where it is False are grey.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.plotting import plot_values
    >>> places = [[0, 0], [3, 0], [3, 4]]
    >>> ax = plot_values([1, 2, 3], places, label="Bikes")
    >>> ax = plot_values([-2, 0.1, 1], places, center=0, significant=[True, False, True])
    """
    numbers = as_vector(values, "values")
    sites = sites_for(len(numbers), labels_of(values), coords, crs)
    shown = np.full(len(numbers), True) if significant is None else _mask(significant, sites)
    if center is None and (cmap is not None or significant is not None):
        center = "auto"
    style = _value_scale(numbers, cmap, center)
    view = Map(ax, sites.locations)
    if not shown.all():
        view.draw(view.locations.take(~shown), GREYED)
        view.legend({"Not significant": (GREYED, "s" if view.filled else "o")})
    drawn = view.draw(view.locations.take(shown), numbers[shown], **style)
    view.colorbar(drawn, label or getattr(values, "name", None) or "")
    return view.finish()


def _mask(significant: Values, sites: Sites) -> NDArray[np.bool_]:
    mask = as_vector(align(significant, sites.labels, "significant", exact=True), "significant")
    if len(mask) != len(sites):
        raise ValueError(f"significant has {len(mask)} values for {len(sites)} locations.")
    remedy = "Give True or False for each location, as in p_values < 0.05."
    refuse(mask, ~np.isin(mask, (0, 1)), "significant", remedy)
    return mask.astype(bool)


def _value_scale(numbers: Floats, cmap: Any, center: Any) -> dict[str, Any]:
    """Return a colour scale over all the values, whether they are greyed out or not."""
    from matplotlib.colors import Normalize

    low, high = numbers.min(), numbers.max()
    if center == "auto":
        center = 0.0 if low < 0 < high else None
    if center is None or center is False:
        return {"cmap": SEQUENTIAL if cmap is None else cmap, "norm": Normalize(low, high)}
    if isinstance(center, bool) or not (isinstance(center, Real) and math.isfinite(center)):
        raise ValueError(f"center={center!r} is not valid; give a number, 'auto' or False.")
    middle = float(center)
    half = max(high - middle, middle - low) or 1.0
    norm = Normalize(middle - half, middle + half)
    return {"cmap": DIVERGING if cmap is None else cmap, "norm": norm}


def plot_residuals(
    y_true: Values,
    y_pred: Values,
    coords: Places,
    *,
    crs: CRSLike | None = None,
    limit: float | None = None,
    ax: Axes | None = None,
) -> Axes:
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
    """Return where a colour scale ends, so that a few outliers do not take it all up."""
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
    folds: Iterable[tuple[ArrayLike, ArrayLike]] | Values,
    coords: Places,
    *,
    fold: int | None = None,
    crs: CRSLike | None = None,
    ax: Axes | None = None,
) -> Axes:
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
    splits: list[Any] = [*folds]  # type: ignore[misc]
    if not splits:
        raise ValueError("folds is empty. Was it a generator that had been used up?")
    if np.isscalar(splits[0]):
        labels = np.asarray(splits)
        if len(labels) != len(rows):
            raise ValueError(f"folds has {len(labels)} values for {len(rows)} locations.")
        numbers = np.unique(labels[labels >= 0])
        splits = [(rows[labels != number], rows[labels == number]) for number in numbers]
    if fold is None:
        groups = {f"Fold {number}": test for number, (_, test) in enumerate(splits)}
    elif fold in range(len(splits)):
        groups = dict(zip(("Training", "Test"), splits[fold], strict=True))
    else:
        raise ValueError(
            f"fold={fold} is not among the {len(splits)} folds, which count from 0."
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
    for position, name in enumerate(groups):
        entries[name] = (
            colors[position % len(colors)],
            "s" if view.filled else MARKERS[position % len(MARKERS)],
        )
    view.draw_groups(view.locations, [(groups[name], *entries[name]) for name in groups])
    if len(groups) <= len(colors):
        view.legend(entries)
    return view.finish()

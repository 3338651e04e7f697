"""The finished map: predictions, their intervals, and where not to trust them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, preview
from geot_sklearn._common._types import CRSLike, Floats, Indices, Places
from geot_sklearn._rasters import axis_values, declared_crs, is_raster, raster_axes
from geot_sklearn.metrics._inputs import sites_for
from geot_sklearn.plotting._canvas import BELOW_MAP, SEQUENTIAL, Map, exceeded_ends
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = {
    "prediction": ("Prediction", SEQUENTIAL),
    "width": ("Width of the interval", "YlOrBr"),
    "dissimilarity": ("Dissimilarity", "PuBu"),
}
_NEEDED = ("prediction", "lower", "upper", "dissimilarity", "inside")
_HATCH: dict[str, Any] = {
    "hatch": "////",
    "linewidth": 0,
    "edgecolor": "0.1",
    "facecolor": (1, 1, 1, 0.45),
}


def plot_map(
    predictions: pd.DataFrame,
    coords: Places | Locations | None = None,
    *,
    show: Literal["prediction", "width", "dissimilarity"] = "prediction",
    samples: Places | Locations | None = None,
    crs: CRSLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map predictions, with the area in which they cannot be trusted hatched.

    Rasters, and points on a regular grid, are drawn as cells. Other points outside the
    area are crossed out.

    Parameters
    ----------
    predictions : DataFrame, GeoDataFrame or xarray.Dataset
        From `~geot_sklearn.mapping.MapRegressor.predict_map`.
    coords : array, DataFrame or GeoSeries, optional
        The locations of a plain DataFrame.
    show : {"prediction", "width", "dissimilarity"}, default "prediction"
    samples : array, DataFrame, GeoSeries or GeoDataFrame, optional
        The training locations, to draw as dots.
    crs, label, ax
        As in `plot_values`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.mapping import MapRegressor
    >>> from geot_sklearn.models import LinearRegressor
    >>> from geot_sklearn.plotting import plot_map
    >>> georgia = load_georgia()
    >>> X = georgia.frame[[*georgia.feature_names, "geometry"]]
    >>> model = MapRegressor(LinearRegressor()).fit(X[:80], georgia.target[:80])
    >>> ax = plot_map(model.predict_map(X))
    """
    check_choice(show, "show", list(_SHOWN))
    if lacking := [name for name in _NEEDED if name not in predictions]:
        raise ValueError(
            f"predictions lacks {preview(lacking)}; give what predict_map returns."
        )
    table, locations, grid = _read(predictions, coords, crs)
    values = table["upper"] - table["lower"] if show == "width" else table[show]
    outside = (table["inside"] == 0) & ~np.isnan(table["prediction"])
    finite = np.isfinite(values)
    if not finite.any():
        raise ValueError("predictions has no value to draw.")
    # Far outside the area predictions can be wild, and would take up the colour scale.
    scaled = finite & ~outside if show == "prediction" and (finite & ~outside).any() else finite
    low, high = values[scaled].min(), values[scaled].max()
    if show != "prediction":  # the lower end keeps small differences from looking large
        low = min(low, high / 2)
    colors = _SHOWN[show][1] if show == "prediction" else _without_dark_end(_SHOWN[show][1])
    style = {"cmap": colors, "clim": (low, high)}
    view = Map(ax, locations)
    draw = _draw_places if grid is None else partial(_draw_cells, grid)
    drawn = draw(view, values.clip(max=high), outside, style)
    extend = exceeded_ends(np.nanmin(values) < low, np.nanmax(values) > high)
    view.colorbar(drawn, label or _SHOWN[show][0], extend)
    if samples is not None:
        dots = as_locations(samples, name="samples")
        dots = as_locations(dots, locations.crs) if dots.crs is None else dots.like(locations)
        look = {"s": 7, "color": "k", "edgecolors": "w", "linewidths": 0.3, "zorder": 4}
        view.ax.scatter(*view.place(dots.coords).T, label="Samples", **look)
    if view.ax.get_legend_handles_labels()[0]:
        view.ax.legend(ncols=2, **BELOW_MAP)
    return view.finish()


def _without_dark_end(name: str) -> Any:
    """Return a colour map on which the hatching and the samples stay visible."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    return ListedColormap(colormaps[name](np.linspace(0, 0.75, 192)))


def _read(predictions: Any, coords: Any, crs: Any) -> tuple[dict[str, Floats], Locations, Any]:
    """Return the columns and locations of all cells or rows, and the shape of any grid."""
    if is_raster(predictions):
        x, y = raster_axes(predictions)
        crs, dims = declared_crs(predictions, x) or crs, list(dict.fromkeys(y.dims + x.dims))
        like = predictions["prediction"].transpose(*dims)
        table = {
            name: predictions[name].transpose(*dims).values.astype(float).ravel()
            for name in _NEEDED
        }
        axes = [
            type(like)(axis.variable).broadcast_like(like).transpose(*dims) for axis in (x, y)
        ]
        centres = np.column_stack(
            [axis_values(axis, crs, "predictions").ravel() for axis in axes]
        )
        return table, as_locations(centres, crs), like.shape if min(like.shape) > 1 else None
    table = {name: predictions[name].to_numpy(float, na_value=np.nan) for name in _NEEDED}
    if coords is None and not hasattr(predictions, "geometry"):
        raise ValueError("predictions has no locations; give coords.")
    where = predictions if coords is None else coords
    locations = sites_for(len(predictions), labels_of(predictions), where, crs).locations
    assert locations is not None
    polygons = locations.geometry is not None and Map.has_area(locations.geometry)
    if polygons or locations.coords.shape[1] != 2:
        return table, locations, None
    (x, column), (y, row) = (_lattice(axis) for axis in locations.coords.T)
    cell = row * len(x) + column
    if min(len(x), len(y)) < 3 or len(x) * len(y) > 10 * len(cell):
        return table, locations, None
    if len(np.unique(cell)) < len(cell):
        return table, locations, None
    blank = np.where(np.bincount(cell, minlength=len(x) * len(y)), 0, np.nan)
    table = {name: sum_by(cell, values, len(blank)) + blank for name, values in table.items()}
    centres = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return table, as_locations(centres, locations.crs), (len(y), len(x))


def _lattice(values: Floats) -> tuple[Floats, Indices]:
    """Return evenly spaced positions that hold the values, and each one's; or else none."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    count = round(np.ptp(distinct) / np.median(gaps)) if len(gaps) else 0
    if 0 < count <= 2 * len(distinct):
        steps = (values - distinct[0]) / np.ptp(distinct) * count
        if np.abs(steps - steps.round()).max() < 0.01:
            return np.linspace(distinct[0], distinct[-1], count + 1), steps.round().astype(
                np.intp
            )
    return np.empty(0), np.zeros(len(values), np.intp)


def _draw_cells(
    shape: tuple[int, int], view: Map, values: Floats, outside: Any, style: dict[str, Any]
) -> Any:
    from matplotlib.collections import PolyCollection

    x, y = view.place(view.locations.coords).T.reshape(2, *shape)
    corners = np.stack([_corners(x), _corners(y)], axis=-1)
    mesh = view.ax.pcolormesh(
        corners[..., 0], corners[..., 1], values.reshape(shape), rasterized=True, **style
    )
    # One polygon for each run of cells along a row.
    changes = np.diff(outside.reshape(shape).astype(int), axis=1, prepend=0, append=0)
    (rows, starts), ends = np.nonzero(changes > 0), np.nonzero(changes < 0)[1]
    runs = [
        np.vstack([corners[row, start : end + 1], corners[row + 1, start : end + 1][::-1]])
        for row, start, end in zip(rows, starts, ends, strict=True)
    ]
    if runs:
        view.ax.add_collection(PolyCollection(runs, antialiased=False, **_HATCH))
        _explain_hatch(view)
    return mesh


def _corners(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4


def _draw_places(view: Map, values: Floats, outside: Any, style: dict[str, Any]) -> Any:
    known = ~np.isnan(values)
    drawn = view.draw(view.locations.take(known), values[known], **style)
    if not outside.any():
        return drawn
    doubtful = view.locations.take(outside)
    if view.filled:
        view.draw(doubtful, "none").set(**_HATCH)
        _explain_hatch(view)
    else:
        look = {"marker": "x", "color": "0.1", "linewidths": 0.7, "s": drawn.get_sizes()[0]}
        view.ax.scatter(*view.place(doubtful.coords).T, label="Not to be trusted", **look)
    return drawn


def _explain_hatch(view: Map) -> None:
    view.ax.fill([], [], label="Not to be trusted", **_HATCH)

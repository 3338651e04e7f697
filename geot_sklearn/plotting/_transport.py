"""The transport map: arrows from predicted to observed mass."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._raster import RasterTransport, raster_axes
from geot_sklearn.metrics._result import Transport, moves, workings
from geot_sklearn.plotting._canvas import NEUTRAL, TOO_HIGH, TOO_LOW, Map
from geot_sklearn.plotting._maps import RESIDUAL, residual_scale
from geot_sklearn.space._groups import distinct_rows, sum_by
from geot_sklearn.space._labels import align
from geot_sklearn.space._locations import Locations

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_ARROWS = 250
HOT_SPOTS = {
    "Observed only": (TOO_LOW, "o"),
    "Predicted only": (TOO_HIGH, "^"),
    "Both": ("#9ECAE1", "s"),
}


def plot_transport(
    transport: Transport,
    *,
    shapes: pd.Series | pd.DataFrame | None = None,
    limit: float | None = None,
    max_arrows: int = MAX_ARROWS,
    ax: Axes | None = None,
) -> Axes:
    """Map the moves from where mass was predicted to where it was observed.

    The arrows lie over the residuals, the hot spots, the two sets of an unpaired
    problem, or a raster. They are true to scale, and thicker for more mass.

    Parameters
    ----------
    transport : Transport
    shapes : GeoSeries or GeoDataFrame, optional
        Polygons to fill instead of points, one for each location. Under an unpaired
        problem they are a backdrop.
    limit : float, optional
        Where the colour scale of the residuals ends, as in `plot_residuals`.
    max_arrows : int, default 250
        With more moves than this, those that start near each other are drawn as one
        arrow: their mean, weighted by mass.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from geot_sklearn import ot_transport
    >>> from geot_sklearn.plotting import plot_transport
    >>> transport = ot_transport([10, 20, 100], [100, 20, 10], [[0, 0], [3, 0], [3, 4]])
    >>> ax = plot_transport(transport)
    """
    check_count(max_arrows, "max_arrows")
    problem = workings(transport).problem
    sources, targets = problem.sources.locations, problem.targets.locations
    if sources is None or targets is None:
        raise ValueError(
            "A map needs locations, and this transport has only costs. Give coords."
        )
    if problem.paired:
        view = Map(ax, sources)
        _draw_paired(view, transport, shapes, limit)
    else:
        view = Map(ax, Locations(np.vstack([sources.coords, targets.coords]), targets.crs))
        if shapes is not None:
            view.draw_shapes(view.backdrop(shapes), NEUTRAL)
        entries = {"Predicted": (TOO_HIGH, "^"), "Observed": (TOO_LOW, "o")}
        view.draw(targets, *entries["Observed"])
        view.draw(sources, *entries["Predicted"])
        view.legend(entries)
    draw_moves(view, transport, max_arrows)
    return view.finish()


def _draw_paired(view: Map, transport: Transport, shapes: Any, limit: float | None) -> None:
    locations, sites = view.locations, workings(transport).problem.sources
    observed, predicted = transport.observed, transport.predicted
    if shapes is not None:
        polygons = view.backdrop(align(shapes, sites.labels, "shapes"))
        if len(polygons) != len(sites):
            if len(polygons) != sites.n_given:
                raise ValueError(f"shapes has {len(polygons)} rows for {len(sites)} locations.")
            polygons = polygons[sites.rows]
        locations = replace(locations, geometry=polygons)
    if isinstance(transport, RasterTransport):
        style, extend = residual_scale(predicted - observed, limit)
        x, y = raster_axes(transport)
        across = np.argsort(view.place(np.column_stack([x, np.zeros_like(x)])).sum(axis=1))
        up = np.argsort(y)
        grid = np.dstack(np.meshgrid(x[across], y[up]))
        centres = view.place(grid.reshape(-1, 2)).T.reshape(2, len(y), len(x))
        cells = transport.to_grid(predicted - observed)[up][:, across]
        drawn = view.ax.pcolormesh(*centres, cells, rasterized=True, **style)
        drawn.set_cmap(drawn.get_cmap().with_extremes(bad="0.82"))
        view.colorbar(drawn, RESIDUAL, extend)
    elif np.isin(observed, (0, 1)).all() and np.isin(predicted, (0, 1)).all():
        draw_hot_spots(view, locations, observed > 0, predicted > 0)
        view.legend(HOT_SPOTS)
    else:
        places, place = locations.distinct()  # rows at one place would hide each other
        residuals = sum_by(place, predicted - observed) / np.bincount(place)
        style, extend = residual_scale(residuals, limit)
        view.colorbar(view.draw(places, residuals, **style), RESIDUAL, extend)


def draw_hot_spots(view: Map, locations: Locations, observed: Any, predicted: Any) -> None:
    """Mark the locations that are hot on either side, or on both."""
    code = observed + 2 * predicted
    if (code == 0).any():
        view.draw(locations.take(code == 0), NEUTRAL, ".")
    kinds = list(HOT_SPOTS.values())
    view.draw_groups(locations, [(np.flatnonzero(code == k), *kinds[k - 1]) for k in (3, 1, 2)])


def draw_moves(view: Map, transport: Transport, max_arrows: int = MAX_ARROWS) -> None:
    """Draw an arrow for each move that starts or ends in sight."""
    problem = workings(transport).problem
    rows, columns, mass, _ = moves(transport)
    starts, ends = (
        view.place(sites.locations.coords[at])
        for sites, at in ((problem.sources, rows), (problem.targets, columns))
        if sites.locations is not None
    )
    moving = (starts != ends).any(axis=1) & (view.shows(starts) | view.shows(ends))
    ends = view.plane.beside(ends, starts)
    starts, ends, mass = starts[moving], ends[moving], mass[moving]
    if not len(mass):
        return
    if len(mass) > max_arrows:
        starts, ends, mass = _bundled(starts, ends, mass, max_arrows)
    weight = np.sqrt(np.minimum(mass / np.quantile(mass, 0.95), 1))
    thickest = 0.03 if len(mass) < 40 else 0.015  # inches
    for level in np.unique(np.ceil(4 * weight)):
        rows = np.ceil(4 * weight) == level
        view.ax.quiver(
            *starts[rows].T,
            *(ends - starts)[rows].T,
            angles="xy",
            scale_units="xy",
            scale=1,
            units="inches",
            width=thickest * level / 4,
            headwidth=4,
            minlength=0,
            color="0.08",
            alpha=0.45 + 0.1 * level,
            zorder=3,
        )


def _bundled(
    starts: Floats, ends: Floats, mass: Floats, count: int
) -> tuple[Floats, Floats, Floats]:
    """Average the moves that start in the same cell of a grid with at most ``count`` in use."""
    size = (np.ptp(starts, axis=0).max() or 1.0) / (2 * count**0.5)
    while True:
        first, cell = distinct_rows((starts - starts.min(axis=0)) // size)
        if len(first) <= count:
            break
        size *= 1.2
    total = sum_by(cell, mass)
    starts, ends = (
        np.column_stack([sum_by(cell, mass * axis) / total for axis in points.T])
        for points in (starts, ends)
    )
    return starts, ends, total

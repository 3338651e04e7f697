"""What all figures share: axes, colours, and the drawing of a map."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._plain import plain
from geot_sklearn._common._types import Floats
from geot_sklearn.plotting._close_up import CloseUp, crowded_area
from geot_sklearn.plotting._plane import MapPlane
from geot_sklearn.plotting._text import display_unit
from geot_sklearn.space._crs import is_placeholder
from geot_sklearn.space._geometry import geometry_of
from geot_sklearn.space._locations import Locations

# The Okabe-Ito colours and a purple-orange scale, which colour-blind readers tell apart.
PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#000000",
    "#F0E442",
)
MARKERS = "os^Dv<>P*X"
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)))
DIVERGING, SEQUENTIAL = "PuOr_r", "viridis"
TOO_HIGH, TOO_LOW, NEUTRAL = "#E08214", "#8073AC", "#E8E8E8"
GREYED = "#B8B8B8"  # darker than the middle of a diverging scale
BELOW_MAP: dict[str, Any] = {  # for a legend, which must clear the coordinates
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0),
    "borderaxespad": 1.6,
    "frameon": False,
    "fontsize": "small",
}


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.4)) -> Any:
    """Return ``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def literal(text: Any) -> str:
    """Keep users' text from being read as mathematics, or hidden from a legend."""
    text = plain(text).replace("$", r"\$")
    text = text if len(text) <= 80 else text[:78].rstrip("\\") + "…"
    return f" {text}" if text.startswith("_") else text


def line_style(position: int) -> dict[str, Any]:
    """Return a colour and a dash pattern, so that colour never stands alone."""
    dash = DASHES[(position + position // len(PALETTE)) % len(DASHES)]
    return {"color": PALETTE[position % len(PALETTE)], "linestyle": dash}


def tidy(ax: Any, x: str, y: str) -> None:
    """Label a chart and drop its box."""
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.13g}")


class Map:
    """Axes that show locations true to shape; with a ``close_up``, only that part of them."""

    def __init__(
        self, ax: Any, locations: Locations | None, close_up: CloseUp | None = None
    ) -> None:
        if locations is None:
            raise ValueError(
                "A map needs locations, and these values have only costs. Give coords."
            )
        self.ax, self.locations, self.close_up = axes(ax, (6.4, 5.6)), locations, close_up
        self.filled = locations.geometry is not None and self.has_area(locations.geometry)
        self.plane = MapPlane(locations)
        self._count = int(self.shows(self.place(locations.coords)).sum())

    def place(self, coords: Floats) -> Floats:
        """Return the x and y at which coordinates are drawn."""
        return self.plane.place(coords)

    def shows(self, xy: Floats) -> NDArray[np.bool_]:
        """Tell which drawn points are in sight."""
        return np.full(len(xy), True) if self.close_up is None else self.close_up.holds(xy)

    def draw(self, locations: Locations, colors: Any, marker: str = "o", **style: Any) -> Any:
        """Draw polygons if the locations have any, and points otherwise."""
        shapes, xy = locations.geometry, self.place(locations.coords)
        if shapes is not None and len(shapes) and self.has_area(shapes):
            return self.draw_shapes(shapes, colors, xy, **style)
        size, rows = _marker_area(self._count), np.flatnonzero(self.shows(xy))
        style |= {"edgecolors": "0.45", "linewidths": 0.3 if size > 8 else 0}
        if isinstance(colors, str):
            return self.ax.scatter(*xy[rows].T, s=size, color=colors, marker=marker, **style)
        rows = rows[np.argsort(np.abs(colors[rows]), kind="stable")]  # the extremes on top
        return self.ax.scatter(*xy[rows].T, s=size, c=colors[rows], marker=marker, **style)

    def draw_groups(self, locations: Locations, groups: list[tuple[Any, str, str]]) -> None:
        """Draw each group's rows in its colour and marker, in turns so that none is buried."""
        passes = 1 if self.filled else 1 + min(self._count // 1_000, 200 // len(groups), 3)
        for turn in range(passes):
            for rows, color, marker in groups:
                if len(rows) > turn:
                    self.draw(locations.take(rows[turn::passes]), color, marker)

    @staticmethod
    def has_area(shapes: Any) -> bool:
        """Tell whether every shape is a polygon."""
        return bool(np.isin(shapes.geom_type, ["Polygon", "MultiPolygon"]).all())

    def draw_shapes(
        self, shapes: Any, colors: Any, centres: Floats | None = None, **style: Any
    ) -> Any:
        """Fill polygons with one colour, or by their values."""
        from matplotlib.collections import PathCollection

        paths = self.plane.outlines(shapes, centres)
        fill = {"facecolors": colors} if isinstance(colors, str) else {"array": colors}
        width = 0.25 if self._count < 3_000 else 0
        collection = PathCollection(paths, edgecolors="0.55", linewidths=width, **fill, **style)
        self.ax.add_collection(collection)
        self.ax.autoscale_view()
        return collection

    def backdrop(self, shapes: Any) -> Any:
        """Return the polygons in ``shapes``, in the map's coordinate system."""
        geometry = geometry_of(shapes, "shapes")
        if geometry is None or not self.has_area(geometry):
            raise ValueError("shapes must be polygons, in a GeoSeries or GeoDataFrame.")
        known = not is_placeholder(geometry.crs) and self.locations.crs is not None
        return geometry.to_crs(self.locations.crs) if known else geometry

    def legend(self, entries: dict[str, tuple[str, str]]) -> None:
        """Explain colours and markers, below the map."""
        draw_legend(entries, self.ax)

    def colorbar(self, drawn: Any, label: str, extend: str = "neither") -> None:
        """Explain a colour scale."""
        draw_colorbar(drawn, label, self.ax.figure, ax=self.ax, shrink=0.6, extend=extend)

    def outline(self, close_up: CloseUp) -> None:
        """Outline the part that a close-up shows."""
        left, bottom, right, top = close_up
        margin = 0.012 * np.ptp(self.ax.get_xlim())  # so that the markers do not hide it
        x = np.array([left - margin, right + margin])[[0, 1, 1, 0, 0]]
        y = np.array([bottom - margin, top + margin])[[0, 0, 1, 1, 0]]
        self.ax.plot(x, y, color="0.1", linewidth=0.8, zorder=4)

    def finish(self) -> Any:
        """Set the aspect, add the coordinates and a scale bar, and return the axes."""
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        ax, locations = self.ax, self.locations
        if self.close_up is not None:
            ax.set(xlim=self.close_up[::2], ylim=self.close_up[1::2])
        squeeze, length = self.plane.scale(np.mean(ax.get_ylim()))
        bottom, top = ax.get_ylim()
        width = np.ptp(ax.get_xlim())
        spare = max(0, 0.3 * width * squeeze - (top - bottom)) / 2  # places along a line
        below = 0.06 * max(top - bottom, width * squeeze)  # room for the scale bar
        ax.set_ylim(bottom - spare - below, top + spare)
        ax.set_aspect(1 / squeeze)
        self._show_coordinates(in_km=length == 1 and locations.unit == "m" and width >= 5_000)
        quarter = width * length / 4
        power = 10 ** np.floor(np.log10(quarter))
        bar = power * (5 if quarter >= 5 * power else 2 if quarter >= 2 * power else 1)
        factor, unit = display_unit(locations.unit, 5 * bar)
        label = f"{bar * factor:,.10g} {unit}".rstrip()
        style = {
            "frameon": False,
            "pad": 0.2,
            "label_top": True,
            "fontproperties": {"size": "small"},
        }
        ax.add_artist(AnchoredSizeBar(ax.transData, bar / length, label, "lower left", **style))
        return ax

    def _show_coordinates(self, in_km: bool) -> None:
        from matplotlib.ticker import MaxNLocator

        ax = self.ax
        sides = np.array([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim()) * ax.get_aspect()])
        for number, axis in enumerate((ax.xaxis, ax.yaxis)):
            count = max(3, round(6 * sides[number] / sides.max()))
            axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(partial(_tick_label, self.plane, number, in_km))
        if self.locations.coords.shape[1] == 1:
            ax.set_yticks([])
        ax.tick_params(labelsize="x-small", colors="0.35", length=2, pad=2)
        ax.tick_params(axis="y", labelrotation=90)
        for label in ax.get_yticklabels():
            label.set_verticalalignment("center")
        ax.spines[:].set(color="0.75", linewidth=0.6)


def _tick_label(plane: MapPlane, axis: int, in_km: bool, value: float, position: int) -> str:
    return plane.tick_label(axis, value, in_km)


def exceeded_ends(below: bool | np.bool_, above: bool | np.bool_) -> str:
    """Name the ends of a colour scale that values exceed, as Matplotlib's ``extend`` does."""
    if below and above:
        return "both"
    return "min" if below else "max" if above else "neither"


def draw_legend(entries: dict[str, tuple[str, str]], ax: Any) -> None:
    """Explain each entry's colour and marker, below the axes."""
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], color=color, marker=marker, linestyle="", markeredgecolor="0.45")
        for color, marker in entries.values()
    ]
    ax.legend(
        handles,
        list(entries),
        ncols=min(5, len(entries)),
        handletextpad=0.1,
        columnspacing=0.8,
        **BELOW_MAP,
    )


def draw_colorbar(drawn: Any, label: str, figure: Any, **where: Any) -> Any:
    """Explain a colour scale, and return the bar."""
    bar = figure.colorbar(drawn, **where)
    axis = bar.ax.yaxis if bar.orientation == "vertical" else bar.ax.xaxis
    axis.set_major_formatter(lambda value, _: f"{value:,.13g}".replace("-", "−"))
    bar.set_label(literal(label))
    bar.outline.set_visible(False)
    return bar


def _marker_area(count: int) -> float:
    return float(np.clip(14_000 / max(count, 1), 4, 70))  # in square points


def find_close_up(places: Locations) -> CloseUp | None:
    """Return the part of a map of distinct places where they crowd, if there is one."""
    plane = MapPlane(places)
    xy = plane.place(places.coords)
    marker = _marker_area(len(places)) ** 0.5 / 280  # a map is about that many points wide
    return crowded_area(xy, plane.scale(xy[:, 1].mean())[0], marker)

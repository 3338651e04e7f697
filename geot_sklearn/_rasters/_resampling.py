"""Reading a band as if it lay on another grid, one window at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._rasters._affine import cell_position, coordinates_at
from geot_sklearn._rasters._stack import Band, Window
from geot_sklearn.space._crs import converter, degrees_per_unit, is_lonlat, same_system

_STEPS = 32  # along each side of the lattice that traces a window onto the source
_MOST_CELLS = 4_000_000  # of the source, to hold at once
_FINER = 1.5  # source cells along a target cell, from which on they are averaged
_TOLERANCE = 1e-4  # in source cells; by default GDAL may be off by an eighth of one
_ANY_PLANE = "EPSG:3857"  # GDAL wants a CRS even where neither grid has one


class Georeference(NamedTuple):
    """Where the cells of a regular grid lie."""

    shape: tuple[int, int]
    transform: Any
    crs: Any

    def aligns_with(self, other: Georeference) -> bool:
        """Tell whether both have the same cells, to a hundredth of one, whatever their CRS."""
        corners = np.array([[0, 0, self.shape[0]], [0, self.shape[1], 0]])
        found = cell_position(self.transform, *coordinates_at(other.transform, *corners))
        return self.shape == other.shape and bool(np.abs(found - corners).max() <= 0.01)

    def shares_crs_with(self, other: Georeference) -> bool:
        """Tell whether both have the same CRS, or both have none."""
        if self.crs is None or other.crs is None:
            return self.crs is other.crs
        return same_system(self.crs, other.crs)


class ResampledBand(Band):
    """A band of the ``source`` grid, read on the ``target`` grid.

    Class codes come from the nearest cell. Quantities are averaged where the source is finer,
    and otherwise interpolated bilinearly. Gaps are blanked first, so they never leak into
    their neighbours' values.
    """

    def __init__(
        self, band: Band, name: str, source: Georeference, target: Georeference, codes: bool
    ) -> None:
        super().__init__(band.missing)
        self._band, self._sources, self._target = band, _with_whole_turns(source), target
        same = source.shares_crs_with(target)
        self._to_source = None if same else converter(target.crs, source.crs, name)
        height, width = target.shape
        lattice = self._lattice(Window(slice(0, height), slice(0, width)))
        down, across = _steps(cell_position(source.transform, *lattice))
        finer = max(down / height, across / width) * _STEPS >= _FINER
        self.method = "nearest" if codes else "average" if finer else "bilinear"

    def likely_fills(self) -> list[float]:
        """Return those of the source band, which resampling would blur."""
        return self._band.likely_fills()

    def read(self, window: Window) -> Floats:
        """Return the window's values, with NaN where the source has none."""
        lattice = self._lattice(window)
        parts = [
            (grid, part) for grid in self._sources if (part := _window_under(grid, lattice))
        ]
        if (
            any(np.prod(part.shape) > _MOST_CELLS for _, part in parts)
            and max(window.shape) > 1
        ):
            axis = int(np.argmax(window.shape))
            return np.concatenate([self.read(half) for half in _halves(window, axis)], axis)
        found, target = np.full(window.shape, np.nan), _profile(self._target, window)
        for grid, part in parts:
            warped = _warp(self._band.read(part), _profile(grid, part), target, self.method)
            found = np.where(np.isnan(found), warped, found)
        return found

    def _lattice(self, window: Window) -> Floats:
        """Return the x and y of a lattice on the window, in the source's CRS, or NaN."""
        rows, columns = (np.linspace(*ends, _STEPS + 1) for ends in window.ranges)
        points = coordinates_at(self._target.transform, rows[:, None], columns)
        if self._to_source is not None:
            points = self._to_source(points.reshape(2, -1).T).T.reshape(points.shape)
        return np.where(np.isfinite(points), points, np.nan)


def _with_whole_turns(grid: Georeference) -> list[Georeference]:
    """Repeat a lon/lat grid to its west and east, since GDAL does not take 350° for -10°."""
    from rasterio import Affine

    if not is_lonlat(grid.crs):
        return [grid]
    a, b, left, d, e, top = grid.transform[:6]
    turn = 360 / degrees_per_unit(grid.crs)
    return [
        grid._replace(transform=Affine(a, b, left + shift, d, e, top))
        for shift in (0, -turn, turn)
    ]


def _window_under(grid: Georeference, lattice: Floats) -> Window | None:
    """Return the part of a grid that is needed to resample the lattice's area, if any."""
    cells = cell_position(grid.transform, *lattice)
    known = cells[:, ~np.isnan(cells).any(axis=0)]
    if not known.size:
        return None
    margin = 2 + 2 * max(_steps(cells))  # for the kernel, and for what the lattice skips
    first = np.floor(known.min(axis=1) - margin).clip(0, grid.shape).astype(int)
    last = np.ceil(known.max(axis=1) + margin).clip(0, grid.shape).astype(int)
    return Window(*map(slice, first.tolist(), last.tolist())) if (first < last).all() else None


def _warp(
    values: Floats, source: dict[str, Any], target: dict[str, Any], method: str
) -> Floats:
    """Warp through a file in memory, because rasterio's `reproject` takes no tolerance."""
    from rasterio import MemoryFile
    from rasterio.enums import Resampling
    from rasterio.vrt import WarpedVRT

    # Without the two scales, GDAL would size the bilinear kernel anew for each window.
    options = {"XSCALE": 1, "YSCALE": 1, "SAMPLE_GRID": "YES", "tolerance": _TOLERANCE}
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", count=1, dtype="float64", **source) as file:
            file.write(values, 1)
        with (
            memory.open() as file,
            WarpedVRT(file, resampling=Resampling[method], **target, **options) as warped,
        ):
            return warped.read(1)


def _profile(grid: Georeference, window: Window) -> dict[str, Any]:
    """Describe a window of a grid to rasterio, as a raster of its own."""
    from rasterio import Affine

    a, b, _, d, e, _ = grid.transform[:6]
    left, top = coordinates_at(grid.transform, window.rows.start, window.columns.start)
    return {
        "height": window.shape[0],
        "width": window.shape[1],
        "transform": Affine(a, b, left, d, e, top),
        "crs": _ANY_PLANE if grid.crs is None else grid.crs.to_wkt(),
        "nodata": np.nan,
    }


def _steps(cells: Floats) -> list[float]:
    """Return the usual step down and across a lattice of rows and columns."""
    lengths = [np.hypot(*np.diff(cells, axis=axis)) for axis in (1, 2)]
    known = [each[~np.isnan(each)] for each in lengths]
    return [float(np.median(each)) if len(each) else 0.0 for each in known]


def _halves(window: Window, axis: int) -> list[Window]:
    start, stop = window.ranges[axis]
    middle = (start + stop) // 2
    parts = (slice(start, middle), slice(middle, stop))
    return [window._replace(**{Window._fields[axis]: part}) for part in parts]

"""What rasters from files and from xarray have in common: a grid, and bands read by window."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn._common._fills import equals_marker, likely_fills
from geot_sklearn._common._types import Floats

TILE = 256  # cells along each side of a GeoTIFF's tile
MOST_SAMPLED = 10_000  # cells that stand for a whole raster, as the places to predict
_TILES_ACROSS = 4  # in a window, which is one tile high
_LOWEST = -3e38  # what lies below is float32's lowest value, declared as nodata or not
_EXTREMES = 5  # distinct values to remember at each end of a band's range


class Window(NamedTuple):
    """Some rows and columns of a grid. It indexes an array of the whole grid."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows and of columns."""
        return tuple(len(range(each.stop)[each]) for each in self)

    @property
    def ranges(self) -> tuple[tuple[int, int], ...]:
        """The window as rasterio takes it."""
        return tuple((each.start, each.stop) for each in self)


class Band(ABC):
    """One value for each cell.

    Attributes
    ----------
    missing : tuple of str
        Further stored values that mark a gap, as the user gave them.
    """

    def __init__(self, missing: tuple[str, ...]) -> None:
        self.missing = missing
        self._extremes: Floats = np.empty(0)

    @abstractmethod
    def read(self, window: Window) -> Any:
        """Return the window's values, unpacked, with NaN for no data."""

    def likely_fills(self) -> list[float]:
        """Return the values read so far that look like undeclared nodata, such as -9999."""
        return likely_fills(self._extremes)

    def _screen(self, values: Any, stored: Any) -> Any:
        """Apply `blank_gaps`, and remember the extremes of the values that are left."""
        values = blank_gaps(values, stored, self.missing)
        if values.dtype.kind in "iuf":
            seen = np.unique(stored[~np.isnan(values)])
            seen = np.union1d(self._extremes, [*seen[:_EXTREMES], *seen[-_EXTREMES:]])
            self._extremes = np.union1d(seen[:_EXTREMES], seen[-_EXTREMES:])
        return values


class RasterStack(ABC):
    """Bands on one grid.

    Attributes
    ----------
    name : str
        What to call it in a message.
    shape : (int, int)
        The number of rows and of columns.
    crs : pyproj.CRS or None
    names : list
        The bands that hold data, in order.
    bands : dict
        Those, and any others that are read only when they are asked for by name.
    """

    name: str
    shape: tuple[int, int]
    crs: Any
    names: list[Any]
    bands: dict[Any, Band]

    @property
    @abstractmethod
    def transform(self) -> Any:
        """The `affine.Affine` that takes a column and a row to x and y."""

    @abstractmethod
    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Return the x and y of the window's cells, each in the window's shape."""

    def windows(self) -> list[Window]:
        """Cut the grid into windows of whole tiles, row by row."""
        (height, width), step = self.shape, TILE * _TILES_ACROSS
        return [
            Window(slice(top, min(top + TILE, height)), slice(left, min(left + step, width)))
            for top in range(0, height, TILE)
            for left in range(0, width, step)
        ]

    def find(self, name: Any) -> Any:
        """Return the key in ``bands`` of the band with this name."""
        if name not in self.bands:
            raise ValueError(
                f"There is no band {name!r} in {self.name}.{suggestion(name, self.names)} Its "
                f"bands are {preview(self.names, 12)}. {self._how_to_name()}"
            )
        return name

    def select(self, names: Sequence[Any], categorical: Collection[Any] = ()) -> None:  # noqa: B027
        """Say which bands will be read as data, and which of them hold class codes."""

    def has_data(self, names: Sequence[Any], window: Window) -> Any:
        """Mark the cells with data in all these bands."""
        found = np.ones(window.shape, dtype=bool)
        for name in names:
            found &= is_data(self.bands[name].read(window))
        return found

    @abstractmethod
    def _how_to_name(self) -> str:
        """Say how the user can give the bands their names."""


def blank_gaps(values: Any, stored: Any, missing: tuple[str, ...] = ()) -> Any:
    """Put NaN for infinities, float32's lowest value, and the ``missing`` stored values."""
    if values.dtype.kind not in "iuf":
        return values
    stored = np.asarray(stored, dtype=float)
    gaps = np.isinf(values) | (stored < _LOWEST)
    gaps |= equals_marker(stored.ravel(), missing).reshape(stored.shape)
    return np.where(gaps, np.nan, values) if gaps.any() else values


def is_data(values: Any) -> Any:
    """Mark the values that are no gaps. In a boolean mask, only true is data."""
    return values if values.dtype == bool else pd.notna(values)


def describe_fills(what: str, fills: Sequence[float]) -> str:
    """Return the sentence that reports the result of `Band.likely_fills`."""
    values = " and ".join(f"{fill:.15g}" for fill in fills)
    return f"{what} holds {values}, which it does not declare as nodata."

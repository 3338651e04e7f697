"""Raster files as one stack of bands, which need not fit in memory."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn._rasters._affine import cell_position, coordinates_at
from geot_sklearn._rasters._file_bands import FileBand, band_names
from geot_sklearn._rasters._formats import dataset_crs, open_datasets, require_rasterio
from geot_sklearn._rasters._netcdf import check_axes
from geot_sklearn._rasters._resampling import Georeference, ResampledBand
from geot_sklearn._rasters._stack import MOST_SAMPLED, RasterStack, Window
from geot_sklearn.space._crs import as_crs, degrees_per_unit, is_lonlat

_CACHE = 256 * 2**20  # bytes; left alone, GDAL takes 5% of the machine's memory


class GridMismatchError(ValueError):
    """Resampling would align the files. The caller adds how to ask for that."""


@contextmanager
def open_stack(
    paths: Sequence[Path],
    crs: Any = None,
    missing: tuple[str, ...] = (),
    resample: bool = False,
) -> Iterator[FileStack]:
    """Open local raster files as a stack on the grid of the first.

    Parameters
    ----------
    paths : sequence of Path
    crs : optional
        Takes the place of the files' own. With ``resample``, where they may well differ, it
        is only for those that have none.
    missing : tuple of str
        Stored values that mark a gap, besides those that the files declare.
    resample : bool
        Whether to accept files on other grids.
    """
    with require_rasterio().Env(GDAL_CACHEMAX=_CACHE), ExitStack() as cleanup:
        bands, grids = [], []
        for path in dict.fromkeys(paths):
            for dataset in open_datasets(path, cleanup):
                own = dataset_crs(dataset) if crs is None or resample else None
                grid = Georeference(dataset.shape, dataset.transform, own or as_crs(crs))
                if dataset.driver == "netCDF":
                    check_axes(path, dataset, grid.crs)
                bands += [
                    FileBand(path, dataset, number, missing) for number in dataset.indexes
                ]
                grids += [grid] * dataset.count
        yield FileStack(bands, grids, resample)


class FileStack(RasterStack):
    """The bands of one or more files; open it with `open_stack`.

    Attributes
    ----------
    file_bands : dict
        Each band as its file has it, alpha bands included, by name.
    """

    def __init__(
        self, bands: list[FileBand], grids: list[Georeference], resample: bool
    ) -> None:
        first, self._grid = bands[0].path, grids[0]
        alone = all(band.path == first for band in bands)
        self.name = first.name if alone else f"{first.name} and the rasters beside it"
        self.shape, self.crs = self._grid.shape, self._grid.crs
        self.file_bands: dict[str, FileBand] = {}
        self._other_grids: dict[str, Georeference] = {}
        for name, band, grid in zip(band_names(bands), bands, grids, strict=True):
            on_grid = grid is self._grid or _check_grid(
                band.path, grid, first, self._grid, resample
            )
            if band.is_alpha and name in self.file_bands:
                name = f"{band.path.stem}_{band.number}"
            if name in self.file_bands:
                raise ValueError(f"Two bands of {self.name} are called {name!r}. Rename one.")
            self.file_bands[name] = band
            if not on_grid:
                self._other_grids[name] = grid
        self.names = [name for name, band in self.file_bands.items() if not band.is_alpha]
        self.select(self.names)

    @property
    def transform(self) -> Any:
        """The `affine.Affine` of the first file."""
        return self._grid.transform

    def select(self, names: Sequence[Any], categorical: Collection[Any] = ()) -> None:
        """Say which bands will be read as data, and which of them hold class codes.

        An alpha band masks the other bands of its file, unless it is among ``names``.
        """
        masks = [self.file_bands[name] for name in self.masks(names)]
        self.bands = dict(self.file_bands)
        for name, band in self.file_bands.items():
            band.alpha_bands = [mask for mask in masks if mask.dataset is band.dataset]
            if grid := self._other_grids.get(name):
                codes = name in categorical or band.has_colour_table
                self.bands[name] = ResampledBand(band, band.path.name, grid, self._grid, codes)

    def masks(self, names: Sequence[str]) -> list[str]:
        """Return the alpha bands that serve as masks when ``names`` are the data."""
        return [
            key for key, band in self.file_bands.items() if band.is_alpha and key not in names
        ]

    def resampled(self, names: Sequence[str]) -> dict[str, str]:
        """Return the method by which each of these bands is resampled, if it is."""
        bands = {name: self.bands[name] for name in names}
        return {
            name: band.method for name, band in bands.items() if isinstance(band, ResampledBand)
        }

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Return the x and y of the window's cells, each in the window's shape."""
        rows, columns = np.ogrid[window.rows, window.columns]
        x, y = coordinates_at(self.transform, rows + 0.5, columns + 0.5)
        return x, y

    def values_at(self, names: Sequence[str], points: Floats) -> tuple[dict[str, Floats], Any]:
        """Return the bands' values at points in this CRS, and which points are on the grid."""
        x, y = points.T
        size = np.array(self.shape)[:, None]
        if is_lonlat(self.crs):  # the grid may count longitudes from 0 to 360
            turn = 360 / degrees_per_unit(self.crs)
            middle = coordinates_at(self.transform, *size / 2)[0]
            x = x - turn * np.floor((x - middle) / turn + 0.5)
        exact = cell_position(self.transform, x, y)
        on_grid = ((exact > -1e-6) & (exact < size + 1e-6)).all(
            axis=0
        )  # the far edges included
        cells = np.floor(exact + 1e-9).clip(0, size - 1).astype(np.intp)
        values = {name: np.full(len(points), np.nan) for name in names}
        # In the map's own windows, so that a resampled cell has the same value here and there.
        for window in self.windows():
            start, stop = np.array(window.ranges).T[:, :, None]
            here = on_grid & ((cells >= start) & (cells < stop)).all(axis=0)
            if here.any():
                for name in names:
                    values[name][here] = self.bands[name].read(window)[
                        *(cells[:, here] - start)
                    ]
        return values, on_grid

    def sample_centres(self, names: Sequence[str]) -> Floats:
        """Return the centres of a fixed random sample of the cells with data in these bands."""
        rng, kept = np.random.RandomState(0), np.empty((0, 3))  # a random key, a row, a column
        for window in self.windows():
            rows, columns = np.nonzero(self.has_data(names, window))
            cells = rows + window.rows.start, columns + window.columns.start
            kept = np.vstack([kept, np.column_stack([rng.random_sample(len(rows)), *cells])])
            if len(kept) > MOST_SAMPLED:
                kept = kept[np.argpartition(kept[:, 0], MOST_SAMPLED)[:MOST_SAMPLED]]
        if not len(kept):
            raise ValueError(f"No cell of {self.name} has data in all of {preview(names, 12)}.")
        return coordinates_at(self.transform, *(kept[kept[:, 0].argsort(), 1:].T + 0.5)).T

    def _how_to_name(self) -> str:
        return "A band is named by its description, or else after its file."


def _check_grid(
    path: Path, grid: Georeference, first: Path, first_grid: Georeference, resample: bool
) -> bool:
    """Tell whether a file is on the first one's grid; refuse it if it cannot be aligned."""
    both = f"The variables of {path.name}" if path == first else f"{path.name} and {first.name}"
    if (grid.crs is None) != (first_grid.crs is None):
        raise ValueError(f"{both} differ in their CRS: one has none. Give it one.")
    if not grid.shares_crs_with(first_grid):
        problem = "differ in their CRS"
    elif not first_grid.aligns_with(grid):
        problem = "are not on the same grid"
    else:
        return True
    if not resample:
        raise GridMismatchError(f"{both} {problem}.")
    return False

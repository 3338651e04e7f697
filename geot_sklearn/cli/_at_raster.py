"""Predicting at the cells of a raster stack, which need not fit in memory."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._parallel import with_progress
from geot_sklearn._common._types import Floats
from geot_sklearn.cli._destination import Written, shared_features
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._samples import Samples, Source, read_features
from geot_sklearn.io._names import matches
from geot_sklearn.io._rasters import (
    GEOTIFF,
    RasterStack,
    Window,
    geotiff_writer,
    is_raster_file,
    open_stack,
)
from geot_sklearn.io._writing import SUFFIXES, write_table
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.mapping._regressor import EMPTY
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations, as_locations

_PREVIEW = 500  # cells along the longer side
_MOST_ROWS = 5_000_000  # cells that may be written as a table, which is held in memory


def names_rasters(args: argparse.Namespace) -> bool:
    """Tell whether all the files of ``--at`` are rasters, by their suffixes."""
    return all(map(is_raster_file, args.at))


@contextmanager
def open_rasters(args: argparse.Namespace) -> Iterator[AtRaster]:
    """Open the rasters of ``--at``."""
    with open_stack(args.at, args.at_crs) as stack:
        yield AtRaster(stack, args)


class AtRaster:
    """Cells, with a band for each feature."""

    def __init__(self, stack: RasterStack, args: argparse.Namespace) -> None:
        suffix = args.output.suffix.lower()
        if suffix not in (*GEOTIFF, *SUFFIXES):
            raise ValueError(
                f"--output {args.output} must end in one of {', '.join([*GEOTIFF, *SUFFIXES])}."
            )
        if suffix not in GEOTIFF and math.prod(stack.shape) > _MOST_ROWS:
            raise ValueError(
                f"{stack.name} has {math.prod(stack.shape):,} cells, too many for a table. "
                "Write a .tif."
            )
        if args.at_coords:
            raise ValueError("--at-coords has no effect on a raster, which places its cells.")
        if stack.crs is None and args.crs:
            note(f"{stack.name} is taken to be in {args.crs} too; --at-crs overrides.")
            stack.crs = as_crs(args.crs)
        if stack.crs is None and suffix == ".geojson":
            raise ValueError("GeoJSON is in lon/lat, so it needs --crs. Or write a .tif.")
        self._stack, self._named, self.name, self.crs = (
            stack,
            args.features,
            stack.name,
            stack.crs,
        )
        self.supplies: Collection[str] = [
            name for name in args.features or () if matches(name, stack.names)
        ]
        self._bands: dict[str, str] = {}  # of each feature

    def features(self, source: Source) -> dict[str, pd.Series]:
        """Return the samples' own values of the bands, or else those of their cells."""
        table, names = source.table, self._stack.names
        taken = [table.names[column] for column in source.taken]
        if self._named is None:
            shared_features(source, names, self.name)
            bands = [name for name in names if not matches(name, taken)]
        else:
            bands = list(dict.fromkeys(map(self._band, self._named)))
        listed = [band for band in bands if matches(band, table.names)]
        own = read_features(source, listed)
        read, on_grid = self._at_samples(source, bands)
        if unlisted := [band for band in bands if band not in listed]:
            if not on_grid:
                raise ValueError(
                    f"No sample lies on {self.name}, so {preview(unlisted)} cannot be read for "
                    "them. Check --crs and --coords, or add those columns to the samples."
                )
            note(f"{preview(unlisted, 20)}: read from the cell in which each sample lies.")
        features = {}
        for band in bands:
            name = table.names[table.find(band, "The band")] if band in listed else band
            features[name] = own[name] if band in listed else pd.Series(read[band], table.lines)
            _compare_with_band(name, features[name], read[band])
            self._bands[name] = band
        return features

    def domain(self, samples: Samples) -> Any:
        """Return a sample of the cells that have data."""
        x, y = self._stack.some_cells(list(self._bands.values()) or self._stack.names).T
        return geopandas.GeoSeries(geopandas.points_from_xy(x, y), crs=self.crs)

    def write(self, model: MapRegressor, path: Path, model_name: str | None = None) -> Written:
        """Predict window by window, and keep every few cells for the report."""
        stack, predicted, inside = self._stack, 0, 0
        step = math.ceil(max(stack.shape) / _PREVIEW)
        few = Window(*(range(0, size, step) for size in stack.shape))
        shown = np.full((len(EMPTY), *map(len, few)), np.nan)
        windows, bands = stack.windows(), self._bands or {name: name for name in stack.names}
        with self._writer(path) as write:
            for window in with_progress(windows, len(windows), "Mapping"):
                layers = {name: stack.read(band, window) for name, band in bands.items()}
                found = model.predict_map(self._as_dataset(layers, window))
                values = np.array([found[name].values for name in EMPTY], dtype=float)
                known = ~np.isnan(values[0])
                values[:, ~known] = np.nan
                write(window, values)
                predicted, inside = (
                    predicted + known.sum(),
                    inside + found["inside"].values.sum(),
                )
                top, left = (-(-each.start // step) for each in window)
                part = values[
                    :, -window.rows.start % step :: step, -window.columns.start % step :: step
                ]
                shown[:, top : top + part.shape[1], left : left + part.shape[2]] = part
        small = self._as_dataset(dict(zip(EMPTY, shown, strict=True)), few)
        return Written(int(predicted), int(inside), small)

    def _band(self, name: str) -> str:
        names = self._stack.names
        if len(found := matches(name, names)) != 1:
            raise ValueError(
                f"--features has {name!r}, but {self.name} has no one band of that name. Its "
                f"bands are {preview(names, 20)}."
            )
        return names[found[0]]

    def _at_samples(self, source: Source, bands: list[str]) -> tuple[dict[str, Floats], bool]:
        """Return the bands' values for each row of the samples, and if any is on the grid."""
        geometry = source.places.geometry
        placed = ~(geometry.isna() | geometry.is_empty)
        at = as_locations(geometry[placed], name=source.table.name)
        at = at.like(Locations(np.zeros((1, 2)), self.crs), source.table.name)
        found, on_grid = self._stack.sample(bands, at)
        values = {band: np.full(len(geometry), np.nan) for band in bands}
        for band in bands:
            values[band][placed] = found[band]
        return values, bool(on_grid.any())

    def _centres(self, window: Window) -> tuple[Floats, Floats]:
        return self._stack.centres(np.array(window.rows)[:, None], np.array(window.columns))

    def _as_dataset(self, layers: dict[str, Floats], window: Window) -> Any:
        import xarray

        dims = (
            "grid row",
            "grid column",
        )  # with two-dimensional x and y, the grid may be turned
        coords = {
            f"cell {axis}": (dims, centres, {"axis": axis})
            for axis, centres in zip("XY", self._centres(window), strict=True)
        }
        variables = {name: (dims, values) for name, values in layers.items()}
        return xarray.Dataset(variables, coords, {} if self.crs is None else {"crs": self.crs})

    @contextmanager
    def _writer(self, path: Path) -> Iterator[Callable[[Window, Floats], None]]:
        if path.suffix.lower() in GEOTIFF:
            with geotiff_writer(path, self._stack, list(EMPTY)) as write:
                yield write
            return
        parts = []

        def collect(window: Window, values: Floats) -> None:
            parts.append(np.array([*self._centres(window), *values])[:, ~np.isnan(values[0])])

        yield collect
        cells = pd.DataFrame(np.hstack(parts).T, columns=["x", "y", *EMPTY])
        points = geopandas.points_from_xy(cells["x"], cells["y"], crs=self.crs)
        table = geopandas.GeoDataFrame(cells.astype({"inside": "int8"}), geometry=points)
        write_table(table, path, layer="map")


def _compare_with_band(name: str, own: pd.Series, cells: Floats) -> None:
    """Refuse text where the band has numbers, and note numbers that seem to be other ones."""
    if own.dtype.kind != "f":
        raise ValueError(
            f"The samples' column {name!r} holds text or dates, but its band holds numbers. "
            "Remove the column, so that the band is read instead; name codes in --categorical."
        )
    apart = (own - cells).abs().mean()
    if apart > 0.5 * own.std():
        note(
            f"The samples' {name!r} differs from its band by {apart:.3g} on average, where its "
            f"standard deviation is {own.std():.3g}. Are both in the same unit?"
        )

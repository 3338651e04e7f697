"""The flags and messages of ``predict`` for places that are the cells of rasters."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn._rasters import FileStack, GridMismatchError, is_raster_file, open_stack
from geot_sklearn._rasters._stack import describe_fills
from geot_sklearn.cli._destination import Written, shared_features
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._samples import Samples, Source, read_features
from geot_sklearn.io._band_names import BandNames
from geot_sklearn.io._messages import option
from geot_sklearn.io._names import matches
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.mapping._streaming import check_format, stream_map
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations, as_locations

_RESAMPLING = {
    "nearest": "from the nearest cell",
    "average": "as the mean of the finer cells",
    "bilinear": "by bilinear interpolation",
}


def names_rasters(args: argparse.Namespace) -> bool:
    """Tell whether all the files of ``--at`` are rasters, by their suffixes."""
    return all(map(is_raster_file, args.at))


@contextmanager
def open_rasters(args: argparse.Namespace) -> Iterator[AtRaster]:
    """Open the rasters of ``--at``."""
    try:
        with open_stack(args.at, args.at_crs, args.dialect.missing, args.resample) as stack:
            yield AtRaster(stack, args)
    except GridMismatchError as error:
        raise ValueError(f"{error} Give --resample to align them to the first.") from None


class AtRaster:
    """Cells, with a band for each feature."""

    def __init__(self, stack: FileStack, args: argparse.Namespace) -> None:
        if args.at_coords:
            raise ValueError("--at-coords has no effect on a raster, which places its cells.")
        if stack.crs is None and args.crs:
            note(f"{stack.name} is taken to be in {args.crs} too; --at-crs overrides.")
            stack.crs = as_crs(args.crs)
        check_format(stack, args.output, "--output")
        self._stack, self._args, self.name, self.crs = stack, args, stack.name, stack.crs
        self.supplies: Collection[str] = [
            name for name in args.features or () if matches(name, list(stack.bands))
        ]
        self._bands: dict[str, str] = {}  # of each feature
        self._target: str = args.target

    def features(self, source: Source) -> dict[str, pd.Series]:
        """Return the samples' own values of the bands, or else those of their cells."""
        table = source.table
        self._target = table.names[source.target]
        columns = self._choose_bands(source)
        self._bands = {column or band: band for band, column in columns.items()}
        self._select_bands()
        own = read_features(source, [column for column in columns.values() if column])
        cells, on_grid = self._at_samples(source, list(columns))
        if unlisted := [band for band, column in columns.items() if not column]:
            if not on_grid:
                raise ValueError(
                    f"No sample lies on {self.name}, so {preview(unlisted)} cannot be read for "
                    "them. Check --crs and --coords, or add those columns to the samples."
                )
            note(f"{preview(unlisted, 20)}: read from the cell in which each sample lies.")
        features = {}
        for name, band in self._bands.items():
            features[name] = own[name] if columns[band] else pd.Series(cells[band], table.lines)
            _compare_with_band(name, features[name], cells[band])
        return features

    def domain(self, samples: Samples) -> Any:
        """Return a sample of the cells that have data, and note any that may be gaps."""
        if samples.positive is not None:
            self._target = f"{samples.y.name} == {samples.positive}"
        bands = list(self._bands.values()) or self._stack.names
        x, y = self._stack.sample_centres(bands).T  # which reads every cell
        for band in bands:
            if fills := self._stack.bands[band].likely_fills():
                advice = " ".join(option("missing", fill) for fill in fills)
                found = describe_fills(f"The band {band!r}", fills)
                note(f"{found} If that marks a gap, pass {advice}.")
        return geopandas.GeoSeries(geopandas.points_from_xy(x, y), crs=self.crs)

    def write(self, model: MapRegressor, path: Path, model_name: str | None = None) -> Written:
        """Predict every cell, and write the map."""
        found = stream_map(model, self._stack, self._bands, path, self._target, model_name)
        return Written(found.predicted, found.inside, found.thumbnail)

    def _choose_bands(self, source: Source) -> dict[str, str | None]:
        """Return the bands that are features, each with the samples' column for it, if any."""
        table, stack = source.table, self._stack
        columns = BandNames(list(stack.bands), table.names)
        if self._args.features is not None:
            bands = map(self._named_band, self._args.features)
            return {band: columns.name_of(band) for band in bands}
        found = {band: columns.name_of(band) for band in stack.names}
        shared_features(source, list(filter(None, found.values())), self.name)  # for its note
        taken = [table.names[column] for column in source.taken]
        if unused := [band for band, column in found.items() if column in taken]:
            note(
                "Not used as features, as they have the name of the target, the weight or a "
                f"coordinate: the bands {preview(unused)}. Rename a band to use it."
            )
        return {band: column for band, column in found.items() if band not in unused}

    def _named_band(self, name: str) -> str:
        bands = list(self._stack.bands)
        pairs = BandNames(bands, [name])
        if found := [band for band in bands if pairs.name_of(band)]:
            return found[0]
        raise ValueError(
            f"--features has {name!r}, but {self.name} has no band of that name. Its bands are "
            f"{preview(bands, 20)}."
        )

    def _select_bands(self) -> None:
        """Tell the stack how its bands are used, and the user what follows from that."""
        stack, features, bands = self._stack, list(self._bands), list(self._bands.values())
        codes = [bands[k] for name in self._args.categorical for k in matches(name, features)]
        stack.select(bands, codes)
        for band in stack.masks(bands):
            note(
                f"The band {band!r} is tagged as transparency, so cells where it is 0 stay "
                "empty, and it is no feature. If it holds data, such as infrared, list it "
                "with the other bands in --features."
            )
        for band in bands:
            if stack.file_bands[band].has_colour_table and band not in codes:
                note(
                    f"The band {band!r} has a colour table, but is used as a quantity. If its "
                    "numbers are class codes, name it in --categorical."
                )
        resampled = stack.resampled(bands)
        for method, how in _RESAMPLING.items():
            if these := [band for band, used in resampled.items() if used == method]:
                note(f"{preview(these, 20)}: resampled {how}.")

    def _at_samples(self, source: Source, bands: list[str]) -> tuple[dict[str, Floats], bool]:
        """Return the bands' values for each row of the samples, and if any is on the grid."""
        geometry = source.places.geometry
        placed = ~(geometry.isna() | geometry.is_empty)
        at = as_locations(geometry[placed], name=source.table.name)
        at = at.like(Locations(np.zeros((1, 2)), self.crs), source.table.name)
        found, on_grid = self._stack.values_at(bands, at.coords)
        values = {band: np.full(len(geometry), np.nan) for band in bands}
        for band in bands:
            values[band][placed] = found[band]
        return values, bool(on_grid.any())


def _compare_with_band(name: str, own: pd.Series, cells: Floats) -> None:
    """Refuse a column of text, and note one whose numbers are far from those of its band."""
    if own.dtype.kind != "f":
        raise ValueError(
            f"The samples' column {name!r} holds text or dates, but its band holds numbers. "
            "Remove the column, so that the band is read instead. If the band's numbers are "
            "class codes, name it in --categorical."
        )
    apart = (own - cells).abs().mean()
    if apart > 0.5 * own.std():
        note(
            f"The samples' {name!r} differs from its band by {apart:.3g} on average, where its "
            f"standard deviation is {own.std():.3g}. Are both in the same unit?"
        )

"""Predicting at the rows of a table or a GIS layer."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._rasters._formats import RASTER_SUFFIXES
from geot_sklearn._rasters._geotiff import GEOTIFF_SUFFIXES
from geot_sklearn.cli._destination import Written, shared_features
from geot_sklearn.cli._samples import Samples, Source, read_features
from geot_sklearn.io._columns import complete_rows, respell
from geot_sklearn.io._files import open_second_table
from geot_sklearn.io._names import matches
from geot_sklearn.io._own_columns import OwnColumns
from geot_sklearn.io._places import find_places
from geot_sklearn.io._writing import OUR_LAYERS, SUFFIXES
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.space._locations import as_locations

_MAX_DOMAIN_PLACES = 10_000  # places that the folds are matched to


class AtTable:
    """Places in a file. The map keeps all its rows and columns."""

    supplies: Collection[str] = ()

    def __init__(self, path: Path, args: argparse.Namespace) -> None:
        self._named = args.features
        wanted = [*(args.at_coords or ()), *(args.features or ())]
        dialect = replace(args.dialect, coords=tuple(args.at_coords or args.coords or ()))
        self._table = table = open_second_table(path, dialect, wanted)
        _check_suffix(args.output, path)
        coords = args.at_coords
        if (
            not coords
            and args.coords
            and all(matches(each, table.names) for each in args.coords)
        ):
            coords = args.coords
        table.assumed_crs = args.crs
        self._places = find_places(table, coords, args.at_crs)
        self.name, self.crs = table.name, self._places.geometry.crs
        if self.crs is None and args.output.suffix.lower() == ".geojson":
            raise ValueError("GeoJSON is in lon/lat, so it needs --crs. Or write a .gpkg.")
        self._output = OwnColumns(table, self._places, args.output, OUR_LAYERS["map"])

    def features(self, source: Source) -> dict[str, pd.Series]:
        """Return the samples' values of the features that the places have too."""
        named = self._named
        if named is None:
            named = shared_features(source, self._table.names, self.name)
        return read_features(source, named)

    def domain(self, samples: Samples) -> Any:
        """Read the features as the samples' were read; return the complete rows' places."""
        table, geometry = self._table, self._places.geometry
        values = {name: self._read(name, column) for name, column in samples.features.items()}
        needed = {repr(name): each for name, each in values.items()} | {
            "the location": geometry
        }
        self._complete = complete_rows(table, needed)
        self._features = pd.DataFrame(values, table.lines).reset_index(drop=True)[
            self._complete
        ]
        self._locations = at = as_locations(geometry[self._complete], name=self.name)
        places = at.distinct()[0]
        x, y = places.coords[:: 1 + len(places) // _MAX_DOMAIN_PLACES].T
        return geopandas.GeoSeries(geopandas.points_from_xy(x, y), crs=self.crs)

    def write(self, model: MapRegressor, path: Path, model_name: str | None = None) -> Written:
        """Add the map's columns to the places'; they stay empty in an incomplete row."""
        found = model.predict_map(self._features, self._locations)
        added = found.astype({"inside": "Int8"}).reindex(range(len(self._table)))
        self._output.write(added, layer="map")
        geometry = self._places.geometry
        shown = geopandas.GeoDataFrame(found, geometry=geometry[self._complete])
        return Written(len(found), int(found["inside"].sum()), shown)

    def _read(self, name: Any, sampled: pd.Series) -> pd.Series:
        table = self._table
        column = table.find(name, "The feature")
        if sampled.dtype.kind == "M":
            return pd.to_datetime(table.dates(column), utc=True)
        known = getattr(sampled.dtype, "categories", None)
        if known is None or known.dtype.kind == "f":
            return pd.Series(table.numbers(column), table.lines)
        labels = respell(table.labels(column), known)
        if not labels.isin(known).any():
            raise ValueError(
                f"{table.where(column)} has none of the samples' categories, {preview(known)}."
            )
        return labels


def _check_suffix(output: Path, places: Path) -> None:
    suffix, tables = output.suffix.lower(), ", ".join(SUFFIXES)
    if suffix in GEOTIFF_SUFFIXES:
        raise ValueError(
            f"--at {places} is not in a raster format that is read "
            f"({', '.join(RASTER_SUFFIXES)}), and a GeoTIFF needs rasters for --at. Convert "
            f"it, or give --output one of {tables}."
        )
    if suffix not in SUFFIXES:
        raise ValueError(f"--output {output} must end in one of {tables}.")

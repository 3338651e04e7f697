"""Data sets with one row for each location."""

from __future__ import annotations

import importlib.util
import io
from pathlib import Path
from typing import Any, Literal, TypeAlias, overload
from zipfile import ZipFile

import pandas as pd
from sklearn.utils import Bunch

from geot_sklearn.datasets._files import fetch, fetch_all

_Pair: TypeAlias = tuple[pd.DataFrame, pd.Series]


@overload
def load_georgia(*, return_X_y: Literal[False] = False) -> Bunch: ...
@overload
def load_georgia(*, return_X_y: Literal[True]) -> _Pair: ...
def load_georgia(*, return_X_y: bool = False) -> Bunch | _Pair:
    """Load the share of graduates in Georgia's 159 counties in 1990, offline.

    This is the example of Fotheringham, Brunsdon and Charlton (2002), read from the
    files that libpysal installs.

    Parameters
    ----------
    return_X_y : bool, default False
        Return ``(data, target)`` instead.

    Returns
    -------
    Bunch
        ``data`` (X, Y, PctRural, PctPov, PctBlack), ``target`` (PctBach), ``coords``
        (the names of the coordinate columns), ``crs``, ``feature_names``, and
        ``frame``, a GeoDataFrame with all columns and the counties' polygons.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> georgia = load_georgia()
    >>> georgia.data.shape, georgia.coords
    ((159, 5), ['X', 'Y'])
    """
    import geopandas

    # Importing libpysal.examples would take seconds, and may look for a network.
    spec: Any = importlib.util.find_spec("libpysal")
    frame = geopandas.read_file(Path(spec.origin).parent / "examples/georgia/G_utm.shp")
    crs = "EPSG:26916"  # the file names none; its lon/lat columns show UTM zone 16
    frame = frame.set_crs(crs).astype({"X": float, "Y": float})
    features = ["PctRural", "PctPov", "PctBlack"]
    return _bunch(frame, ["X", "Y"], features, "PctBach", crs, return_X_y)


@overload
def fetch_mortality(*, return_X_y: Literal[False] = False, download: bool = True) -> Bunch: ...
@overload
def fetch_mortality(*, return_X_y: Literal[True], download: bool = True) -> _Pair: ...
def fetch_mortality(*, return_X_y: bool = False, download: bool = True) -> Bunch | _Pair:
    """Load lung and bronchus cancer mortality in 666 counties of the eastern US.

    The data of the paper's regression study, compiled by Zia Ahmed. The target is
    deaths per 100,000 people.

    Parameters
    ----------
    return_X_y : bool, default False
        Return ``(data, target)`` instead.
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``data`` (x, y, POV, SMOK, PM25, NO2, SO2), ``target`` (Rate), ``coords``,
        ``crs``, ``feature_names``, and ``frame``, a GeoDataFrame that adds the FIPS
        code, the names and the polygon of each county.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_mortality
    >>> fetch_mortality().data.shape
    (666, 7)
    """
    import geopandas

    files = fetch_all("mortality", download)
    table = pd.read_csv(files.pop("atlantic.csv"))
    # The parts of the shapefile may lie in different folders.
    archive = io.BytesIO()
    with ZipFile(archive, "w") as parts:
        for name, path in files.items():
            parts.writestr(name, path.read_bytes())
    counties = geopandas.read_file(archive.getvalue())[["FIPS", "STATE", "COUNTY", "geometry"]]
    crs = "EPSG:5070"
    frame = geopandas.GeoDataFrame(table.merge(counties.astype({"FIPS": int}), "left", "FIPS"))
    features = ["POV", "SMOK", "PM25", "NO2", "SO2"]
    frame = frame.set_crs(crs, allow_override=True)
    return _bunch(frame, ["x", "y"], features, "Rate", crs, return_X_y)


@overload
def fetch_california(*, return_X_y: Literal[False] = False, download: bool = True) -> Bunch: ...
@overload
def fetch_california(*, return_X_y: Literal[True], download: bool = True) -> _Pair: ...
def fetch_california(*, return_X_y: bool = False, download: bool = True) -> Bunch | _Pair:
    """Load house values in the 20,640 block groups of California's 1990 census.

    Only 12,590 of the locations are distinct.

    Parameters
    ----------
    return_X_y : bool, default False
        Return ``(data, target)`` instead.
    download : bool, default True
        Whether to download a file that is neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``data`` (longitude, latitude and the five complete numeric columns),
        ``target`` (median_house_value, in dollars), ``coords``, ``crs``,
        ``feature_names``, and ``frame``, a GeoDataFrame of points that adds
        total_bedrooms, which has 207 empty cells, and the text column ocean_proximity.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_california
    >>> fetch_california().data.shape
    (20640, 7)
    """
    import geopandas

    table = pd.read_csv(fetch("california/housing.csv", download))
    coords, crs = ["longitude", "latitude"], "EPSG:4326"
    points = geopandas.points_from_xy(table["longitude"], table["latitude"], crs=crs)
    features = [
        "housing_median_age",
        "total_rooms",
        "population",
        "households",
        "median_income",
    ]
    frame = geopandas.GeoDataFrame(table, geometry=points)
    return _bunch(frame, coords, features, "median_house_value", crs, return_X_y)


def _bunch(
    frame: Any, coords: list[str], features: list[str], target: str, crs: str, return_X_y: bool
) -> Any:
    data, values = pd.DataFrame(frame[coords + features]), frame[target].astype(float)
    if return_X_y:
        return data, values
    return Bunch(
        data=data, target=values, coords=coords, crs=crs, feature_names=features, frame=frame
    )

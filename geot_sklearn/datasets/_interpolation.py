"""Benchmarks for interpolation, each with a fixed training set and test set."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from geot_sklearn._common._checks import check_choice
from geot_sklearn.datasets._files import fetch, read_r_objects


def fetch_interpolation(
    name: Literal["sic97", "sic2004", "walker"], *, download: bool = True
) -> Bunch:
    """Load one of three small interpolation benchmarks, as R's gstat package has them.

    Parameters
    ----------
    name : {"sic97", "sic2004", "walker"}
        "sic97" is a day's rainfall in Switzerland, at 100 training and 367 test
        stations. Its one feature is the elevation of the grid cell that holds the
        station. "sic2004" is the gamma dose rate in Germany, at 200 training and 808
        test stations. "walker" is the variable V of the Walker Lake data, at 470
        clustered samples; the test set is the whole grid of 78,000 cells.
    download : bool, default True
        Whether to download a file that is neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``data`` (x, y and any feature) and ``target`` to train on, ``test_data`` and
        ``test_target`` to test on, ``coords`` (the names of the coordinate columns),
        ``feature_names``, and ``crs``. The coordinates are planar and the files name
        no reference system, so ``crs`` is None.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_interpolation
    >>> rain = fetch_interpolation("sic97")
    >>> rain.data.shape, rain.test_data.shape, rain.feature_names
    ((100, 3), (367, 3), ['elevation'])
    """
    check_choice(name, "name", ("sic97", "sic2004", "walker"))
    objects = read_r_objects(fetch(f"interpolation/{name}.rda", download))
    features = []
    if name == "sic97":
        target, features = "rainfall", ["elevation"]
        train, test = _sp_points(objects["sic_obs"]), _sp_points(objects["sic_full"])
        test = test[~test["ID"].isin(train["ID"])]
        terrain = objects["demstd"]
        train = train.assign(elevation=_cell_values(terrain, "band1", train))
        test = test.assign(elevation=_cell_values(terrain, "band1", test))
    elif name == "sic2004":
        target, train, test = "dayx", objects["sic.val"], objects["sic.test"]
    else:
        target = "V"
        train, test = _sp_points(objects["walker"]), _sp_cells(objects["walker.exh"])
    return _benchmark(train, test, ["x", "y"], features, target, crs=None)


def fetch_satellite(*, download: bool = True) -> Bunch:
    """Load land surface temperatures from MODIS, a large interpolation benchmark.

    These are the data of the competition of Heaton et al. (2019): 105,569 cells to
    train on and 42,740 to test on. The test cells lie in large gaps.

    Parameters
    ----------
    download : bool, default True
        Whether to download a file that is neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``data`` (longitude, latitude) and ``target`` (temperature) to train on,
        ``test_data`` and ``test_target`` to test on, ``coords``, ``crs``, and
        ``feature_names``, which is empty.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_satellite
    >>> cells = fetch_satellite()
    >>> cells.data.shape, cells.test_data.shape
    ((105569, 2), (42740, 2))
    """
    objects = read_r_objects(fetch("satellite/AllSatelliteTemps.RData", download))
    names = {"Lon": "longitude", "Lat": "latitude", "TrueTemp": "temperature"}
    cells = objects["all.sat.temps"].rename(columns=names).dropna(subset="temperature")
    hidden = cells["MaskTemp"].isna()
    coords = ["longitude", "latitude"]
    return _benchmark(cells[~hidden], cells[hidden], coords, [], "temperature", "EPSG:4326")


def _sp_points(points: Any) -> pd.DataFrame:
    """Return a SpatialPointsDataFrame of R's sp package as a table with x and y."""
    x, y = np.asarray(points.coords).T
    return points.data.assign(x=x, y=y)


def _sp_axes(raster: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the cell centres of a SpatialGridDataFrame: west to east, and north to south."""
    grid = vars(raster.grid)
    first, size, count = (
        np.asarray(grid[key]) for key in ("cellcentre.offset", "cellsize", "cells.dim")
    )
    x, y = (first[axis] + size[axis] * np.arange(count[axis]) for axis in (0, 1))
    return x, y[::-1]


def _sp_cells(raster: Any) -> pd.DataFrame:
    """Return a SpatialGridDataFrame as a table with x and y."""
    x, y = np.meshgrid(*_sp_axes(raster))
    return raster.data.assign(x=x.ravel(), y=y.ravel())


def _cell_values(raster: Any, band: str, points: pd.DataFrame) -> np.ndarray:
    """Return a SpatialGridDataFrame's value in the cell that holds each point."""
    x, y = _sp_axes(raster)
    columns = np.abs(points[["x"]].to_numpy() - x).argmin(axis=1)
    rows = np.abs(points[["y"]].to_numpy() - y).argmin(axis=1)
    return raster.data[band].to_numpy(float).reshape(len(y), len(x))[rows, columns]


def _benchmark(
    train: pd.DataFrame,
    test: pd.DataFrame,
    coords: list[str],
    features: list[str],
    target: str,
    crs: str | None,
) -> Bunch:
    columns = coords + features
    train, test = (
        table.rename(columns=str)[[*columns, target]].astype(float) for table in (train, test)
    )
    # The test rows are numbered on from the training rows, so that no label names two places.
    train.index = pd.RangeIndex(len(train))
    test.index = pd.RangeIndex(len(train), len(train) + len(test))
    return Bunch(
        data=train[columns],
        target=train[target],
        test_data=test[columns],
        test_target=test[target],
        coords=coords,
        crs=crs,
        feature_names=features,
    )

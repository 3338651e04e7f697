"""Small raster files, and a model whose map is known."""

from functools import cache

import numpy as np
import pandas as pd
import rasterio
from rasterio.enums import ColorInterp
from rasterio.transform import Affine
from sklearn.linear_model import LinearRegression

from geot_sklearn._rasters import Window, open_stack
from geot_sklearn.mapping import MapRegressor

CRS, WEST, NORTH = "EPSG:32632", 500_000, 5_004_000
GRID = Affine(100, 0, WEST, 0, -100, NORTH)
SLOPES = {"height": 2.0, "rain": -3.0, "slope": 0.5}


def write_raster(path, bands, described=True, mask=None, alpha=None, colours=None, **options):
    """Write a dict of arrays. ``alpha`` is the number of the band that is tagged so."""
    profile = {"crs": CRS, "transform": GRID, "dtype": "float32", "driver": "GTiff"} | options
    packing = {key: profile.pop(key) for key in ("scales", "offsets") if key in profile}
    height, width = np.shape(next(iter(bands.values())))
    with rasterio.open(
        path, "w", height=height, width=width, count=len(bands), **profile
    ) as file:
        if alpha:
            tags = [ColorInterp.gray, *[ColorInterp.undefined] * (len(bands) - 1)]
            tags[alpha - 1] = ColorInterp.alpha
            file.colorinterp = tags
        if colours:
            file.write_colormap(1, colours)
        file.write(np.array(list(bands.values())).astype(profile["dtype"]))
        if described:
            file.descriptions = tuple(bands)
        for key, values in packing.items():
            setattr(file, key, values)
        if mask is not None:
            file.write_mask(mask)
    return path


def read_stack(*paths, categorical=(), **options):
    """Return every data band, read window by window."""
    with open_stack(paths, **options) as stack:
        stack.select(stack.names, categorical)
        found = {name: np.empty(stack.shape) for name in stack.names}
        for window in stack.windows():
            for name, values in found.items():
                values[window] = stack.bands[name].read(window)
        return found


def whole(stack):
    return Window(*(slice(0, size) for size in stack.shape))


def read_map(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read(), strict=True))


@cache
def linear_model(*features):
    """Return a model that predicts `truth`."""
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 50, (30, len(features))))
    X.columns = list(features)
    y = pd.Series(truth(dict(X.items())), name="carbon")
    return MapRegressor(LinearRegression(), cv=2, random_state=0).fit(X, y)


def truth(bands):
    return sum(SLOPES[name] * values for name, values in bands.items())

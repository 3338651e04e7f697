import numpy as np
import pandas as pd
import pytest
import xarray

CRS, WEST, SOUTH = "EPSG:32632", 500_000, 5_000_000


def features_at(x, y):
    east, north = (x - WEST) / 1000, (y - SOUTH) / 1000
    return {"height": np.sin(east / 2) + north / 4, "rain": np.cos(north) + east / 9}


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(0, 6000, (90, 2)), rng.permutation(90) + 7, ["x", "y"])
    X += [WEST, SOUTH]
    X = X.assign(**features_at(X.x, X.y))
    return X, 10 + 3 * X.height - 2 * X.rain + np.sin(X.x / 900) + rng.normal(0, 0.2, 90)


@pytest.fixture
def raster():
    """7 × 11 cells, which reach beyond the samples; one has no rain."""
    x, y = WEST + 500 + 1000 * np.arange(11), SOUTH + 1000 + 2000 * np.arange(7)[::-1]
    layers = features_at(*np.meshgrid(x, y))
    layers["rain"][5, 3] = np.nan
    layers = {name: (("y", "x"), values) for name, values in layers.items()}
    return xarray.Dataset(layers, {"x": x, "y": y}, {"crs": CRS})

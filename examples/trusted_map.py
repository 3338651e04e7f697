"""
From clustered samples to a map
===============================

Soil samples were taken around thirty farms in the lowlands, and we want a map of the whole
district, hills included. The field is simulated, so at the end we can hold the map, its
intervals and its area of applicability against the truth.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray
from scipy.ndimage import gaussian_filter

from geot_sklearn import compare_models
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.model_selection import KNNDMKFold
from geot_sklearn.models import ForestRegressor, LinearRegressor, SARRegressor
from geot_sklearn.plotting import plot_map

rng, SIZE, CRS = np.random.default_rng(1), 100, "EPSG:32632"


def smooth(cells):
    values = gaussian_filter(rng.normal(size=(SIZE, SIZE)), cells)
    return xarray.DataArray((values - values.mean()) / values.std(), dims=("y", "x"))


axes = {"x": 500_000 + 200 * np.arange(SIZE), "y": 5_000_000 + 200 * np.arange(SIZE)}
raster = xarray.Dataset({"height": smooth(12), "wetness": smooth(4)}, axes, {"crs": CRS})
truth = 20 + 3 * raster.height + 2 * raster.wetness**2 + smooth(6) + 0.5 * smooth(0)

lowland = np.argwhere(raster.height.values < 0.3)
farms = lowland[rng.choice(len(lowland), 30)]
cells = (farms.repeat(12, axis=0) + rng.normal(0, 1.5, (360, 2))).round().clip(0, SIZE - 1)
cells = np.unique(cells.astype(int), axis=0)
at = {dim: xarray.DataArray(index) for dim, index in zip("yx", cells.T, strict=True)}
X = raster.isel(at).to_dataframe()[["x", "y", "height", "wetness"]]
y = truth.isel(at).to_series().rename("carbon")
where = {"coords": ["x", "y"], "crs": CRS}

# %%
# Choose on folds that resemble the task
# --------------------------------------
# Random folds would test each sample beside its own farm's others. kNNDM keeps test rows
# as far from the training rows as the raster's cells are.

matched = KNNDMKFold(raster, 10)
models = {
    "LR": LinearRegressor(),
    "SAR": SARRegressor(),
    "RF": ForestRegressor(n_estimators=50, random_state=0),
}
comparison = compare_models(models, X, y, **where, cv=matched, random_state=0)
print(comparison.verdict())
chosen = models[comparison.recommend()]

# %%
# Calibrate, map, and check
# -------------------------
# Random folds test only short distances, so they vouch for little more than the farms.
# Outside the area neither kind of interval holds: the forest has never seen a hill.

maps, checks = {}, {}
for name, cv in {"kNNDM": matched, "random": 10}.items():
    model = MapRegressor(chosen, **where, cv=cv, weights="importance", random_state=0)
    maps[name] = found = model.fit(X, y).predict_map(raster)
    covered = (found.lower <= truth) & (truth <= found.upper)
    checks[name] = {
        "share inside": float(found.inside.mean()),
        "covered inside": float(covered.where(found.inside).mean()),
        "covered outside": float(covered.where(~found.inside).mean()),
    }
checks = pd.DataFrame(checks).T
print(checks.round(2))

figure, panels = plt.subplots(1, 3, figsize=(13, 4.4), layout="constrained")
plot_map(maps["kNNDM"], label="Carbon", ax=panels[0]).set_title("Predicted")
plot_map(maps["kNNDM"], show="width", samples=X[["x", "y"]], ax=panels[1])
panels[1].set_title("The 90% interval")
plot_map(maps["kNNDM"].assign(prediction=truth), label="Carbon", ax=panels[2])
panels[2].set_title("The truth")
for ax in (panels[0], panels[2]):
    ax.collections[0].set_clim(10, 35)
figure.savefig("trusted_map.png", dpi=130)

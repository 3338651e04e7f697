"""
20,640 block groups in California
=================================

The same calls work at map scale, and in lon/lat: distances are great-circle, and the
solver changes to its sparse form by itself. The errors are still exact. The ranking scores
each fold on its own, while the maps show the errors of all folds together.
"""

import matplotlib.pyplot as plt

from geot_sklearn import compare_models
from geot_sklearn.datasets import fetch_california
from geot_sklearn.model_selection import SpatialBlockKFold
from geot_sklearn.models import GWRRegressor, LinearRegressor, SARRegressor
from geot_sklearn.plotting import plot_transport

california = fetch_california()
models = {"LR": LinearRegressor(), "SAR": SARRegressor(), "GWR": GWRRegressor(bandwidth=400)}
comparison = compare_models(
    models,
    california.data,
    california.target / 1000,
    coords=california.coords,
    crs=california.crs,
    cv=SpatialBlockKFold(5, block_size=10_000),
    normalize="mass",  # how far a dollar of value must move, on average
)
print(comparison)

# %%
# Without space, a model overrates the inland and underrates the coast, and its errors
# must travel far to cancel.

figure, axes = plt.subplots(1, 2, figsize=(12, 5.8), layout="constrained")
for name, ax in zip(("LR", "GWR"), axes, strict=True):
    plot_transport(comparison.transports[name], limit=200, ax=ax).set_title(
        f"{name}, in $1,000"
    )
figure.savefig("california_housing.png", dpi=130)

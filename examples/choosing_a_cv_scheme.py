"""
Choosing a CV scheme
====================

On a simulated field we know a model's true error over the whole map, so we can see which
cross-validation estimates it best. The answer depends on how the samples were taken.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

from geot_sklearn.model_selection import KNNDMKFold, SpatialBlockKFold, fold_distances
from geot_sklearn.plotting import plot_distances, plot_folds

area, xy = shapely.box(0, 0, 99, 99), [0, 1]
cells = np.array(list(np.ndindex(100, 100)))
schemes = {
    "Random": KFold(10, shuffle=True, random_state=0),
    "Blocks": SpatialBlockKFold(10, block_size=20, coords=xy),
    "kNNDM": KNNDMKFold(area, 10, coords=xy),
}
model = KNeighborsRegressor(5, weights="distance")


def sample(design, rng):
    """Return the cells at which 300 samples are taken."""
    if design == "Spread out":
        return cells[rng.choice(len(cells), 300, replace=False)]
    centres = rng.uniform(5, 95, (20, 2)).repeat(15, axis=0)
    return np.unique(rng.normal(centres, 2.5).round().clip(0, 99).astype(int), axis=0)


records = []
for seed in range(8):
    rng = np.random.default_rng(seed)
    field = gaussian_filter(rng.normal(size=(100, 100)), 6, mode="wrap")
    field = field / field.std() + rng.normal(0, 0.2, field.shape)
    for design in ("Spread out", "Clustered"):
        X = sample(design, rng)
        y = field[tuple(X.T)]
        truth = root_mean_squared_error(field.ravel(), model.fit(X, y).predict(cells))
        for name, cv in schemes.items():
            estimate = root_mean_squared_error(y, cross_val_predict(model, X, y, cv=cv))
            records.append((design, name, estimate / truth))

ratios = pd.DataFrame(records, columns=["samples", "scheme", "ratio"])
ratios = ratios.pivot_table("ratio", "samples", "scheme", sort=False)
print("Estimated RMSE over true map RMSE, mean of 8 fields; 1 is right\n", ratios.round(2))

# %%
# Random folds flatter a model on clustered samples, and blocks slander it on spread ones.
# The distances show why: a scheme is right where C, its test-to-training distances,
# follows A, those of the real task. Here are the last clustered samples.

figure, axes = plt.subplots(2, 3, figsize=(13, 8), layout="constrained")
for (name, cv), (top, bottom) in zip(schemes.items(), axes.T, strict=True):
    plot_folds(cv.split(X), X, ax=top).set_title(name)
    plot_distances(fold_distances(cv, X, domain=area, coords=xy), ax=bottom)
figure.savefig("choosing_a_cv_scheme.png", dpi=110)

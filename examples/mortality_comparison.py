"""
The paper's mortality study
===========================

Five models predict deaths from lung and bronchus cancer in 666 US counties. First we
recompute the paper's table by the protocol that produced it, which differs from the
paper's text (see :doc:`../paper`). Then we run the comparison as it should be run,
with six more models, among them kriging and a forest with kriged residuals (RFK). That
takes minutes; ``--quick`` makes do with three folds.
"""

import sys
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geot_sklearn import compare_models, hotspot_transport
from geot_sklearn.datasets import fetch_mortality, load_paper_results
from geot_sklearn.model_selection import SpatialBlockKFold, compare_predictions
from geot_sklearn.models import (
    ForestRegressor,
    GWRRegressor,
    KrigingRegressor,
    LinearRegressor,
    MGWRRegressor,
    RegressionKriging,
    SARRegressor,
    SEMRegressor,
    SLXRegressor,
)
from geot_sklearn.plotting import plot_residuals, plot_transport, plot_values

mortality = fetch_mortality()
counties, y, xy = mortality.frame, mortality.target, mortality.coords
where = {"coords": xy, "crs": mortality.crs}

# %%
# The published protocol
# ----------------------
# One generator drew the folds and seeded the forests, after two other data sets had
# used it. There are five folds, and the county's FIPS code is a feature.

rng = np.random.RandomState(42)
for size in (153, 227):
    rng.permutation(size)
    rng.randint(2**31 - 1, size=500)
    for _ in range(9_990):
        rng.permutation(size)
order = rng.permutation(len(y))
tests = np.split(order, [133, 266, 399, 532])
X_published = pd.DataFrame(counties[[*xy, "FIPS", *mortality.feature_names]])


def inverse_distance(coords, neighbor_coords, band):
    distance = cdist(coords, neighbor_coords)
    inside = (distance > 0) & (distance <= band)
    return np.divide(1, distance, out=np.zeros_like(distance), where=inside)


published_models = {
    "GWR": GWRRegressor(xy, kernel="exponential", fixed=True, search="mgwr"),
    "RF": ForestRegressor(xy, max_depth=30, random_state=rng),
    "LR": LinearRegressor(xy),
    "SLX": SLXRegressor(xy, neighbors=20, decay=1, context=X_published),
    "SAR": SARRegressor(xy, standardize=False, method="gmm", prediction="reduced"),
}

# The models are refitted in place: a clone would restart the forest's generator.
predictions = pd.DataFrame(np.nan, y.index, list(published_models))
folds = pd.Series(0, y.index)
for fold, test in enumerate(tests):
    folds[test] = fold
    train = order[~np.isin(order, test)]
    # SAR's band is the median distance from one training row to the next.
    steps = np.linalg.norm(np.diff(X_published[xy].iloc[train], axis=0), axis=1)
    published_models["SAR"].set_params(weights=partial(inverse_distance, band=np.median(steps)))
    for name, model in published_models.items():
        model.fit(X_published.iloc[train], y.iloc[train])
        predictions.loc[test, name] = model.predict(X_published.iloc[test])

# %%
# The paper's "Moran's I (−C)" is not Moran's I, but the mean product of the raw
# residuals, weighted by minus their relative distance.

published = compare_predictions(y, predictions, X_published[xy], crs=mortality.crs, folds=folds)
residuals = predictions.sub(y, axis=0)
distances = cdist(X_published[xy], X_published[xy])
weights = -distances / distances.max()
recomputed = published.table[["rmse", "r2", "moran_i"]].assign(
    cost_statistic=residuals.apply(lambda r: r @ weights @ r / weights.size),
    ot_low_1000km=published.table["ot_low"] / 1e6,
    ot_max_1000km=published.table["ot_max"] / 1e6,
)

printed = load_paper_results("mortality")
cells = {}
for column in printed:
    spell = "{:.0f}".format if column.startswith("ot") else "{:.3f}".format
    cells[column] = recomputed[column].map(spell), printed[column].map(spell)
n_equal = sum((ours == theirs).sum() for ours, theirs in cells.values())
print("The published table, recomputed (as printed)")
beside = {column: ours + " (" + theirs + ")" for column, (ours, theirs) in cells.items()}
print(pd.DataFrame(beside).rename_axis(None).to_string())
print(f"{n_equal} of {printed.size} cells agree to the printed digit.\n")

# %%
# Those OT errors pool the folds, which can mislead (see :doc:`../paper`). The ranking
# solves each fold on its own.

print(published.verdict(), "\n")
print(published.ranking[["skill", "skill_se", "tied"]].round(2), "\n")

# %%
# High-risk counties
# ------------------
# A county is at high risk if its rate lies in the top quarter. How far are the counties
# that GWR names from the real ones?

high_risk = hotspot_transport(
    y, predictions["GWR"], X_published[xy], crs=mortality.crs, penalty=0
)
print(
    f"High-risk counties: {high_risk.predicted.sum():.0f} predicted, "
    f"{high_risk.observed.sum():.0f} observed, OT error {high_risk.error:,.0f} m\n"
)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 5.5), layout="constrained")
plot_values(y, counties, label="Deaths per 100,000", ax=left).set_title("Observed")
plot_residuals(y, predictions["GWR"], counties, ax=middle).set_title("GWR's residuals")
plot_transport(high_risk, shapes=counties, ax=right).set_title("High-risk counties")
figure.savefig("mortality_maps.png", dpi=130)

# %%
# As it should be run
# -------------------
# No id among the features, a SAR model that predicts from its training neighbours, and
# repeats that take the luck out of the split. Random folds ask how well the gaps in
# a map are filled; blocks ask how well a model carries over to new regions.

models = {
    "GWR": GWRRegressor(kernel="exponential", fixed=True),
    "MGWR": MGWRRegressor(),
    "RF": ForestRegressor(),
    "LR": LinearRegressor(),
    "SLX": SLXRegressor(),
    "SAR": SARRegressor(),
    "SEM": SEMRegressor(),
    "SDM": SARRegressor(durbin=True),
    "SDEM": SEMRegressor(durbin=True),
    "Kriging": KrigingRegressor(),
    "RFK": RegressionKriging(),
}
schemes = {"Random folds": 5, "Blocks of 200 km": SpatialBlockKFold(5, block_size=200_000)}
schemes, n_repeats = ({"Random folds": 3}, 1) if "--quick" in sys.argv else (schemes, 3)
comparisons = {}
for title, cv in schemes.items():
    comparisons[title] = compare_models(
        models, mortality.data, y, cv=cv, n_repeats=n_repeats, random_state=0, **where
    )
    print(f"{title}\n{comparisons[title]}\n")

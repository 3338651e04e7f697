"""
Pipelines on a county table
===========================

A GeoDataFrame with a text column, gaps and populations goes in as it is. Each pipeline
prepares the features within its own training folds. The polygons pass round the
transformers to GWR and SAR, and never reach the booster, which could not read them.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import compare_models
from geot_sklearn.datasets import load_georgia
from geot_sklearn.io import FeatureEncoder
from geot_sklearn.models import GWRRegressor, SARRegressor

# Georgia's table is all numbers and complete, so we make it more like yours: the rural
# share becomes a word, and twelve counties lose their poverty rate.
counties = load_georgia().frame
kinds = pd.cut(counties.PctRural, [-1, 50, 99, 100], labels=["urban", "mixed", "rural"])
X = counties[["PctPov", "PctBlack", "PctEld", "PctFB", "geometry"]].assign(
    kind=kinds.astype(str)
)
X.loc[X.sample(12, random_state=0).index, "PctPov"] = np.nan
y, people = counties.PctBach, counties.TotPop90
print(X.drop(columns="geometry").head(3))

# %%
# The target is the percentage of graduates. Weighted by population, an error counts by the
# people whom it miscounts. ``sample_weight`` weights the scores, and ``params`` the fit of
# the models that it names.

booster = HistGradientBoostingRegressor(max_iter=50, max_depth=3, min_samples_leaf=5)
models = {
    "GWR": make_pipeline(FeatureEncoder(), StandardScaler(), GWRRegressor(bandwidth=100)),
    "SAR": make_pipeline(FeatureEncoder(), StandardScaler(), SARRegressor()),
    "Booster": make_pipeline(
        FeatureEncoder(missing="keep"),
        TransformedTargetRegressor(booster, func=np.log, inverse_func=np.exp),
    ),
}
comparison = compare_models(
    models,
    X,
    y,
    cv=5,
    sample_weight=people.rename("people"),
    params={"GWR": {"gwrregressor__sample_weight": people}},
    random_state=0,
)
print(
    comparison.verdict(), comparison.ranking[["skill", "skill_se", "tied"]].round(2), sep="\n\n"
)

# %%
# The ranking is by the local error, solved fold by fold. The maps show where each model's
# error lies: mostly in the few counties where most people live.

shares = 100 * comparison.contributions / comparison.contributions.sum()
figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
for name, ax in zip(comparison.ranking.index, axes, strict=True):
    counties.plot(
        shares[name], ax=ax, cmap="OrRd", vmin=0, vmax=shares.max().max(), ec="0.7", lw=0.3
    )
    ax.set_title(f"{name}: skill {comparison.ranking.skill[name]:.2f}")
    ax.set_axis_off()
figure.colorbar(ax.collections[0], ax=axes, shrink=0.8, label="Share of the local error (%)")
figure.savefig("county_pipelines.png", dpi=130)

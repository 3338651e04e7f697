"""
Tuning GWR's bandwidth
======================

How many neighbours should a geographically weighted regression in Georgia use? We tune on
the local OT error, fold by fold, and set RMSE, AICc and the pooled error beside it.
"""

import warnings

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from geot_sklearn import make_local_ot_scorer
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import PooledSearchCV
from geot_sklearn.models import GWRRegressor

georgia = load_georgia()
X, y = georgia.data, georgia.target
where = {"coords": georgia.coords, "crs": georgia.crs}
grid = {"bandwidth": [25, 35, 50, 65, 80, 100, 120]}
cv = KFold(5, shuffle=True, random_state=0)

local = PooledSearchCV(GWRRegressor(), grid, **where, reach="auto", cv=cv).fit(X, y)

# %%
# ``GridSearchCV`` takes the same error as it takes any other score. It averages the folds
# where ours adds them up, and so makes the same choice.

scorer = make_local_ot_scorer(**where, reach=local.reach_)
scoring = {"ot": scorer, "rmse": "neg_root_mean_squared_error"}
search = GridSearchCV(GWRRegressor(**where), grid, scoring=scoring, refit="ot", cv=cv).fit(X, y)

# %%
# One transport over all out-of-fold predictions, as in the paper, favours few neighbours:
# counties in different folds predict each other, and their errors cancel.

with warnings.catch_warnings(record=True, action="always") as doubts:
    pooled = PooledSearchCV(GWRRegressor(), grid, **where, penalty="low", cv=cv).fit(X, y)
for doubt in doubts:
    print(doubt.message)

curves = pd.DataFrame(
    {
        "Local error, fold by fold (% × km)": local.cv_results_["ot_error"] / 1000,
        "RMSE": -search.cv_results_["mean_test_rmse"],
        "OT error, pooled (% × km)": pooled.cv_results_["ot_error"] / 1000,
    },
    pd.Index(grid["bandwidth"], name="Neighbours"),
)
print(curves.round(2).to_string(), "\n\nThe best bandwidths:", curves.idxmin().tolist())
print("and by AICc:", GWRRegressor(**where).fit(X, y).bandwidth_)

figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.2), layout="constrained")
for name, ax in zip(curves, axes, strict=True):
    curves[name].plot(ax=ax, marker="o", title=name)
figure.savefig("gwr_bandwidth.png", dpi=130)

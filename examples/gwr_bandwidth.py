"""
Tuning GWR's bandwidth
======================

How many neighbours should a geographically weighted regression in Georgia use? We tune on
the local error with ``SpatialSearchCV``, and see what RMSE and AICc would have chosen.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from geot_sklearn import make_local_ot_scorer
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import SpatialSearchCV
from geot_sklearn.models import GWRRegressor

georgia = load_georgia()
X, y = georgia.data, georgia.target
where = {"coords": georgia.coords, "crs": georgia.crs}
grid = {"bandwidth": [25, 35, 50, 65, 80, 100, 120]}
cv = KFold(5, shuffle=True, random_state=0)

search = SpatialSearchCV(GWRRegressor(), grid, **where, cv=cv).fit(X, y)
print("By the local error:", search.best_params_)

# %%
# scikit-learn's own ``GridSearchCV`` can use the same error as a scorer. It averages the folds
# where ``SpatialSearchCV`` adds them up, so it makes the same choice. Here the model and the
# scorer must each be told where the rows are.

scorer = make_local_ot_scorer(**where, reach=search.reach_)
grid_search = GridSearchCV(GWRRegressor(**where), grid, scoring=scorer, cv=cv).fit(X, y)
print("With GridSearchCV:", grid_search.best_params_)

# %%
# The search also records each candidate's RMSE. Without a bandwidth, GWR picks its own by
# AICc, which needs no folds.

curves = pd.DataFrame(
    {
        "Local error (percentage points × km)": search.cv_results_["ot_error"] / 1000,
        "RMSE (percentage points)": search.cv_results_["rmse"],
    },
    pd.Index(grid["bandwidth"], name="Neighbours"),
)
print(curves.round(2).to_string())
print("By AICc:", GWRRegressor(**where).fit(X, y).bandwidth_)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for name, ax in zip(curves, axes, strict=True):
    curves[name].plot(ax=ax, marker="o", title=name)
figure.savefig("gwr_bandwidth.png", dpi=130)

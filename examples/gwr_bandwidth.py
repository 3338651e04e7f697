"""
Tuning GWR's bandwidth
======================

``GridSearchCV`` takes the OT error as it takes any other score. Here it picks the number
of neighbours for a geographically weighted regression in Georgia, beside RMSE and AICc.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from geot_sklearn import make_ot_scorer
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import PooledSearchCV
from geot_sklearn.models import GWRRegressor

georgia = load_georgia()
X, y = georgia.data, georgia.target
where = {"coords": georgia.coords, "crs": georgia.crs}
grid = {"bandwidth": [25, 35, 50, 65, 80, 100, 120]}
cv = KFold(5, shuffle=True, random_state=0)

scoring = {"ot": make_ot_scorer(**where, penalty="low"), "rmse": "neg_root_mean_squared_error"}
search = GridSearchCV(GWRRegressor(**where), grid, scoring=scoring, refit="ot", cv=cv).fit(X, y)

# %%
# Within one fold, mass can only move among a fifth of the counties. The pooled search
# scores all out-of-fold predictions at once, as the paper does.

pooled = PooledSearchCV(GWRRegressor(), grid, **where, penalty="low", cv=cv).fit(X, y)

curves = pd.DataFrame(
    {
        "RMSE": -search.cv_results_["mean_test_rmse"],
        "OT error per fold (km)": -search.cv_results_["mean_test_ot"] / 1000,
        "OT error, pooled (km)": pooled.cv_results_["ot_error"] / 1000,
    },
    pd.Index(grid["bandwidth"], name="Neighbours"),
)
print(curves.round(2), "\n\nThe best bandwidth by", curves.idxmin().to_dict())
print("and by AICc:", GWRRegressor(**where).fit(X, y).bandwidth_)

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for name, ax in zip(curves, axes, strict=True):
    curves[name].plot(ax=ax, marker="o", title=name)
figure.savefig("gwr_bandwidth.png", dpi=130)

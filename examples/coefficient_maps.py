"""
Coefficient tables and maps
===========================

What goes with a county's share of graduates in Georgia? Global models answer with one
table each. Local models answer with a map for each feature.
"""

import matplotlib.pyplot as plt
import pandas as pd

from geot_sklearn.datasets import load_georgia
from geot_sklearn.models import (
    GWRRegressor,
    LinearRegressor,
    MGWRRegressor,
    SARRegressor,
    SEMRegressor,
)
from geot_sklearn.plotting import plot_values

georgia = load_georgia()
counties, y = georgia.frame, georgia.target
features = {"PctFB": "Foreign-born", "PctBlack": "Black", "PctRural": "Rural"}
X = counties[[*georgia.coords, *features]]
where = {"coords": georgia.coords, "crs": georgia.crs}

# %%
# Global models
# -------------
# Summaries are data frames, so they can be joined, rounded and exported.

models = {
    "OLS": LinearRegressor(**where),
    "Lag": SARRegressor(**where),
    "Error": SEMRegressor(**where),
    "Durbin": SARRegressor(**where, durbin=True),
}
summaries = {name: model.fit(X, y).summary() for name, model in models.items()}
cells = {
    name: table.apply(lambda row: f"{row.coef:.3f} ({row.std_error:.3f})", axis=1)
    for name, table in summaries.items()
}
table = pd.DataFrame(cells, summaries["Durbin"].index).fillna("")
table.loc["AIC"] = [f"{summary.attrs['aic']:.1f}" for summary in summaries.values()]
print(table.to_string())

# %%
# In a lag model a coefficient is not the whole effect: a change in one county reaches its
# neighbours, and comes back from them.

print(models["Lag"].effects().round(3).to_string())

# %%
# Local models
# ------------
# GWR gives every coefficient the same bandwidth. MGWR finds one for each: here the rural
# share has nearly the same effect everywhere.

local = {"GWR": GWRRegressor(**where).fit(X, y), "MGWR": MGWRRegressor(**where).fit(X, y)}
for name, model in local.items():
    print(name, model.summary().round(3).to_string(), sep="\n")

# %%
# Grey counties are those where the coefficient does not differ from 0, at 5% after
# correcting for the many tests.

figure, axes = plt.subplots(2, 3, figsize=(12, 8), layout="constrained")
for row, (name, model) in zip(axes, local.items(), strict=True):
    coefficients, significant = model.local_coefficients(), model.significant()
    bandwidths = model.summary()["bandwidth"]
    for ax, (feature, title) in zip(row, features.items(), strict=True):
        plot_values(
            coefficients[feature],
            counties,
            label="Coefficient",
            center=0,
            significant=significant[feature],
            ax=ax,
        )
        ax.set_title(f"{title}: {name}, {bandwidths[feature]:.0f} neighbours")
figure.savefig("coefficient_maps.png", dpi=130)

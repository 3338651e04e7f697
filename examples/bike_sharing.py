"""
Bike sharing: relocation, dollars, scales and time
==================================================

Gradient boosting forecasts the next hour's pick-ups at San Francisco's 35 stations. Each
error is a bike in the wrong place, so the OT error is the work of putting it right. The
paper used Montreal, whose demand series is not available.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from geot_sklearn import ot_error, ot_transport
from geot_sklearn.costs import Price, SpaceTime, TravelTime
from geot_sklearn.datasets import fetch_bayarea
from geot_sklearn.model_selection import compare_forecasts, compare_scales
from geot_sklearn.plotting import plot_transport

bikes = fetch_bayarea(city="San Francisco")
stations = bikes.stations
train, test = (
    bikes.pickups.loc["2014-08":"2014-10"],
    bikes.pickups.loc["2014-11-01":"2014-11-14"],
)


def forecast(past, new):
    """Predict each hour of ``new`` from the hours before it, for any set of places."""
    counts = pd.concat([past, new])
    week_hour = counts.index.hour + 24 * (counts.index.day_of_week >= 5)
    usual = past.groupby(week_hour[: len(past)]).mean().loc[week_hour].to_numpy()
    lags = [counts.shift(lag).to_numpy() for lag in (1, 2, 24, 168)]
    everywhere = counts.mean(axis=1).shift(1).to_numpy()[:, None] + np.zeros(counts.shape)
    X = np.stack([usual, everywhere, *lags], axis=-1)
    model = HistGradientBoostingRegressor(loss="poisson", max_iter=60, random_state=0)
    model.fit(np.vstack(X[: len(past)]), past.to_numpy().ravel())
    return pd.DataFrame(
        model.predict(np.vstack(X[len(past) :])).reshape(new.shape), new.index, new.columns
    )


forecasts = {
    "Boosting": forecast(train, test),
    "A week ago": bikes.pickups.shift(168).loc[test.index],
}

# %%
# Which forecast to use
# ---------------------
# Each hour is scored on its own, and last week's counts are the baseline to beat.

columns = {"bikes": test, "An hour ago": bikes.pickups.shift().loc[test.index], **forecasts}
table = pd.DataFrame({name: each.stack() for name, each in columns.items()})
comparison = compare_forecasts(
    table.rename_axis(["hour", "station"]).reset_index(),
    observed="bikes",
    predicted=["Boosting", "An hour ago"],
    baseline="A week ago",
    location="station",
    time="hour",
    coords=stations,
)
print(comparison, "\n")

# %%
# One rush hour
# -------------
# At $5 to move a bike a kilometre:

hour, dollars = test.sum(axis=1).idxmax(), Price(5 / 1000)
moves = ot_transport(
    test.loc[hour], forecasts["Boosting"].loc[hour], stations, cost=dollars, penalty=0
)
print(f"{hour:%A %d %B, %H:%M}: ${moves.error:.2f} of relocation. The costliest moves:")
print(moves.flows().drop(columns="geometry").head(3).round(2), "\n")

figure, ax = plt.subplots(figsize=(6.5, 5.5), layout="constrained")
plot_transport(moves, ax=ax).set_title(f"Bikes to relocate, {hour:%A %H:%M}")
figure.savefig("bike_relocation.png", dpi=130)

# %%
# Walking or waiting
# ------------------
# With a space-time cost, a rider who finds no bike can walk at 5 km/h to a spare one, or wait
# for one. We score each day as a whole.

walk_or_wait = SpaceTime(TravelTime(5_000))
summary = {}
for name, predicted in forecasts.items():
    days = [
        ot_error(seen, predicted.loc[seen.index], stations, cost=walk_or_wait, penalty=0)
        for _, seen in test.groupby(test.index.date)
    ]
    summary[name] = {
        "MSE": ((predicted - test) ** 2).to_numpy().mean(),
        "$ an hour": ot_error(test, predicted, stations, cost=dollars, penalty="low"),
        "rider-hours a day": np.mean(days),
    }
print(pd.DataFrame(summary).T.round(2), "\n")

# %%
# Which scale to forecast at
# --------------------------
# MSE cannot compare a forecast for 3 zones with one for 35 stations. The OT error can, since
# it also pays for the way from a zone's centre to its stations.

scales = compare_scales(
    test,
    forecast,
    stations,
    train=train,
    n_zones=[3, 7, 15, 35],
    method=["kmeans", "agglomerative"],
)
print(scales)
scales.plot().savefig("bike_scales.png", dpi=130)

"""
The paper's forecast table
==========================

``evaluate_forecast`` scores a long table slice by slice. The charging stations have
coordinates; the traffic sensors have only a matrix of road distances.
"""

import pandas as pd

from geot_sklearn import evaluate_forecast
from geot_sklearn.costs import SpaceTime, TravelTime
from geot_sklearn.datasets import fetch_charging, fetch_traffic, load_paper_results

columns = {
    "observed": "observed",
    "predicted": "predicted",
    "location": "location",
    "time": ["origin", "horizon"],
}
charging = fetch_charging()
slices = {"charging": evaluate_forecast(charging.table, **columns, coords=charging.stations)}
for loss in ("mse", "sinkhorn"):
    traffic = fetch_traffic(loss=loss)
    slices[f"traffic_{loss}"] = evaluate_forecast(traffic.table, **columns, cost=traffic.cost)

means = pd.DataFrame({name: each.mean() for name, each in slices.items()}).T
recomputed = (
    means[["mse"]].round(2).join((means.filter(like="ot_") / 1000).round(1).add_suffix("_km"))
)
print("Recomputed\n", recomputed, "\n\nAs printed\n", load_paper_results("forecasts"))

# %%
# Under a space-time cost, a forecast may also be right a little early or late. The last
# time column holds the steps, so there is one row for each origin.

walk_or_wait = SpaceTime(TravelTime(5_000), step=0.25)
joint = evaluate_forecast(
    charging.table, **columns, coords=charging.stations, cost=walk_or_wait
)
print(f"\nSpace-time error of the charging forecasts: {joint['ot_zero'].mean():.6f} plug-hours")

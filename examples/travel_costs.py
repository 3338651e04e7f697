"""
Straight lines or streets
=========================

Riders walk along streets, and give up if the next bike is too far. We compare straight-line
distance with the paper's cost on Montreal's 458 BIXI stations: the map-matched walk up to
2 km, and 15 km for a lost customer beyond that.

The stations and distances are real. **The demand is simulated**, because the paper's series
is not available, so these are not the paper's figures.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from geot_sklearn import ot_error
from geot_sklearn.costs import CutOff, Price
from geot_sklearn.datasets import fetch_bixi

bixi = fetch_bixi()
costs = {
    "Straight line": Price(0.001).matrix(bixi.stations),
    "Map-matched": Price(0.001, CutOff(2_000, 15_000, bixi.cost)).matrix(
        labels=bixi.stations.index
    ),
}

# Simulated demand: busier near the centre, and each hour leaning towards another side of
# town, which the forecast does not know of.
rng = np.random.default_rng(0)
offset = ((bixi.stations - bixi.stations.median()) / 1000).to_numpy()
usual = 3 * np.exp(-np.hypot(*offset.T) / 4) * rng.gamma(4, 1 / 4, len(offset))
errors = []
for level in rng.uniform(0.3, 1.5, 60):
    observed = rng.poisson(level * usual * np.exp(offset @ rng.normal(0, 0.03, 2)))
    errors.append(
        {
            name: ot_error(observed, level * usual, cost=cost, penalty=0)
            for name, cost in costs.items()
        }
    )
errors = pd.DataFrame(errors)
print("Mean OT error on simulated demand, in riders × km\n", errors.mean().round(1).to_string())
print(f"Correlation: {errors.corr().iloc[0, 1]:.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
straight, matched = (cost.to_numpy().ravel()[::7] for cost in costs.values())
near = straight < 3
left.scatter(straight[near], matched[near], s=3, alpha=0.3)
left.set(
    xlabel="Straight line (km)",
    ylabel="Map-matched, with cut-off (km)",
    title="Pairs of stations",
)
errors.plot.scatter(
    "Straight line", "Map-matched", ax=right, title="OT error (km), simulated demand"
)
right.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
figure.savefig("travel_costs.png", dpi=130)

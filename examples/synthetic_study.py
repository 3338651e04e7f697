"""
The same errors, differently placed
===================================

The paper's synthetic study: residuals keep their size while they sort themselves into a
high west and a low east. The absolute error stays flat, and the OT error rises.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geot_sklearn import ot_error, residual_moran
from geot_sklearn.datasets import make_imbalanced_residuals

rng, records = np.random.RandomState(0), []
for mu, sigma in [
    (0, 2),
    (0.25, 1.95),
    (0.5, 1.9),
    (0.75, 1.8),
    (1, 1.6),
    (1.25, 1.3),
    (1.5, 1),
]:
    for _ in range(100):
        observed, predicted, xy = make_imbalanced_residuals(
            mu=mu, sigma=sigma, random_state=rng
        )
        residuals, distances = predicted - observed, cdist(xy, xy)
        records.append(
            {
                "mu": mu,
                "absolute error": np.abs(residuals).mean(),
                "OT error": ot_error(observed, predicted, xy, penalty=0),
                # What the paper calls Moran's I with weights −C.
                "cost statistic": -residuals
                @ distances
                @ residuals
                / distances.max()
                / distances.size,
                "Moran's I": residual_moran(observed, predicted, xy, neighbors=2),
            }
        )
draws = pd.DataFrame(records)
means, correlation = draws.groupby("mu").mean(), draws.corr()["OT error"]
print(means.round(3))
print(
    "Correlation of OT with the paper's statistic: "
    f"{correlation['cost statistic']:.3f} (paper: 0.98)"
)
print(
    "and with Moran's I on 2 neighbours: {:.3f} (paper: 0.93)".format(correlation["Moran's I"])
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
(means / means.iloc[0])[["absolute error", "OT error"]].plot(ax=left, style=["s--", "o-"])
left.set(xlabel="Imbalance μ", ylabel="Error, relative to μ = 0", ylim=0)
dots = right.scatter(draws["cost statistic"], draws["OT error"], c=draws["mu"], s=8)
right.set(xlabel="The paper's statistic", ylabel="OT error")
figure.colorbar(dots, label="Imbalance μ")
figure.savefig("synthetic_study.png", dpi=130)

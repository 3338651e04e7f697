"""
Error against φ
===============

The OT error is a straight line in the penalty φ, so one solve gives it for every φ. The lines
of the paper's two traffic models cross, and we can say exactly where. The verdict at the end
rests on the local error, which needs no φ.
"""

import matplotlib.pyplot as plt
import numpy as np

from geot_sklearn.datasets import fetch_traffic
from geot_sklearn.model_selection import compare_forecasts

mse, sinkhorn = fetch_traffic(loss="mse"), fetch_traffic(loss="sinkhorn")
table = mse.table.rename(columns={"predicted": "MSE loss"}).merge(
    sinkhorn.table.drop(columns="observed").rename(columns={"predicted": "Sinkhorn loss"})
)
comparison = compare_forecasts(
    table.rename(columns={"observed": "flow"}),
    observed="flow",
    predicted=["MSE loss", "Sinkhorn loss"],
    location="location",
    time=["origin", "horizon"],
    cost=mse.cost,
)
low, largest = comparison.penalties["low"], comparison.penalties["max"]
crossing = comparison.penalty_ranges().loc["Sinkhorn loss", "start"]
print(f"The MSE model is better below φ = {crossing:.0f}, and the Sinkhorn model above it.")
print(f"φ low is {low:.0f} and φ max is {largest:.0f}.")
print(comparison.verdict())

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, end in ((left, largest), (right, low)):
    for name, dashes in (("MSE loss", "-"), ("Sinkhorn loss", "--")):
        errors = np.array([comparison.error_at(phi)[name] for phi in (0, end)])
        ax.plot([0, end], errors / 1000, dashes, label=f"Trained with {name}")
    ax.set(xlabel="Penalty φ", ylabel="Mean OT error (thousands)")
right.axvline(crossing, color="0.6", linewidth=0.8)
left.set_title("Up to φ max")
right.set_title("Up to φ low")
left.legend()
figure.savefig("error_against_penalty.png", dpi=130)

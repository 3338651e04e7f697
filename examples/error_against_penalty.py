"""
Error against φ
===============

The OT error is a straight line in the penalty φ, so one solve gives all of it. Two models
of traffic flow trade places along that line, and we can say exactly where.
"""

import matplotlib.pyplot as plt
import numpy as np

from geot_sklearn import evaluate_forecast
from geot_sklearn.datasets import fetch_traffic

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
lines = {}
for loss, dashes in (("mse", "-"), ("sinkhorn", "--")):
    data = fetch_traffic(loss=loss)
    slices = evaluate_forecast(
        data.table,
        observed="observed",
        predicted="predicted",
        location="location",
        time=["origin", "horizon"],
        cost=data.cost,
    )
    mean, low, largest = slices.mean(), slices.attrs["penalty_low"], slices.attrs["penalty_max"]
    lines[loss] = np.polynomial.Polynomial(
        [mean["ot_zero"], (mean["ot_max"] - mean["ot_zero"]) / largest]
    )
    for ax, end in ((left, largest), (right, low)):
        phi = np.array([0, end])
        ax.plot(phi, lines[loss](phi) / 1000, dashes, label=f"Trained with {loss} loss")
        ax.set(xlabel="Penalty φ", ylabel="Mean OT error (thousands)")

(crossing,) = (lines["mse"] - lines["sinkhorn"]).roots()
print(f"The MSE model is better below φ = {crossing:.0f}, and the Sinkhorn model above it.")
print(f"φ low is {low:.0f} and φ max is {largest:.0f}.")

right.axvline(crossing, color="0.6", linewidth=0.8)
left.set_title("Up to φ max")
right.set_title("Up to φ low")
left.legend()
figure.savefig("error_against_penalty.png", dpi=130)

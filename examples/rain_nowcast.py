"""
How far off was the rain?
=========================

A nowcast that puts a shower in the wrong valley is better than one that puts it in the
wrong state, but cell-by-cell scores rate both alike. OT measures the displacement, here
on the full 900 × 900 grid. Source of the data: Deutscher Wetterdienst.
"""

import matplotlib.pyplot as plt

from geot_sklearn import raster_ot_transport
from geot_sklearn.datasets import fetch_nowcast
from geot_sklearn.plotting import plot_transport

rain = fetch_nowcast()
# The radar covered other cells than the nowcast did; a warning gives their number.
result = raster_ot_transport(
    rain.observed, rain.predicted, cell_size=rain.cell_size, penalty=0, rtol=0.01
)
print(f"Predicted {result.predicted.sum():,.0f} mm, observed {result.observed.sum():,.0f} mm")
print(f"The OT error lies between {result.lower_bound:,.0f} and {result.error:,.0f} mm·km")
print(f"On average, predicted rain must move {result.error / result.predicted.sum():.1f} km")

figure, ax = plt.subplots(figsize=(7.5, 7), layout="constrained")
plot_transport(result, ax=ax).set_title(
    "Rain in mm, and where it should have fallen (scale in km)"
)
figure.savefig("rain_nowcast.png", dpi=130)

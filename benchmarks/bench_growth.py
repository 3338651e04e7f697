"""How the time of a fit grows from 10,000 to 100,000 satellite cells, on one core.

The cells are drawn at random. Each time is the best of several calls, so that loading
compiled code does not flatter the ratio.
"""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_times, report
from geot_sklearn import models
from geot_sklearn.datasets import fetch_satellite
from geot_sklearn.model_selection import KNNDMKFold

SIZES = 10_000, 100_000
# What commit 58cc2f5 finds on the same cells, and by how much ours may differ.
RELEASED = {
    "GWR": ("bandwidth", {10_000: 42, 100_000: 42}, 0),
    "SAR": ("rho", {10_000: 0.93239235, 100_000: 0.98428133}, 1e-7),
    "SEM": ("rho", {10_000: 0.93239235, 100_000: 0.98428133}, 1e-7),
    "kNNDM": ("first fold's rows", {10_000: 2_015, 100_000: 20_871}, 0),
}


def main(sizes=SIZES):
    cells = fetch_satellite()
    where = {"coords": cells.coords, "crs": cells.crs}
    order = np.random.default_rng(0).permutation(len(cells.target))
    samples = [np.sort(order[:size]) for size in sizes]
    small, large = ((cells.data.iloc[rows], cells.target.iloc[rows]) for rows in samples)
    calls = {
        "GWR": lambda X, y: models.GWRRegressor(**where).fit(X, y).bandwidth_,
        "SAR": lambda X, y: models.SARRegressor(**where).fit(X, y).rho_,
        "SEM": lambda X, y: models.SEMRegressor(**where).fit(X, y).rho_,
        "Kriging": lambda X, y: models.KrigingRegressor(**where).fit(X, y),
        "kNNDM": lambda X, y: len(next(KNNDMKFold(cells.test_data, **where).split(X))[1]),
    }
    for name, call in calls.items():
        with threadpool_limits(1):
            (short,), (first,) = best_times([partial(call, *small)], 3)
            (long,), (second,) = best_times([partial(call, *large)], 2)
        label, growth = f"{name}, {sizes[0]:,} to {sizes[1]:,} cells", long / short
        report(label, f"{short:.2f} s to {long:.2f} s: {growth:.1f}x", "≤ 15x", growth <= 15)
        if name in RELEASED and sizes == SIZES:
            what, expected, tolerance = RELEASED[name]
            same = np.allclose(
                [first, second], [expected[size] for size in sizes], 0, tolerance
            )
            report(f"  {what}", f"{first:.8g} and {second:.8g}", "as 58cc2f5", same)


if __name__ == "__main__":
    main()

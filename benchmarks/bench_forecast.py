"""The 500 traffic slices beside one dense POT call for each slice and column, on one core."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import agree, best_times, report_ratio
from benchmarks.problems import dense_solve, with_dummy
from geot_sklearn import evaluate_forecast
from geot_sklearn.datasets import fetch_traffic

data, time = fetch_traffic(), ["origin", "horizon"]
ordered, cost = data.table.sort_values([*time, "location"]), data.cost.to_numpy()
observed, predicted = (
    ordered[name].to_numpy().reshape(500, -1) for name in ("observed", "predicted")
)


def ours():
    roles = {role: role for role in ("observed", "predicted", "location")}
    return evaluate_forecast(data.table, **roles, time=time, cost=data.cost).filter(like="ot_")


def dense():
    extended = [
        with_dummy(cost, penalty) for penalty in (0.0, np.quantile(cost, 0.1), cost.max())
    ]
    return [
        [
            dense_solve(y * p.sum() / y.sum(), p, extended[0]),
            *(dense_solve(y, p, each) for each in extended),
        ]
        for y, p in zip(observed, predicted, strict=True)
    ]


with threadpool_limits(1):
    times, errors = best_times([ours, dense], 3)
agree(*errors)
report_ratio("500 slices, 4 columns: ot.emd2", *times, 5)

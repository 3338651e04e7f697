"""Time and memory to fit and predict all 20,640 California rows."""

import time

from benchmarks.measure import report_memory
from geot_sklearn.datasets import fetch_california
from geot_sklearn.models import GWRRegressor, SARRegressor, SLXRegressor


def fit_and_predict(kind):
    data, start = fetch_california(), time.perf_counter()
    kind(data.coords, crs=data.crs).fit(data.data, data.target).predict(data.data)
    return time.perf_counter() - start


if __name__ == "__main__":
    for kind in (SLXRegressor, SARRegressor, GWRRegressor):
        report_memory(kind.__name__, fit_and_predict, kind)

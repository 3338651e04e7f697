"""A year of hours at 70 stations: time and memory must grow no faster than the rows."""

import sys
import time

import numpy as np
import pandas as pd

from benchmarks.measure import report, with_peak_memory
from geot_sklearn import compare_models, residual_moran
from geot_sklearn.model_selection import SpaceTimeSplit, compare_forecasts, compare_predictions
from geot_sklearn.models import SARRegressor, SLXRegressor

XY, COLUMNS = ["x", "y"], ["x", "y", "a", "b"]
N_STATIONS = 70


def panel(n_hours):
    rng = np.random.default_rng(0)
    hour, station = np.indices((n_hours, N_STATIONS)).reshape(2, -1)
    table = pd.DataFrame(rng.uniform(0, 10_000, (N_STATIONS, 2))[station], columns=XY)
    a, b, noise = rng.normal(size=(3, len(table)))
    made = 20 + 2 * a - b
    seen = made + np.sin(table.x / 2_000) + noise
    return table.assign(hour=hour, station=station, a=a, b=b, made=made, seen=seen)


def fit_and_predict(kind, table):
    return kind(XY).fit(table[COLUMNS], table.seen).predict(table[COLUMNS])


WORK = {
    "Moran's I": lambda table: residual_moran(table.seen, table.made, table[XY]),
    "SLX, fit and predict": lambda table: fit_and_predict(SLXRegressor, table),
    "SAR, fit and predict": lambda table: fit_and_predict(SARRegressor, table),
    "compare_predictions": lambda table: compare_predictions(
        table.seen, table[["made"]], table[XY]
    ),
    "compare_forecasts": lambda table: compare_forecasts(
        table, observed="seen", predicted="made", location="station", time="hour", coords=XY
    ),
    "compare_models, SAR forward in time": lambda table: compare_models(
        {"SAR": SARRegressor()},
        table[[*COLUMNS, "hour"]],
        table.seen,
        coords=XY,
        cv=SpaceTimeSplit(3, time="hour"),
    ),
}


def timed(name, n_hours):
    """Return the seconds for a quarter of the hours and for all, once imports are done."""
    seconds = []
    for count in (8, n_hours // 4, n_hours):
        table, start = panel(count), time.perf_counter()
        WORK[name](table)
        seconds.append(time.perf_counter() - start)
    return seconds[1:]


if __name__ == "__main__":
    hours = int(sys.argv[1]) if sys.argv[1:] else 8_760
    print(f"{N_STATIONS} stations × {hours:,} hours, against a quarter of the hours")
    for name in WORK:
        (quarter, whole), peak = with_peak_memory(timed, name, hours)
        figure = f"{whole:6.2f} s, {whole / quarter:3.1f}x the quarter's, {peak:.2f} GB"
        report(name, figure, "6x and 2 GB", whole <= 6 * quarter and peak <= 2)

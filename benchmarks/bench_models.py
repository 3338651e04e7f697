"""Time and memory to fit and predict all 20,640 California rows, and a panel of stations."""

import time

import numpy as np

from benchmarks.measure import report, with_peak_memory
from geot_sklearn.datasets import fetch_california
from geot_sklearn.models import GWRRegressor, SARRegressor, SEMRegressor, SLXRegressor

STATIONS, HOURS = 70, 8_760


def on_california(model):
    data, start = fetch_california(), time.perf_counter()
    model.set_params(coords=data.coords, crs=data.crs)
    model.fit(data.data, data.target).predict(data.data)
    middle = time.perf_counter()
    model.summary()
    return f"{middle - start:6.2f} s, summary {time.perf_counter() - middle:5.2f} s"


def on_panel(model, hours):
    rng = np.random.default_rng(0)
    xy, level = rng.random((STATIONS, 2)), rng.normal(size=STATIONS)
    station = np.tile(np.arange(STATIONS), hours)
    X = np.column_stack([xy[station], rng.normal(size=(len(station), 3))])
    y = level[station] + X[:, 2:].sum(axis=1) + rng.normal(size=len(station))
    start = time.perf_counter()
    model.set_params(coords=[0, 1]).fit(X, y).predict(X)
    return time.perf_counter() - start


if __name__ == "__main__":
    lagged = [SLXRegressor(), SARRegressor(), SEMRegressor()]
    durbin = [SARRegressor(durbin=True), SEMRegressor(durbin=True)]
    for model in (*lagged, *durbin, GWRRegressor()):
        times, peak = with_peak_memory(on_california, model)
        report(f"California: {model}", f"{times}, {peak:.2f} GB", "1 GB", peak <= 1)
    for model in (*lagged, GWRRegressor()):
        seconds, peak = with_peak_memory(on_panel, model, HOURS)
        label = f"{STATIONS} stations × {HOURS:,} hours: {model}"
        report(label, f"{seconds:6.2f} s, {peak:.2f} GB", "1 GB", peak <= 1)
        growth = seconds / on_panel(model, HOURS // 4)
        report("  against a quarter of the hours", f"{growth:6.1f}x", "8x at most", growth <= 8)

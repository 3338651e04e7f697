"""MGWR beside mgwr on one core, its memory at 5,000 rows, and its error at new places.

mgwr needs about three minutes for the mortality fold.
"""

import contextlib
import io
import time

import numpy as np
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_times, report, report_memory, report_ratio
from geot_sklearn.datasets import fetch_mortality, load_georgia
from geot_sklearn.models import GWRRegressor, MGWRRegressor


def georgia():
    frame = load_georgia().frame
    columns = ["X", "Y", "PctFB", "PctBlack", "PctRural"]
    return frame[columns].to_numpy(float), frame["PctBach"].to_numpy(float)


def mortality_fold():
    X, y = (part.to_numpy() for part in fetch_mortality(return_X_y=True))
    train = next(KFold(5, shuffle=True, random_state=0).split(X))[0]
    return X[train], y[train]


def field(size, seed):
    """Return rows whose three slopes are constant, gentle and rough; y; and its mean."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.random((size, 2)), rng.normal(size=(size, 3))])
    u, v = X[:, :2].T
    slopes = np.column_stack([np.full(size, 2), 1 + u + v, 2 * np.sin(7 * u) * np.cos(7 * v)])
    mean = 3 + (slopes * X[:, 2:]).sum(axis=1)
    return X, mean + rng.normal(size=size), mean


def beside_mgwr(name, X, y):
    from mgwr.sel_bw import Sel_BW

    xy = X[:, :2]
    features, y = ((part - part.mean(axis=0)) / part.std(axis=0) for part in (X[:, 2:], y))

    def peer():  # its search ends with the coefficients; its fit only adds the inference
        selector = Sel_BW(xy, y[:, None], features, multi=True, n_jobs=1)
        with contextlib.redirect_stderr(io.StringIO()):
            selector.search()
        return selector.params

    Sel_BW(
        xy[:60], y[:60, None], features[:60], n_jobs=1
    ).search()  # mgwr compiles on first use
    (own,), (model,) = best_times(
        [lambda: MGWRRegressor([0, 1]).fit(np.c_[xy, features], y)], 3
    )
    (other,), (expected,) = best_times([peer], 1)
    report_ratio(f"{name}, search and fit: mgwr", own, other, 20)
    apart = np.abs(model.coef_ - expected).max()
    report("  largest difference of a coefficient", f"{apart:.1e}", "1e-8", apart <= 1e-8)


def large():
    (X, y, _), start = field(5_000, 0), time.perf_counter()
    MGWRRegressor([0, 1]).fit(X, y).predict(X)
    return time.perf_counter() - start


def at_new_places():
    errors = np.zeros(2)
    for seed in range(5):
        (X, y, _), (new, _, mean) = field(600, seed), field(2_000, 100 + seed)
        for position, kind in enumerate((MGWRRegressor, GWRRegressor)):
            errors[position] += np.mean((kind([0, 1]).fit(X, y).predict(new) - mean) ** 2) / 5
    ours, single = np.sqrt(errors)
    figure = f"{ours:.3f}, GWR {single:.3f}"
    report("RMSE from a multiscale field at new places", figure, "below GWR", ours < single)


if __name__ == "__main__":
    with threadpool_limits(1):
        beside_mgwr("Georgia", *georgia())
        beside_mgwr("Mortality fold", *mortality_fold())
    report_memory("5,000 rows, search, fit and prediction", large)
    at_new_places()

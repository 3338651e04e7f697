"""Simulated worlds in which it is known which model is better, or that neither is.

All lie on the unit square. A contest takes a generator and returns the comparison of two
models, "A" and "B".
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import LeaveOneOut
from sklearn.neighbors import KNeighborsRegressor

from geot_sklearn.model_selection import (
    SpatialBlockKFold,
    compare_forecasts,
    compare_models,
    compare_predictions,
)

XY = ["x", "y"]
SIZE = 200


def field(rng, length):
    """Return a smooth function of variance 1, with correlation exp(-d² / 2 length²)."""
    waves, phases = rng.normal(0, 1 / length, (2, 100)), rng.uniform(0, 2 * np.pi, 100)
    return lambda xy: np.cos(np.asarray(xy) @ waves + phases).sum(axis=1) / np.sqrt(50)


def spread_out(rng, size=SIZE):
    return rng.uniform(size=(size, 2))


def clustered(rng, size=SIZE):
    centres = rng.uniform(0.1, 0.9, (12, 2))
    return centres[rng.integers(12, size=size)] + rng.normal(0, 0.02, (size, 2))


def persistent(rng, memory, shape):
    """Return series of variance 1 along the first axis, with this correlation at lag 1."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, axis=0)


def seed_of(rng):
    return int(rng.integers(2**31 - 1))


# Errors of variance about 1 at given places.


def scattered(rng, xy):
    return rng.normal(size=len(xy))


def heavy_tailed(rng, xy):
    return rng.standard_t(3, len(xy)) * np.exp(2 * xy[:, 0] - 2)


def patterned(rng, xy, length=0.1):
    return 0.9 * field(rng, length)(xy) + 0.44 * rng.normal(size=len(xy))


class Using(RegressorMixin, BaseEstimator):
    """A regressor that sees only some columns; by default, least squares."""

    def __init__(self, columns, model=None):
        self.columns, self.model = columns, model

    def fit(self, X, y):
        if self.model is None:
            self.coef_ = np.linalg.lstsq(np.insert(X[:, self.columns], 0, 1, axis=1), y)[0]
        else:
            self.model.fit(X[:, self.columns], y)
        return self

    def predict(self, X):
        if self.model is None:
            return self.coef_[0] + X[:, self.columns] @ self.coef_[1:]
        return self.model.predict(X[:, self.columns])


# Contests in which B errs ``worse`` times as much as A, in the same way.


def ready(rng, worse=1.0, errors=scattered, places=spread_out, scope="auto"):
    xy = places(rng)
    y = 20 + 3 * field(rng, 0.2)(xy)
    return compare_predictions(
        y, {"A": y + errors(rng, xy), "B": y + worse * errors(rng, xy)}, xy, scope=scope
    )


def fitted(rng, worse=1.0, errors=scattered, places=spread_out, cv=5, size=SIZE, **options):
    """Sum two like features into the target, and give each model one of them."""
    xy = places(rng, size)
    X = np.column_stack([xy, worse * errors(rng, xy), errors(rng, xy)])
    y = 20 + X[:, 2] + X[:, 3] + rng.normal(0, 0.2, size)
    models = {"A": Using([2]), "B": Using([3])}
    return compare_models(
        models, X, y, coords=[0, 1], cv=cv, random_state=seed_of(rng), **options
    )


def panel(rng, worse=1.0, timed=True, n_places=20, n_times=20):
    """As `fitted`, with features that have a level for each station and for each time."""
    xy = np.tile(spread_out(rng, n_places), (n_times, 1))
    time = np.repeat(np.arange(n_times), n_places)

    def feature():
        levels = np.tile(rng.normal(size=n_places), n_times)
        return levels + persistent(rng, 0.7, n_times)[time] + rng.normal(size=len(time))

    X = np.column_stack([xy, worse * feature(), feature()])
    y = 20 + X[:, 2] + X[:, 3] + rng.normal(0, 0.2, len(X))
    models = {"A": Using([2]), "B": Using([3])}
    options = {"time": time if timed else None, "random_state": seed_of(rng)}
    return compare_models(models, X, y, coords=[0, 1], cv=5, **options)


def forecasts(rng, worse=1.0, memory=0.0, n_places=6, n_times=60):
    """Each forecast's errors have a part for each station and one that all share."""
    shape = n_times, n_places

    def errors():
        return persistent(rng, memory, shape) + persistent(rng, memory, (n_times, 1))

    seen = 20 + 5 * rng.normal(size=shape)
    made = {"A": seen + errors(), "B": seen + worse * errors()}
    return of_forecasts(seen, made, spread_out(rng, n_places))


def of_forecasts(seen, made, xy):
    time, place = np.indices(seen.shape).reshape(2, -1)
    columns = {name: values.ravel() for name, values in made.items()}
    table = pd.DataFrame({"time": time, "place": place, "seen": seen.ravel(), **columns})
    roles = {"observed": "seen", "location": "place", "time": "time"}
    return compare_forecasts(table, **roles, predicted=list(made), coords=xy)


BLOCKS = SpatialBlockKFold(5, block_size=0.25)
WIDE = partial(patterned, length=0.2)
# Patches are drawn anew for each run. On any one map the two models are then not equal, and
# they are equal only for the question about other areas.
PATCHY = {"errors": patterned, "scope": "elsewhere"}
LIKE_MODELS = {
    "Independent errors": ready,
    "Heavy tails, uneven spread": partial(ready, errors=heavy_tailed),
    "Random folds, 3 repeats": partial(fitted, n_repeats=3),
    "Leave-one-out, 40 rows": partial(fitted, cv=LeaveOneOut(), size=40),
    "Errors in patches": partial(ready, **PATCHY),
    "Errors in wide patches": partial(ready, errors=WIDE, scope="elsewhere"),
    "Clustered sample, patches": partial(ready, **PATCHY, places=clustered),
    "Random folds, patches": partial(fitted, **PATCHY),
    "Random folds, clustered": partial(fitted, **PATCHY, places=clustered),
    "Block folds, patches": partial(fitted, errors=patterned, cv=BLOCKS),
    "Panel": panel,
    "Panel, time not named": partial(panel, timed=False),
    "Forecasts": forecasts,
    "Forecasts, lasting errors": partial(forecasts, memory=0.8),
}


# Contests in which A is better.


def _cross_validated(rng, X, y, better, worse):
    models = {"B": worse, "A": better}  # were they to tie, B would come first
    return compare_models(
        models, X, y, coords=[0, 1], cv=5, n_repeats=3, random_state=seed_of(rng)
    )


def neighbours_or_constant(rng):
    X = np.column_stack([spread_out(rng), rng.normal(size=(SIZE, 2))])
    y = 20 + X[:, 2] ** 2 + X[:, 3] + rng.normal(size=SIZE)
    return _cross_validated(rng, X, y, Using([2, 3], KNeighborsRegressor()), DummyRegressor())


def mean_or_neighbours(rng):
    X, y = spread_out(rng), 20 + rng.normal(size=SIZE)
    return _cross_validated(rng, X, y, DummyRegressor(), KNeighborsRegressor())


class Column(RegressorMixin, BaseEstimator):
    """Predicts what a column holds, so that chosen errors can be scored in folds."""

    def __init__(self, column):
        self.column = column

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, self.column]


def _with_errors(rng, xy, better, worse):
    y = 20 + 3 * field(rng, 0.2)(xy)
    X = np.column_stack([xy, y + better, y + worse])
    return _cross_validated(rng, X, y, Column(2), Column(3))


def less_or_more_noise(rng):
    xy = spread_out(rng)
    return _with_errors(rng, xy, scattered(rng, xy), 1.25 * scattered(rng, xy))


def scattered_or_patterned(rng):
    xy = spread_out(rng)
    pattern = patterned(rng, xy)
    return _with_errors(rng, xy, scattered(rng, xy), pattern / np.sqrt(np.mean(pattern**2)))


PAIRS = {
    "Neighbours or a constant": neighbours_or_constant,
    "The mean or neighbours, on noise": mean_or_neighbours,
    "Noise of 1 or of 1.25": less_or_more_noise,
    "Scattered or patterned errors": scattered_or_patterned,
}

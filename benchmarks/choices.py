"""Worlds in which one of five models is to be chosen, and what each would then have erred.

A world takes a generator. It returns a comparison on one sample, and each model's mean
errors on ten new samples, having been fitted on all of the first.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

from benchmarks.worlds import (
    BLOCKS,
    XY,
    clustered,
    field,
    of_forecasts,
    persistent,
    seed_of,
    spread_out,
)
from geot_sklearn import compare_models, ot_transport
from geot_sklearn.datasets import fetch_california
from geot_sklearn.model_selection import KNNDMKFold
from geot_sklearn.models import (
    ForestRegressor,
    GWRRegressor,
    LinearRegressor,
    SARRegressor,
    SLXRegressor,
)

SIZE, N_NEW = 300, 10
ERRORS = ["ot_low", "ot_max", "rmse"]
MODELS = {
    "LR": LinearRegressor(XY),
    "SLX": SLXRegressor(XY),
    "SAR": SARRegressor(XY),
    "GWR": GWRRegressor(XY),
    "RF": ForestRegressor(XY, n_estimators=20, random_state=0),
}


def errors(seen, made, xy):
    """Return the errors of values with a row for each map, which is solved on its own."""
    plans = [ot_transport(*each) for each in zip(seen, made, xy, strict=True)]
    low, largest = np.mean([[plan.error_at("low"), plan.error] for plan in plans], axis=0)
    return [low, largest, np.sqrt(np.mean((made - seen) ** 2))]


def choose(rng, sample, new, n_maps=N_NEW, models=MODELS, **options):
    (X, y), (X_new, y_new) = sample, new
    options = {"cv": 5, "n_repeats": 2, "random_state": seed_of(rng)} | options
    comparison = compare_models(models, X, y, coords=XY, **options)
    xy, truth = X_new[XY].to_numpy().reshape(n_maps, -1, 2), {}
    for name, model in models.items():
        made = clone(model).fit(X, y).predict(X_new)
        truth[name] = errors(y_new.reshape(n_maps, -1), made.reshape(n_maps, -1), xy)
    return comparison, pd.DataFrame(truth, ERRORS).T


# Each of these returns the expected target as a function of the place and two features.


def linear(rng):
    return lambda xy, a, b: 2 * a - b


def with_field(rng):
    level = field(rng, 0.15)
    return lambda xy, a, b: 2 * a - b + 1.5 * level(xy)


def varying(rng):
    slope = field(rng, 0.25)
    return lambda xy, a, b: (2 + slope(xy)) * a - b


def non_linear(rng):
    return lambda xy, a, b: a**2 + b


def draw(rng, mean, xy):
    a, b, noise = rng.normal(size=(3, len(xy)))
    X = pd.DataFrame(np.column_stack([xy, a, b]), columns=[*XY, "a", "b"])
    return X, 20 + mean(xy, a, b) + noise


def plain(rng, target, **options):
    mean = target(rng)
    samples = (draw(rng, mean, spread_out(rng, size)) for size in (SIZE, SIZE * N_NEW))
    return choose(rng, *samples, **options)


@cache
def housing():
    X, y = fetch_california(return_X_y=True)
    X = X.rename(columns={"longitude": "x", "latitude": "y"})
    return X.assign(x=X.x * np.cos(np.radians(37))), y.to_numpy()


def california(rng):
    X, y = housing()
    rows = np.split(rng.permutation(len(y))[: SIZE * (N_NEW + 1)], [SIZE])
    return choose(rng, *((X.iloc[each], y[each]) for each in rows))


def clustered_sample(rng):
    """Sample in clusters, to predict the whole square."""
    mean = with_field(rng)
    sample, new = (
        draw(rng, mean, xy) for xy in (clustered(rng, SIZE), spread_out(rng, SIZE * N_NEW))
    )
    return choose(rng, sample, new, cv=KNNDMKFold(spread_out(rng, 500), 5), n_repeats=1)


def new_blocks(rng):
    """Sample twelve of sixteen blocks, to predict the other four."""
    mean, blocks = with_field(rng), rng.permutation(16)

    def within(blocks, size):
        corners = np.column_stack(np.divmod(rng.choice(blocks, size), 4))
        return draw(rng, mean, (corners + spread_out(rng, size)) / 4)

    return choose(rng, within(blocks[4:], SIZE), within(blocks[:4], SIZE * N_NEW), cv=BLOCKS)


def panel(rng, n_places=30, n_times=10):
    """Sample stations at ten times, each with a level of its own, to predict other times."""
    mean, stations = with_field(rng), spread_out(rng, n_places)

    def at_times(count):
        X, y = draw(rng, mean, np.tile(stations, (count, 1)))
        return X, y + rng.normal(0, 0.5, count).repeat(n_places)

    time, count = np.arange(n_times).repeat(n_places), n_times * N_NEW
    options = {"cv": GroupKFold(5), "groups": time, "time": time, "n_repeats": 1}
    return choose(rng, at_times(n_times), at_times(count), count, **options)


def forecasts(rng, n_places=30, n_times=48):
    """Count arrivals with a daily cycle and a drifting level; choose on two days of them."""
    xy, total = spread_out(rng, n_places), n_times * (N_NEW + 3)
    cycle = 1 + 0.8 * np.sin(2 * np.pi * np.arange(total)[:, None] / 24 + field(rng, 0.3)(xy))
    usual = cycle * rng.gamma(4, 1, n_places)
    drift = persistent(rng, 0.9, (total, 1)) + persistent(rng, 0.9, (total, n_places))
    seen = rng.poisson(usual * np.exp(0.25 * drift)).astype(float)
    last = np.roll(seen, 1, axis=0)

    def smoothed(values):
        return lfilter([0.3], [1, -0.7], values, axis=0)

    def lately(axis):
        pair = (
            smoothed(each.sum(axis, keepdims=True)) for each in (last, np.roll(usual, 1, 0))
        )
        return usual * np.divide(*pair)

    made = {
        "usual": usual,
        "last hour": last,
        "smoothed": smoothed(last),
        "usual, by the city's level": lately(1),
        "usual, by its own level": lately(()),
    }
    now, later = slice(2 * n_times, 3 * n_times), slice(3 * n_times, None, 3)
    comparison = of_forecasts(seen[now], {name: each[now] for name, each in made.items()}, xy)
    maps = [xy] * len(seen[later])
    truth = {name: errors(seen[later], each[later], maps) for name, each in made.items()}
    return comparison, pd.DataFrame(truth, ERRORS).T


PLAIN = {
    "Linear": partial(plain, target=linear),
    "Linear and a smooth field": partial(plain, target=with_field),
    "A varying slope": partial(plain, target=varying),
    "Non-linear": partial(plain, target=non_linear),
    "Draws from California": california,
}
WORLDS = PLAIN | {
    "Clustered sample, kNNDM folds": clustered_sample,
    "New blocks, block folds": new_blocks,
    "Panel": panel,
    "Forecasts": forecasts,
}

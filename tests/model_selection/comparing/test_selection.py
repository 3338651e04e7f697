"""Small runs of ``make bench ONLY=selection``, on seeds of their own."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks import choices, populations, rare, worlds
from benchmarks.bench_selection import outcomes, regrets
from geot_sklearn import compare_models


def generators(count):
    return (np.random.default_rng([1, k]) for k in range(count))


@pytest.mark.parametrize("name", worlds.PAIRS)
def test_the_better_model_comes_first(name):
    assert outcomes(worlds.PAIRS[name], generators(6))["ranking"] == 1


@pytest.mark.parametrize(
    "name",
    ["Errors in patches", "Random folds, clustered", "Panel", "Forecasts, lasting errors"],
)
def test_equal_models_are_tied(name):
    """Standard errors of single rows would name a winner in 40% to 70% of these."""
    contest = worlds.LIKE_MODELS[name]
    if name.startswith("Forecasts"):
        contest = partial(contest, n_times=40)
    assert outcomes(contest, generators(20))["clear"] <= 0.1


@pytest.mark.parametrize("name", ["Random folds, 3 repeats", "Forecasts"])
def test_unequal_models_are_not(name):
    assert (
        outcomes(partial(worlds.LIKE_MODELS[name], worse=1.5), generators(4))["clearly A"] == 1
    )


def test_the_best_of_useless_models_is_seldom_recommended():
    models, named = {k: worlds.Using([k]) for k in range(2, 6)}, 0
    for rng in generators(20):
        X, y = rng.uniform(size=(60, 6)), rng.normal(size=60)
        comparison = compare_models(models, X, y, coords=[0, 1], cv=3, random_state=0)
        named += comparison.recommend() is not None
    assert named <= 2


def test_the_chosen_model_does_well_on_new_data():
    models = {name: choices.MODELS[name] for name in ("LR", "GWR")}
    world = partial(choices.plain, target=choices.varying, models=models, n_repeats=1)
    means = regrets(world, generators(3)).mean().unstack()
    assert means.loc["ranking", "ot_low"] <= 0.08
    assert means.loc["ranking", "ot_max"] <= means.loc["pooled φ max", "ot_max"]
    assert means.loc["ranking", "rmse"] <= 0.015 < means.loc["random", "rmse"]


@pytest.mark.parametrize("target", [worlds.scattered, worlds.patterned])
def test_useless_features_are_seldom_recommended(target):
    models, recommended = {"A": worlds.Using([2]), "B": worlds.Using([2, 3])}, 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = np.column_stack([worlds.spread_out(rng), rng.normal(size=(worlds.SIZE, 2))])
        y = 20 + target(rng, X[:, :2])
        comparison = compare_models(models, X, y, coords=[0, 1], cv=5, random_state=seed)
        recommended += comparison.recommend() is not None
    assert recommended <= 3


@pytest.mark.parametrize("name", ["Presence, 7%", "Counts, mean 0.1"])
def test_the_true_mean_of_a_rare_target_comes_first(name):
    found = pd.DataFrame(
        [rare.contest(rare.TARGETS[name], rng) for rng in generators(8)]
    ).mean()
    assert found["ranking"] >= 0.75 > found["local error"]


@pytest.mark.data("california")
def test_samples_of_a_real_population():
    models = {"all": choices.MODELS["LR"], "near": choices.MODELS["SAR"]}
    runs = [
        populations.one_sample(choices.housing, 300, rng, models, n_unseen=900)
        for rng in generators(16)
    ]
    rankings, pairs = zip(*runs, strict=True)
    assert populations.error_over_spread(rankings).between(0.7, 1.5).all()
    called, backwards = populations.call_rates(pd.concat(pairs)["ranking"])
    assert called >= 0.65
    assert backwards == 0

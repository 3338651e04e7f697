"""Rare and heavy-tailed targets, for which the true mean competes with five wrong predictions.

A target takes a generator and a signal of variance 1 for each row. It returns the true means
and the values that were drawn from them.
"""

from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from benchmarks.worlds import field, spread_out
from geot_sklearn.model_selection import compare_predictions

SIZE, N_FOLDS = 600, 10


def presence(rng, signal, share):
    level = brentq(lambda level: expit(level + 1.5 * signal).mean() - share, -20, 20)
    chances = expit(level + 1.5 * signal)
    return chances, (rng.random(len(signal)) < chances).astype(float)


def counts(rng, signal, mean):
    rates = mean * np.exp(signal) / np.exp(signal).mean()
    return rates, rng.poisson(rates).astype(float)


def log_normal(rng, signal, sigma):
    means = np.exp(signal)
    return means, means * rng.lognormal(-(sigma**2) / 2, sigma, len(signal))


TARGETS = {
    "Presence, 3%": partial(presence, share=0.03),
    "Presence, 7%": partial(presence, share=0.07),
    "Presence, 30%": partial(presence, share=0.3),
    "Counts, mean 0.1": partial(counts, mean=0.1),
    "Counts, mean 1": partial(counts, mean=1),
    "Log-normal noise, σ = 1": partial(log_normal, sigma=1),
    "Log-normal noise, σ = 1.5": partial(log_normal, sigma=1.5),
}


def contest(target, rng):
    """Tell by which rules the true mean comes first, and what the ranking did."""
    xy = spread_out(rng, SIZE)
    signal = (field(rng, 0.15)(xy) + rng.normal(size=SIZE)) / np.sqrt(2)
    mean, seen = target(rng, signal)
    made = {
        "zero": 0 * mean,
        "half": mean / 2,
        "double": 2 * mean,
        "sharpened": mean**2 * mean.sum() / (mean @ mean),
        "constant": np.full(SIZE, mean.mean()),
        "true mean": mean,  # last, so that it loses any tie
    }
    options = {"folds": rng.permutation(SIZE) % N_FOLDS}
    if target.func is presence:
        made = {name: values.clip(max=1) for name, values in made.items()}
        options["response_method"] = "predict_proba"
    comparison = compare_predictions(seen, made, xy, **options)
    ranking, squares = comparison.ranking, comparison.predictions.sub(seen, axis=0) ** 2
    return {
        "local error": ranking["local_error"].idxmin() == "true mean",
        "squared error": squares.sum().idxmin() == "true mean",
        "ranking": ranking.index[0] == "true mean",
        "by kernel": comparison.criterion == "kernel",
        "recommended": comparison.recommend() == "true mean",
    }

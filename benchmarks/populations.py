"""Samples from fixed real populations, where the truth can be looked up in the other rows."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from benchmarks.choices import MODELS, housing
from benchmarks.worlds import XY, seed_of
from geot_sklearn import compare_models
from geot_sklearn.datasets import fetch_interpolation, fetch_satellite
from geot_sklearn.model_selection import compare_predictions

N_FOLDS, N_UNSEEN = 5, 12_000
CLEAR = 1.7  # the paired test calls a lead by as many standard errors as the ranking does
TRUE_LEAD = 0.05


def _with_trend(xy, y):
    """Give a population that has no features its coordinates as features."""
    X = pd.DataFrame(np.asarray(xy, dtype=float), columns=XY)
    return X.assign(east=X.x, north=X.y), np.asarray(y, dtype=float)


@cache
def walker_lake():
    lake = fetch_interpolation("walker")
    return _with_trend(lake.test_data[lake.coords], lake.test_target)


@cache
def satellite():
    cells = fetch_satellite()
    return _with_trend(cells.data[cells.coords] * [np.cos(np.radians(36)), 1], cells.target)


POPULATIONS = {"California": housing, "Walker Lake": walker_lake, "Satellite": satellite}


def one_sample(population, size, rng, models=MODELS, n_unseen=N_UNSEEN):
    """Compare models on a sample; return the ranking, and a row for each pair of models.

    The ranking gains each model's ``rmse``, and its ``regret``: how much more true error it has
    than the best.

    A model's true error is that of its fit to the whole sample, on rows that were not drawn.
    Those are scored in pieces as large as a fold, with the same reach and criterion.
    """
    X, y = population()
    drawn, unseen = np.split(rng.permutation(len(y))[: size + n_unseen], [size])
    sample, seen = X.iloc[drawn].reset_index(drop=True), y[drawn]
    comparison = compare_models(
        models, sample, seen, coords=XY, cv=N_FOLDS, random_state=seed_of(rng)
    )
    alike = {"reach": comparison.reach, "criterion": comparison.criterion}
    made = {
        name: clone(model).fit(sample, seen).predict(X.iloc[unseen])
        for name, model in models.items()
    }
    pieces = np.arange(n_unseen) // (size // N_FOLDS)
    truth = compare_predictions(
        y[unseen], made, X.iloc[unseen][XY].to_numpy(), folds=pieces, **alike
    )
    true_error = truth.ranking[f"{comparison.criterion}_error"]
    true_rmse = truth.predictions.sub(y[unseen], axis=0).pow(2).mean() ** 0.5

    pairs, squares = [], comparison.predictions.sub(seen, axis=0) ** 2
    for pair in map(list, combinations(models, 2)):
        two = comparison.predictions[pair]
        ranking = compare_predictions(
            seen, two, sample[XY], folds=comparison.folds, **alike
        ).ranking
        called = None if ranking["tied"].all() else ranking.index[0]
        t = stats.ttest_rel(*squares[pair].to_numpy().T).statistic
        tested = pair[int(t > 0)] if abs(t) > CLEAR else None
        pairs.append(_judged(called, true_error[pair]) + _judged(tested, true_rmse[pair]))
    columns = pd.MultiIndex.from_product(
        [["ranking", "paired test"], ["lead", "called", "backwards"]]
    )
    regret = true_error / true_error.min() - 1
    ranking = comparison.ranking.assign(rmse=squares.mean() ** 0.5, regret=regret)
    return ranking, pd.DataFrame(pairs, columns=columns)


def _judged(called, errors):
    """Tell whether there is a true lead, whether it was called, and whether the wrong way."""
    lead = errors.max() > (1 + TRUE_LEAD) * errors.min()
    right = called == errors.idxmin()
    return [lead, lead and right, called is not None and not right]


def call_rates(pairs):
    """Return the share of true leads that are called, and of pairs called backwards."""
    return pairs["called"].sum() / pairs["lead"].sum(), pairs["backwards"].mean()


def error_over_spread(rankings):
    """Return, by model, the skill's typical standard error over its spread between samples."""
    by_model = pd.concat(rankings).groupby(level="model")
    return (
        by_model["skill_se"].apply(lambda se: (se**2).mean() ** 0.5) / by_model["skill"].std()
    )

"""How well three rules choose among models, in worlds with a known truth.

The rules are the least pooled OT error at φ max, which ``best()`` goes by, the least RMSE,
and the first of ``ranking``. Nothing here is timed, and every run has a fixed seed.
"""

import warnings
import zlib

import numpy as np
import pandas as pd

from benchmarks import choices, worlds
from benchmarks.measure import report

RULES = ["pooled φ max", "RMSE", "ranking"]
SEED = 2026
N_SAMPLES, N_PAIRS, N_EQUAL, N_UNEQUAL = 20, 100, 300, 50


def generators(name, count):
    return (np.random.default_rng([SEED, zlib.crc32(name.encode()), k]) for k in range(count))


def picks(comparison):
    table = comparison.table
    names = table["ot_max"].idxmin(), table["rmse"].idxmin(), comparison.ranking.index[0]
    return dict(zip(RULES, names, strict=True))


def regrets(world, rngs):
    """Return, by run and rule, how much more error on new data than the best model has."""
    runs = []
    for rng in rngs:
        comparison, truth = world(rng)
        excess = truth / truth.min() - 1
        chosen = {rule: excess.loc[name] for rule, name in picks(comparison).items()}
        runs.append(pd.DataFrame(chosen | {"random": excess.mean()}).unstack())
    return pd.DataFrame(runs)


def outcomes(contest, rngs):
    """Return how often each rule picks A, and how often A or B is called clearly better."""
    runs = []
    for rng in rngs:
        comparison = contest(rng)
        run = {rule: name == "A" for rule, name in picks(comparison).items()}
        clear = not comparison.ranking["tied"].all()
        runs.append(run | {"clear": clear, "clearly A": clear and run["ranking"]})
    return pd.DataFrame(runs).mean()


def beside(values, digits=0):
    return " ".join(f"{values[rule]:>6.{digits}%}" for rule in RULES)


def show_regrets():
    print(f"\nRegret in OT φ low | OT φ max | RMSE, each of: {', '.join(RULES)}")
    found = {}
    for name, world in choices.WORLDS.items():
        try:
            found[name] = regrets(world, generators(name, N_SAMPLES))
        except OSError as error:
            report(name, f"left out: {error}")
            continue
        means = found[name].mean().unstack()
        report(name, " | ".join(beside(means[error], 1) for error in choices.ERRORS))
    plain = {name: runs for name, runs in found.items() if name in choices.PLAIN}
    for title, part in (("random folds", plain), ("all worlds", found)):
        runs = pd.concat(part.values())
        means, spread = runs.mean().unstack(), runs["ranking"].sem()
        limits = {"ot_low": 0.08, "ot_max": means.loc[RULES[0], "ot_max"], "rmse": 0.015}
        for error, limit in limits.items():
            report(
                f"Mean regret in {error}, {title}",
                f"{beside(means[error], 1)} ± {spread[error]:.1%}; "
                f"random {means.loc['random', error]:.1%}",
                f"at most {limit:.1%}",
                means.loc["ranking", error] <= limit,
            )


def show_pairs():
    print(f"\nThe better of two comes first by: {', '.join(RULES)}")
    for name, contest in worlds.PAIRS.items():
        found = outcomes(contest, generators(name, N_PAIRS))
        figure = f"{beside(found)}; clearly {found['clearly A']:.0%}"
        report(name, figure, "at least 95%", found["ranking"] >= 0.95)


def show_false_winners():
    print("A clear winner between equal models; the other two rules always name one")
    for name, contest in worlds.LIKE_MODELS.items():
        false = outcomes(contest, generators(name, N_EQUAL))["clear"]
        unequal = outcomes(
            lambda rng, contest=contest: contest(rng, worse=1.5),
            generators(f"{name}, unequal", N_UNEQUAL),
        )
        figure = f"{false:6.1%}; with 1.5 times the error {unequal['clearly A']:4.0%}"
        report(name, figure, "at most 10%", false <= 0.1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # remarks of the models on single folds
    show_false_winners()
    show_pairs()
    show_regrets()

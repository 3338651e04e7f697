"""How well the ranking chooses among models, where the truth is known.

Its rivals are the least pooled OT error at φ max, which ``best()`` goes by, the least RMSE,
and a paired test of squared errors. Nothing here is timed, and every run has a fixed seed.
``python -m benchmarks.bench_selection rare levels`` runs only those parts.
"""

import sys
import warnings
import zlib
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import choices, populations, rare, worlds
from benchmarks.measure import report

RULES = ["pooled φ max", "RMSE", "ranking"]
SEED = 2026
N_SAMPLES, N_PAIRS, N_EQUAL, N_UNEQUAL = 20, 100, 300, 50
N_RARE, N_DRAWS = 200, {300: 60, 2_000: 30}


def generators(name, count):
    return (np.random.default_rng([SEED, zlib.crc32(name.encode()), k]) for k in range(count))


def run_each(run, rngs, n_jobs=1):
    """Call ``run`` with each generator."""
    return Parallel(n_jobs)(delayed(_quietly)(run, rng) for rng in rngs)


def _quietly(run, rng):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # remarks of the models on single folds
        return run(rng)


def picks(comparison):
    table = comparison.table
    names = table["ot_max"].idxmin(), table["rmse"].idxmin(), comparison.ranking.index[0]
    return dict(zip(RULES, names, strict=True))


def regrets(world, rngs, n_jobs=1):
    """Return, by run and rule, how much more error on new data than the best model has."""
    runs = []
    for comparison, truth in run_each(world, rngs, n_jobs):
        excess = truth / truth.min() - 1
        chosen = {rule: excess.loc[name] for rule, name in picks(comparison).items()}
        runs.append(pd.DataFrame(chosen | {"random": excess.mean()}).unstack())
    return pd.DataFrame(runs)


def outcomes(contest, rngs, n_jobs=1):
    """Return how often each rule picks A, and how often A or B is called clearly better."""

    def outcome(rng):
        comparison = contest(rng)
        run = {rule: name == "A" for rule, name in picks(comparison).items()}
        clear = not comparison.ranking["tied"].all()
        return run | {"clear": clear, "clearly A": clear and run["ranking"]}

    return pd.DataFrame(run_each(outcome, rngs, n_jobs)).mean()


def beside(values, digits=0):
    return " ".join(f"{values[rule]:>6.{digits}%}" for rule in RULES)


def show_regrets():
    print(f"\nRegret in OT φ low | OT φ max | RMSE, each of: {', '.join(RULES)}")
    found = {}
    for name, world in choices.WORLDS.items():
        try:
            found[name] = regrets(world, generators(name, N_SAMPLES), n_jobs=-1)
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
        found = outcomes(contest, generators(name, N_PAIRS), n_jobs=-1)
        figure = f"{beside(found)}; clearly {found['clearly A']:.0%}"
        report(name, figure, "at least 95%", found["ranking"] >= 0.95)


def show_false_winners():
    print("\nA clear winner between equal models; the other two rules always name one")
    for name, contest in worlds.LIKE_MODELS.items():
        false = outcomes(contest, generators(name, N_EQUAL), n_jobs=-1)["clear"]
        unequal = outcomes(
            partial(contest, worse=1.5), generators(f"{name}, unequal", N_UNEQUAL), n_jobs=-1
        )
        figure = f"{false:6.1%}; with 1.5 times the error {unequal['clearly A']:4.0%}"
        report(name, figure, "at most 10%", false <= 0.1)


def show_real_populations():
    print("\nTrue leads of over 5% that are called | pairs that are called backwards")
    called_before = None
    for size, count in N_DRAWS.items():
        everywhere, all_rankings = [], []
        for name, population in populations.POPULATIONS.items():
            try:
                population()
            except OSError as error:
                report(name, f"left out: {error}")
                continue
            draw = partial(populations.one_sample, population, size)
            runs = run_each(draw, generators(f"{name}, {size}", count), n_jobs=-1)
            rankings, pairs = zip(*runs, strict=True)
            everywhere += pairs
            all_rankings += rankings
            report(f"{name}, {size:,} rows", _rates(pd.concat(pairs)))
            ratios = populations.error_over_spread(rankings)
            figure = " ".join(f"{model} {ratio:.2f}" for model, ratio in ratios.items())
            met = ratios.between(0.7, 1.5).all()
            report("  the skill's standard error over its spread", figure, "0.7 to 1.5", met)
        if not everywhere:
            return
        pairs = pd.concat(everywhere)
        called, backwards = populations.call_rates(pairs["ranking"])
        if called_before is None:
            target, met = "at least 65% | at most 2%", called >= 0.65 and backwards <= 0.02
        else:
            target, met = f"more than {called_before:.0%}", called > called_before
        report(f"All {len(pairs):,} pairs, {size:,} rows", _rates(pairs), target, met)
        report("  the first model, and that of least RMSE", _choices(all_rankings))
        called_before = called


def _choices(rankings):
    runs = [
        (each["regret"].iloc[0], each["regret"][rival], each.index[0] == rival)
        for each, rival in ((each, each["rmse"].idxmin()) for each in rankings)
    ]
    return "regret {:.1%} and {:.1%}; the same in {:.0%}".format(*np.mean(runs, axis=0))


def _rates(pairs):
    return "; ".join(
        "{} {:.0%} | {:.1%}".format(rule, *populations.call_rates(pairs[rule]))
        for rule in ("ranking", "paired test")
    )


def show_rare_targets():
    print("\nThe true mean comes first among six predictions, by:")
    for name, target in rare.TARGETS.items():
        runs = run_each(partial(rare.contest, target), generators(name, N_RARE), n_jobs=-1)
        found = pd.DataFrame(runs).mean()
        figure = "; ".join(f"{rule} {share:4.0%}" for rule, share in found.items())
        report(name, figure, "ranking at least 75%", found["ranking"] >= 0.75)


PARTS = {
    "populations": show_real_populations,
    "rare": show_rare_targets,
    "levels": show_false_winners,
    "pairs": show_pairs,
    "regrets": show_regrets,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

"""Fold-sized solves beside POT on the residuals alone, once our solver is loaded.

Each figure is a geometric mean over noise and trend. With ``reach="auto"`` both sides
work out the reach; otherwise both are given it, as the folds of a comparison are.
"""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.measure import agree, best_times, report_ratio
from benchmarks.problems import KINDS, LAYOUTS, dense_error, make_problem, residual_cost
from geot_sklearn import local_ot_error, ot_error


def reach_of(xy):
    return 2 * np.quantile(cdist(xy, xy), 0.1)


def contests(observed, predicted, xy):
    """Yield a name, our call, the peer's, and what the peer leaves out of the error."""
    problem, reach = (observed, predicted, xy), reach_of(xy)
    fine = cdist(xy, xy).max() * abs(predicted.sum() - observed.sum())
    yield "ot_error", partial(ot_error, *problem), partial(residual_cost, *problem), fine
    yield (
        "local",
        partial(local_ot_error, *problem, reach=reach),
        partial(residual_cost, *problem, reach),
        0,
    )
    yield (
        "local, auto",
        partial(local_ot_error, *problem),
        lambda: residual_cost(*problem, reach_of(xy)),
        0,
    )


ot_error(*make_problem(4_000, "noise"))
for size, target, repeats in ((50, 1, 500), (200, 1.5, 100), (666, 3, 15), (2_000, 5, 3)):
    for layout in LAYOUTS:
        times = {}
        for kind in KINDS:
            for name, ours, peer, fine in contests(*make_problem(size, kind, layout)):
                pair, errors = best_times([ours, peer], repeats)
                agree(errors[0], errors[1] + fine)
                times.setdefault(name, []).append(pair)
        for name, pairs in times.items():
            report_ratio(
                f"n = {size:,}, {layout}: {name}", *np.sqrt(np.prod(pairs, axis=0)), target
            )

for size, target, repeats in ((50, 1, 500), (666, 4, 15)):
    for kind in KINDS:
        problem = make_problem(size, kind)
        times, errors = best_times(
            [partial(ot_error, *problem), partial(dense_error, *problem)], repeats
        )
        agree(*errors)
        report_ratio(f"n = {size}, {kind}: POT on all the mass", *times, target)

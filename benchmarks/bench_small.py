"""``ot_error`` beside dense POT at everyday sizes, cost matrix included on both sides."""

from functools import partial

from benchmarks.measure import agree, best_times, report_ratio
from benchmarks.problems import dense_error, make_problem
from geot_sklearn import ot_error

for size, target, repeats in ((50, 1, 500), (666, 4, 15)):
    for kind in ("noise", "trend"):
        problem = make_problem(size, kind)
        times, errors = best_times(
            [partial(ot_error, *problem), partial(dense_error, *problem)], repeats
        )
        agree(*errors)
        report_ratio(f"n = {size}, {kind}: ot.emd2", *times, target)

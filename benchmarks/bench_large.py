"""The sparse solver beside dense POT, whose time at 10,000 locations is D, and other peers."""

import time
import warnings
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.measure import agree, best_times, report, report_ratio, with_peak_memory
from benchmarks.problems import (
    KINDS,
    LAYOUTS,
    dense_error,
    dense_solve,
    make_problem,
    residual_cost,
    with_dummy,
)
from geot_sklearn import local_ot_error, ot_error, ot_transport, raster_ot_transport
from geot_sklearn.datasets import fetch_nowcast


def timed(size, kind, rtol):
    """Return the seconds and the certified gap of one solve, once the solver is loaded."""
    ot_error(*make_problem(4_000, "noise"))
    if kind == "nowcast":
        rain = fetch_nowcast()
        solve = partial(raster_ot_transport, rain.observed, rain.predicted)
    else:
        solve = partial(ot_transport, *make_problem(size, kind))
    with warnings.catch_warnings(action="ignore"):  # of the nowcast's missing cells
        start = time.perf_counter()
        result = solve(rtol=rtol)
        gap = (result.error - result.lower_bound) / result.transport_cost
    return time.perf_counter() - start, gap


def against_d(label, case, d, share=None, memory=2):
    (seconds, gap), peak = with_peak_memory(timed, *case)
    figure = f"{seconds:6.2f} s = {seconds / d:.3f} D, {peak:.2f} GB, gap {gap:.0e}"
    met = peak <= memory and gap <= (case[2] or 1e-9) and seconds <= (share or np.inf) * d
    report(label, figure, f"{f'{share:g} D, ' if share else ''}{memory} GB", met)


def authors_error(observed, predicted, xy):
    from geot.partialot import partial_ot_paired

    with warnings.catch_warnings(action="ignore"):  # it may hit POT's cap on iterations
        return partial_ot_paired(cdist(xy, xy), predicted, observed)


def other_peers(kind):
    import ot

    for size, repeats in ((1_000, 3), (10_000, 1)):
        problem = make_problem(size, kind)
        calls = [partial(ot_error, *problem), partial(authors_error, *problem)]
        times, (ours, theirs) = best_times(calls, repeats)
        report_ratio(f"n = {size:,}, {kind}: geot 0.1.0", *times)
        if abs(theirs / ours - 1) > 1e-8:
            report("  its answer is off by", f"{theirs / ours - 1:+.2%}")

    # The lazy solver has no dummy, so both sides get the balanced problem.
    observed, predicted, xy = problem = make_problem(10_000, kind)
    masses = predicted / predicted.sum(), observed / observed.sum()
    lazy = partial(
        ot.lp.emd2_lazy,
        xy,
        xy,
        *masses,
        metric="euclidean",
        numItermax=2**60,
        return_matrix=False,
    )
    times, errors = best_times(
        [partial(ot_error, *problem, rescale="observed"), lambda: lazy() * predicted.sum()], 1
    )
    agree(*errors)
    report_ratio(f"n = 10,000, {kind}, balanced: POT's lazy solver", *times)


def on_residuals(layout):
    for kind in KINDS:
        problem = make_problem(10_000, kind, layout)
        calls = [partial(ot_error, *problem, penalty=0), partial(residual_cost, *problem)]
        times, errors = best_times(calls, 2)
        agree(*errors)
        report_ratio(f"n = 10,000, {layout}, {kind}: POT on the residuals", *times)


def local_and_plain(kind, layout):
    """Return the seconds of the local error and of ``ot_error`` at 100,000 locations."""
    ot_error(*make_problem(4_000, "noise"))
    problem = make_problem(100_000, kind, layout)
    calls = [partial(error, *problem) for error in (local_ot_error, ot_error)]
    return best_times(calls, 2 if kind == "noise" else 1)[0]


def main():
    ot_error(*make_problem(4_000, "noise"))
    fastest = np.inf
    for kind in ("noise", "trend"):
        observed, predicted, xy = problem = make_problem(10_000, kind)
        cost = cdist(xy, xy)
        cost = with_dummy(cost, cost.max())
        (d,), (expected,) = best_times([partial(dense_solve, observed, predicted, cost)], 1)
        del cost
        fastest = min(fastest, d)
        (seconds,), (error,) = best_times([partial(ot_error, *problem)], 5)
        agree(error, expected)
        report_ratio(f"n = 10,000, {kind}: ot.emd2 (D)", seconds, d, 25)
        for size in (1_000, 3_000):
            problem = make_problem(size, kind)
            times, _ = best_times(
                [partial(ot_error, *problem), partial(dense_error, *problem)], 2
            )
            report_ratio(f"n = {size:,}, {kind}: ot.emd2", *times)
        against_d(f"n = 30,000, {kind}", (30_000, kind, 0), d)
        against_d(f"n = 100,000, {kind}", (100_000, kind, 0), d, 3)
        against_d(f"n = 100,000, {kind}, rtol=0.01", (100_000, kind, 0.01), d, 0.5)
        other_peers(kind)
    for layout in LAYOUTS:
        on_residuals(layout)
        for kind in KINDS:
            times, peak = with_peak_memory(local_and_plain, kind, layout)
            report_ratio(f"n = 100,000, {layout}, {kind}: local, ot_error", *times, 1)
            report("  peak memory", f"{peak:.2f} GB", "2 GB", peak <= 2)
    against_d("900 × 900 nowcast, rtol=0.01", (None, "nowcast", 0.01), fastest, 1)
    against_d("900 × 900 nowcast, exact", (None, "nowcast", 0), fastest)


if __name__ == "__main__":
    main()

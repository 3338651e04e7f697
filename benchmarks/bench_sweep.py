"""Sweeps over sizes and shapes, in which no problem may take twice as long as a larger one."""

from functools import partial

import numpy as np

from benchmarks.measure import best_times, report
from benchmarks.problems import KINDS, LAYOUTS, make_points, make_problem
from geot_sklearn import local_ot_error, ot_error, unpaired_ot_error

SIZES = (
    100,
    200,
    400,
    700,
    1_000,
    1_400,
    2_000,
    2_800,
    3_400,
    4_000,
    5_000,
    7_000,
    10_000,
    30_000,
)
SITES = (1, 2, 5, 10, 20, 50, 100, 300, 1_000)


def sweep(label, sizes, make_call):
    """Report the worst ratio of a problem's time to that of any larger one."""
    times = []
    for size in sizes:
        call = make_call(size)
        (first,), _ = best_times([call], 1)
        times.append(min(first, best_times([call], min(int(0.3 / first), 10))[0][0]))
    ratios = np.triu(np.divide.outer(times, times), 1)
    small, large = np.unravel_index(ratios.argmax(), ratios.shape)
    figure = f"{ratios.max():4.2f}x at {sizes[small]:,} to {sizes[large]:,}"
    report(label, figure, "2x at most", ratios.max() <= 2)
    print("    ms:", *(f"{1e3 * seconds:.{3 if seconds < 1 else 6}g}" for seconds in times))


def paired(error, kind, layout, size):
    return partial(error, *make_problem(size, kind, layout))


def to_sites(layout, n_points, n_sites):
    rng = np.random.default_rng(0)
    points, sites = make_points(n_points, layout, rng), make_points(n_sites, layout, rng)
    return partial(unpaired_ot_error, points, sites, rescale="predicted")


def main():
    ot_error(*make_problem(4_000, "noise"))
    for layout in (*LAYOUTS, "grid"):
        for kind in KINDS:
            sizes = (*SIZES, 100_000) if kind == "noise" else SIZES
            for error in (ot_error, local_ot_error):
                sweep(
                    f"{error.__name__}, {layout}, {kind}",
                    sizes,
                    partial(paired, error, kind, layout),
                )
    for layout in LAYOUTS:
        for n_points in (1_000, 10_000, 100_000):
            sweep(
                f"{n_points:,} {layout} points, by sites",
                SITES,
                partial(to_sites, layout, n_points),
            )
        for n_sites in (1, 10, 100):
            points = (100, 300, 1_000, 3_000, 8_000, 15_000, 30_000, 50_000, 100_000)
            sweep(
                f"{n_sites} sites, by {layout} points",
                points,
                partial(to_sites, layout, n_sites=n_sites),
            )


if __name__ == "__main__":
    main()

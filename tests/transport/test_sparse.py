import _thread
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from geot_sklearn import ot_error, ot_transport, unpaired_ot_transport
from geot_sklearn.costs import SpaceTime, TravelTime
from geot_sklearn.costs._points import Formula
from geot_sklearn.space._locations import as_locations
from geot_sklearn.transport import (
    _choice,
    _merge,
    _multiscale,
    _partial,
    _quick,
    _simplex,
    _waiting,
)
from geot_sklearn.transport._levels import kd_order
from geot_sklearn.transport._pricing import cheapest
from tests.oracles import assert_marginals, linprog_error


def solved(how, function, *args, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_partial, "_MERGE_ABOVE", 0 if how in ("merged", "sparse") else np.inf)
        patch.setattr(_merge, "_SPARSE_ABOVE", 0 if how == "sparse" else np.inf)
        patch.setattr(_multiscale, "_COARSEST", 2_000)
        if how in ("merged", "sparse"):
            patch.setattr(_quick, "_SMALL", 0)
        patch.setattr(_choice, "_LARGE", 0 if how == "compiled" else np.inf)
        patch.setattr(_choice, "_TINY", 0 if how == "compiled" else np.inf)
        return function(*args, **options)


def make_problems(n, seed):
    rng = np.random.default_rng(seed)
    xy, y = rng.uniform(0, 100, (n, 2)), rng.uniform(20, 40, n)
    noise = rng.normal(0.05, 2, n)
    trend = y + noise + 2 * np.sin(xy[:, 0] / 16) * np.cos(xy[:, 1] / 23)
    grid = np.column_stack(np.divmod(np.arange(n), int(n**0.5)))
    west = grid[:, 0] < grid[:, 0].mean()
    outliers = np.vstack([[[1e9, 0], [0, -1e8], [1e7, 1e7]], xy[3:]])
    group = rng.integers(0, 7, n)
    clusters = rng.uniform(0, 1e3, (7, 2))[group] + rng.normal(0, 1e-5, (n, 2))
    balanced = noise - (np.bincount(group, noise) / np.bincount(group))[group]
    times = rng.integers(0, 10, n)
    return {
        "noise": (y, y + noise, xy, {}),
        "trend": (y, trend, xy, {}),
        "deficit": (trend + 1, y, xy, {}),
        "grid": (*rng.integers(0, 3, (2, n)), grid, {}),
        "grid halves": (west, ~west, grid, {}),
        "grid, manhattan": (west, ~west, grid, {"cost": "manhattan"}),
        "collinear": (y, trend, np.outer(xy[:, 0], [1, 2]), {}),
        "one dimension": (y, trend, xy[:, 0], {}),
        "five dimensions": (y, trend, rng.random((n, 5)), {}),
        "outliers": (y, trend, outliers, {}),
        "clusters": (y, trend, clusters, {}),
        "balanced clusters": (y, y + balanced, clusters, {}),
        "heavy tails": (*rng.pareto(0.5, (2, n)), xy, {}),
        "one sink": (np.eye(1, n)[0] * 1e4, y, xy, {}),
        "duplicates": (y, trend, np.round(xy / 8), {}),
        "date line": (y, trend, xy / 10 + [175, 40], {"crs": 4326}),
        "globe": (y, trend, xy * [3.6, 1.8] - [180, 90], {"crs": 4326}),
        "globe, squared": (
            y,
            trend,
            xy * [3.6, 1.8] - [180, 90],
            {"crs": 4326, "cost": "squared"},
        ),
        "squared": (y, trend, xy, {"cost": "squared"}),
        "manhattan": (y, trend, xy, {"cost": "manhattan"}),
        "space-time": (
            y,
            trend,
            xy,
            {"cost": SpaceTime(TravelTime(5), early=2), "times": times},
        ),
        "free delay": (
            trend,
            y,
            xy,
            {"cost": SpaceTime(TravelTime(5), late=0), "times": times},
        ),
        "own penalties": (y, trend, np.round(xy / 4), {"penalty": rng.integers(0, 3, n) * 20}),
        "rescaled": (y, trend, xy, {"rescale": "observed"}),
        "tiny costs": (y * 1e9, trend * 1e9, xy * 1e-12, {}),
    }


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", make_problems(100, 0))
def test_equals_the_dense_solver(name, seed):
    *problem, options = make_problems(700, seed)[name]
    options = {"penalty": 0, **options}
    expected = solved("dense", ot_error, *problem, **options)
    for how in ("merged", "compiled", "sparse"):
        result = solved(how, ot_transport, *problem, **options)
        assert result.error == pytest.approx(expected, rel=1e-9, abs=0)
        assert result.error * (1 - 1e-9) <= result.lower_bound <= expected * (1 + 1e-13)
        assert_marginals(result)


@pytest.mark.parametrize("rtol", [1e-6, 1e-3, 0.01, 0.1, 0.9])
@pytest.mark.parametrize("name", ["noise", "trend", "squared", "grid", "outliers"])
def test_bounds_hold_at_every_rtol(name, rtol):
    *problem, options = make_problems(900, 2)[name]
    exact = solved("dense", ot_error, *problem, penalty=0, **options)
    result = solved("sparse", ot_transport, *problem, penalty=0, rtol=rtol, **options)
    assert result.lower_bound * (1 - 1e-12) <= exact <= result.error * (1 + 1e-12)
    assert result.error - result.lower_bound <= rtol * result.lower_bound
    assert_marginals(result)


@settings(max_examples=60)
@given(st.integers(0, 2**32 - 1), st.integers(1, 90), st.integers(1, 12), st.booleans())
def test_small_degenerate_unpaired_problems_match_linprog(seed, n, m, swap):
    rng = np.random.default_rng(seed)
    n, m = (m, n) if swap else (n, m)
    seen, expected = rng.integers(0, 12, (n, 2)), rng.integers(0, 12, (m, 2))
    weights = {"weights_true": rng.integers(1, 3, n), "weights_pred": rng.integers(1, 9, m)}
    result = solved("sparse", unpaired_ot_transport, seen, expected, penalty=0, **weights)
    assert result.error == pytest.approx(
        linprog_error(*weights.values(), cdist(expected, seen))
    )
    assert_marginals(result)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    "kind", [{}, {"squared": True}, {"manhattan": True}, {"spherical": True}]
)
def test_pruned_pricing_misses_no_arc(kind, timed):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (2500, 2)) * [180, 90]
    points = as_locations(points, 4326).points if "spherical" in kind else points
    size = np.ptp(points)
    points = np.column_stack([points, rng.random(2500) * size]) if timed else points
    formula = Formula(timed=timed, scale=0.7, early=2.0, late=0.5, **kind)
    queries, points = points[:1100], points[1100:]
    points = points[kd_order(points, np.ones(points.shape[1]))]
    costs = formula.between(queries, points)
    potential = costs[:5].min(axis=0) + rng.normal(0, 1e-3 * size, len(points))
    found, values = cheapest(queries, points, potential, formula, 4)
    reduced = costs - potential
    np.testing.assert_allclose(values, np.sort(reduced)[:, :4], atol=1e-12 * costs.max())
    np.testing.assert_allclose(
        values, np.take_along_axis(reduced, found, 1), atol=1e-12 * costs.max()
    )


def test_a_large_problem_forms_no_matrix_and_matches_the_closed_form_on_a_line():
    rng = np.random.default_rng(0)
    x, residuals = np.sort(rng.random(30_000)), rng.normal(size=30_000)
    residuals -= residuals.mean()
    solved("sparse", ot_error, [1, 0], [0, 1], [0, 1])  # compiling takes memory too
    tracemalloc.start()
    result = ot_transport(np.full(30_000, 9), 9 + residuals, np.outer(x, [3, 4]))
    low, largest = result.error_at("low"), result.penalty
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert low == pytest.approx(5 * np.abs(np.cumsum(residuals)[:-1]) @ np.diff(x), rel=1e-9)
    assert largest == pytest.approx(5 * np.ptp(x))
    assert peak < 8 * 15_000**2 / 10


@pytest.fixture
def ctrl_c():
    """Hear it even in a job that was started in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_a_sparse_solve_between_batches_of_pivots(monkeypatch, ctrl_c):
    batches, pivot = [], _simplex.pivot_for_a_while

    def interrupted(*args):
        batches.append(pivot(*args))
        _thread.interrupt_main()

    monkeypatch.setattr(_simplex, "pivot_for_a_while", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solved("sparse", ot_error, *make_problems(700, 0)["trend"][:3])
    assert len(batches) == 1


def test_ctrl_c_does_not_wait_for_a_dense_solve(ctrl_c):
    release, finished = threading.Event(), threading.Event()

    def solve():
        _thread.interrupt_main()
        release.wait(60)
        finished.set()

    with pytest.raises(KeyboardInterrupt):
        _waiting._interruptible(solve)
    assert not finished.is_set()
    release.set()
    assert _waiting._interruptible(max, 1, 2) == 2

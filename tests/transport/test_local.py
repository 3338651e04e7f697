import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path

from geot_sklearn.costs import Network
from geot_sklearn.costs._base import bind_cost
from geot_sklearn.costs._ground import MatrixGround
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.costs._reach import auto_reach
from geot_sklearn.space._sites import Sites
from geot_sklearn.transport._local import solve_local
from tests.oracles import linprog_error

KINDS = ["distance", "manhattan", "squared", "timed", "matrix", "paths", "network"]


def make_ground(kind, rng, n, side=4):
    """Return a ground with ties and repeated places, and its costs."""
    xy = rng.integers(0, side, (n, 2)).astype(float)
    if kind == "matrix":
        cost = np.where(rng.random((n, n)) < 0.2, np.inf, rng.integers(0, 6, (n, n)))
        return MatrixGround(cost), cost
    if kind in ("paths", "network"):
        edges = sparse.random_array(
            (n, n), density=min(1, 2 / n), random_state=rng, format="lil"
        )
        edges[0, 0] = 1
        edges, nodes = edges.tocsr(), rng.integers(0, n, n)
        edges.data = np.floor(edges.data * 4)
        cost, sites = shortest_path(edges, "D")[nodes][:, nodes], Sites(nodes, n)
        network = bind_cost(Network(edges), sites, sites, 1e9)
        return MatrixGround(cost) if kind == "paths" else network, cost
    formula = Formula(kind == "manhattan", False, kind == "squared", kind == "timed", late=2.0)
    return PointGround(xy, xy, formula, ""), formula.between(xy, xy)


def lipschitz_program(cost, reach):
    rows, columns = np.nonzero(cost < reach)
    steps = np.eye(len(cost))[rows] - np.eye(len(cost))[columns]
    return steps, cost[rows, columns], (-reach / 2, reach / 2)


def check(solution, cost, predicted, observed):
    """The plan is feasible, the dual is feasible, and both have the error as their value."""
    half, size = solution.reach / 2, len(cost)
    close = {"atol": 1e-11 * (predicted.sum() + observed.sum()), "rtol": 0}
    sent, got = (
        np.bincount(ends, solution.mass, size) for ends in (solution.rows, solution.columns)
    )
    np.testing.assert_allclose(sent + solution.spare, predicted, **close)
    np.testing.assert_allclose(got + solution.lacking, observed, **close)
    assert min(solution.mass.min(initial=0), solution.spare.min(), solution.lacking.min()) >= 0
    np.testing.assert_allclose(solution.unit_cost, cost[solution.rows, solution.columns], 1e-12)
    assert (solution.unit_cost < solution.reach).all()
    source, target = solution.dual
    assert (source[:, None] + target <= cost + 1e-11 * half).all()
    assert np.abs(solution.dual).max() <= half
    assert solution.parts.sum() == pytest.approx(
        solution.error, rel=1e-9, abs=half * close["atol"]
    )
    assert solution.gap <= 1e-9 * solution.error


@pytest.mark.parametrize(
    ("predicted", "errors"),
    [
        ([100, 20, 10], [180, 405, 450]),
        ([10, 110, 10], [180, 360, 360]),
        ([100, 20, 12], [178, 400.5, 450]),
        ([0, 0, 0], [130, 292.5, 650]),
        ([10, 20, 100], [0, 0, 0]),
    ],
)
def test_three_places_by_hand(solver, predicted, errors):
    xy = np.array([[0.0, 0], [3, 0], [3, 4]])
    masses = np.array(predicted, float), np.array([10.0, 20, 100])
    for reach, error in zip((2, 4.5, 10), errors, strict=True):
        assert solve_local(PointGround(xy, xy, Formula(), ""), *masses, reach).error == error


@pytest.mark.parametrize("kind", KINDS)
def test_the_error_is_the_papers_under_a_capped_cost(solver, kind):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        n = rng.integers(1, 14)
        ground, cost = make_ground(kind, rng, n)
        predicted, observed = rng.integers(0, 4, (2, n)) * rng.choice([1, 0.1])
        reach = rng.choice([0.5, 1, 2, 3.5, 50])
        solution = solve_local(ground, predicted, observed, reach)
        expected = linprog_error(observed, predicted, np.minimum(cost, reach), reach / 2)
        assert solution.error == pytest.approx(expected, abs=1e-9)
        check(solution, cost, predicted, observed)


@pytest.mark.parametrize("kind", ["distance", "timed", "paths", "network"])
def test_f_lies_halfway_between_the_highest_and_the_lowest_optimal_one(solver, kind):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        ground, cost = make_ground(kind, rng, 14)
        predicted, observed = rng.integers(0, 3, (2, 14)).astype(float)
        solution, residuals = solve_local(ground, predicted, observed, 3), predicted - observed
        steps, limits, bounds = lipschitz_program(cost, 3)
        error = -linprog(-residuals, steps, limits, bounds=bounds).fun
        optimal = {"A_eq": [residuals], "b_eq": [error], "bounds": bounds}
        ends = [linprog(np.full(14, sign), steps, limits, **optimal).x for sign in (-1, 1)]
        assert solution.error == pytest.approx(error)
        np.testing.assert_allclose(solution.potential, np.mean(ends, axis=0), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_dual_ignores_the_order_of_the_rows(solver, kind):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        ground, cost = make_ground(kind, rng, 150, side=14)
        predicted, observed = rng.integers(0, 3, (2, 150)) * (0.1 if seed % 2 else 1.0)
        order = rng.permutation(150)
        first = solve_local(ground, predicted, observed, 4)
        second = solve_local(ground.take(order, order), predicted[order], observed[order], 4)
        check(first, cost, predicted, observed)
        np.testing.assert_allclose(np.array(first.dual)[:, order], second.dual, atol=1e-9)
        same = (cost[:, None] == cost).all(axis=2) & (cost.T[:, None] == cost.T).all(axis=2)
        rows, columns = np.nonzero(same)
        np.testing.assert_array_equal(first.potential[rows], first.potential[columns])


@pytest.mark.parametrize(("mass", "length"), [(1e12, 1e-12), (1e-12, 1e12)])
@pytest.mark.parametrize("reach", [1e-9, 0.2, 1e13])
def test_any_scale_and_any_reach(solver, mass, length, reach):
    rng = np.random.default_rng(0)
    xy, observed = rng.random((70, 2)), rng.integers(1, 99, 70).astype(float)
    predicted = rng.permutation(observed)
    ground = PointGround(xy, xy, Formula(), "")
    capped = np.minimum(ground.matrix(), reach) / min(reach, 1)
    expected = linprog_error(observed, predicted, capped) * min(reach, 1)
    mass = 2.0 ** round(np.log2(mass))  # the totals stay equal
    solution = solve_local(
        ground.scaled(length, ""), predicted * mass, observed * mass, reach * length
    )
    assert solution.error == pytest.approx(expected * mass * length, rel=1e-9, abs=0)
    assert solution.gap <= 1e-9 * solution.error


def test_a_large_problem_forms_no_matrix():
    """Pairs stand 10 apart on a line, so each settles its own errors."""
    rng = np.random.default_rng(0)
    gaps, (spare, lacking) = rng.uniform(0, 4, 6_000), rng.uniform(1, 2, (2, 6_000))
    x = np.column_stack([np.arange(6_000) * 10.0, np.arange(6_000) * 10.0 + gaps]).reshape(
        -1, 1
    )
    masses = np.outer(spare, [1, 0]).ravel(), np.outer(lacking, [0, 1]).ravel()
    ground = PointGround(x, x, Formula(), "")
    solve_local(ground, *masses, 3)  # compiling takes memory too
    tracemalloc.start()
    solution = solve_local(ground, *masses, 3)
    parts, reach = solution.parts, auto_reach(ground)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = np.minimum(spare, lacking) * np.minimum(gaps, 3) + 1.5 * abs(spare - lacking)
    assert solution.error == pytest.approx(expected.sum(), rel=1e-9)
    np.testing.assert_allclose(parts.reshape(-1, 2).sum(axis=1), expected, rtol=1e-6)
    assert reach == pytest.approx(2 * 60_000 * (1 - 0.9**0.5), rel=0.02)
    assert peak < 8 * 6_000**2 / 8
    rough = solve_local(ground, *masses, 3, rtol=0.05)
    assert rough.error - rough.gap <= expected.sum() * (1 + 1e-12) <= rough.error * (1 + 1e-9)
    assert rough.error - rough.gap <= rough.parts.sum() * (1 + 1e-9)

import sys

import numpy as np
import pytest

from geot_sklearn.costs._ground import MatrixGround
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.transport import _choice
from geot_sklearn.transport._local import solve_local
from geot_sklearn.transport._partial import solve_partial
from geot_sklearn.transport._plan import Terms, total_cost
from geot_sklearn.transport._quick import quick_cost
from tests.oracles import linprog_error


def test_ours_takes_over_once_pot_has_taken_as_long_as_loading(monkeypatch):
    monkeypatch.delitem(sys.modules, "geot_sklearn.transport._dense_simplex", raising=False)
    monkeypatch.setattr(_choice, "_spent", 0.0)
    choices = [_choice._ours_is_faster(0.15, Terms(any_plan=True)) for _ in range(5)]
    assert choices == [False, False, False, True, True]
    assert not _choice._ours_is_faster(0.15, Terms())
    assert _choice._ours_is_faster(0.25, Terms())


@pytest.mark.parametrize(("size", "bias"), [(120, 0), (500, 0), (300, 0.4)])
@pytest.mark.parametrize("squared", [False, True])
def test_a_unique_optimum_has_the_same_digits_from_both_solvers(
    monkeypatch, size, bias, squared
):
    monkeypatch.setattr(_choice, "_LOADING", 0)
    rng = np.random.default_rng(size)
    xy, masses = rng.random((size, 2)), rng.uniform(1, 2, (2, size)) + np.array([[bias], [0]])
    ground = PointGround(xy, xy, Formula(squared=squared), "")
    theirs, ours = (
        solve_partial(ground, *masses, paired=True, any_plan=flag) for flag in (False, True)
    )
    np.testing.assert_equal(tuple(theirs), tuple(ours))
    theirs, ours = (solve_local(ground, *masses, 0.1, any_plan=flag) for flag in (False, True))
    assert theirs.error == ours.error
    np.testing.assert_array_equal(theirs.parts, ours.parts)


@pytest.mark.parametrize("kind", ["ties", "random", "huge", "heavy tails"])
def test_matrices_of_any_shape(solver, kind):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        n, m = rng.permutation([rng.integers(40, 90), rng.choice([1, 3, 45])])
        cost = rng.integers(0, 3, (n, m)) * 1.0 if kind == "ties" else rng.random((n, m))
        supply, demand = (rng.integers(1, 3, size) * 0.1 for size in (n, m))
        if kind == "heavy tails":
            supply, demand = rng.pareto(0.7, n), rng.pareto(0.7, m)
        if seed % 2:
            demand *= supply.sum() / demand.sum()
        barred = (rng.random((n, m)) < 0.4) & (kind == "huge") & (min(n, m) > 3)
        expected = linprog_error(demand, supply, np.where(barred, np.inf, cost))
        found = solve_partial(
            MatrixGround(np.where(barred, 1e18, cost)), supply, demand, paired=False
        )
        assert found.mass @ found.unit_cost == pytest.approx(expected, rel=1e-7)
        assert found.gap <= 1e-9 * expected


@pytest.mark.parametrize("size", [1, 2, 30, 150])
@pytest.mark.parametrize("timed", [False, True])
def test_the_quick_cost_has_the_digits_of_the_plans(size, timed):
    rng = np.random.default_rng(size)
    xy, masses = rng.random((size, 3)), rng.uniform(1, 2, (2, size))
    ground = PointGround(xy, xy, Formula(timed=timed, late=1.5, scale=4.0), "")
    for first, second in (masses, masses[::-1]):
        residuals, found = first - second, solve_partial(ground, first, second, paired=True)
        assert quick_cost(ground, residuals, residuals.sum()) == total_cost(*found[2:4])
        local = solve_local(ground, first, second, 0.9)
        assert quick_cost(ground, residuals, residuals.sum(), 0.9) == local.misplaced
        assert local.misplaced + 0.45 * abs(residuals.sum()) == pytest.approx(local.error)
    assert quick_cost(PointGround(xy, xy, Formula(squared=True), ""), residuals, 0) is None

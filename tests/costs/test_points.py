import numpy as np
import pytest

from geot_sklearn.costs import _points
from geot_sklearn.costs._ground import MatrixGround
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.costs._quantile import ranked, ranked_within
from geot_sklearn.costs._reach import auto_reach
from geot_sklearn.space._locations import as_locations

RNG = np.random.default_rng(0)
UNIFORM = RNG.random((2_200, 2))
GLOBE = as_locations((UNIFORM - 0.5) * [360, 180], 4326).points
CASES = {
    "planar": (UNIFORM, Formula()),
    "circle": (
        np.column_stack([np.cos(7 * UNIFORM[:, 0]), np.sin(7 * UNIFORM[:, 0])]),
        Formula(),
    ),
    "ties": (np.round(UNIFORM * 6), Formula(manhattan=True)),
    "one place": (np.zeros((2_200, 2)), Formula()),
    "globe": (GLOBE, Formula(spherical=True, squared=True)),
    "timed": (RNG.random((2_200, 3)), Formula(timed=True, early=0.5, late=3.0)),
}


@pytest.mark.parametrize("name", CASES)
def test_max_and_low_are_exact_without_the_matrix(name):
    points, formula = CASES[name]
    ground = PointGround(points[:2_000], points[100:], formula, "")
    matrix = ground.matrix()
    assert ground.largest == matrix.max()
    assert ground.low == pytest.approx(np.quantile(matrix, 0.1), rel=1e-12)


def test_an_estimated_low_is_close_and_ignores_row_order(monkeypatch):
    monkeypatch.setattr(_points, "_EXACT_LOW", 0)
    ground, turned = (PointGround(xy, xy, Formula(), "") for xy in (UNIFORM, UNIFORM[::-1]))
    assert ground.low == turned.low
    assert (ground.matrix() < ground.low).mean() == pytest.approx(0.1, abs=5e-4)


@pytest.mark.parametrize("size", [1, 2, 9, 10, 11, 12, 300, 1_100])
@pytest.mark.parametrize("name", CASES)
def test_low_among_one_set_of_points(name, size):
    points, formula = CASES[name][0][:size], CASES[name][1]
    matrix = formula.between(points, points)
    for ground in (PointGround(points, points, formula, ""), MatrixGround(matrix)):
        assert ground.low == pytest.approx(np.quantile(matrix, 0.1), rel=1e-12)


def test_ranks_are_found_only_between_the_bounds():
    blocks = np.array([[5.0, 2, 0, 4], [2, 3, 5, 9]])
    found = [ranked_within(blocks, 2, 5, rank, rank + 1) for rank in range(7)]
    assert found[0] is found[6] is None
    np.testing.assert_array_equal(found[1:6], [[2, 2], [2, 3], [3, 4], [4, 5], [5, 5]])


@pytest.mark.parametrize("name", ["planar", "globe", "timed"])
def test_the_reach_counts_each_place_once_in_any_order(name):
    points, formula = CASES[name]
    expected = 2 * np.quantile(formula.between(points[:40], points[:40]), 0.1)
    rows = points[np.random.default_rng(0).permutation([*range(40), *[3, 7] * 30])]
    for ground in (
        PointGround(rows, rows, formula, ""),
        MatrixGround(formula.between(rows, rows)),
    ):
        assert auto_reach(ground) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("cost", "reach"),
    [
        ([[0]], 2),
        (np.zeros((20, 20)), 2),
        ([[0, np.inf], [np.inf, 0]], 2),
        ([[0, 3, 5], [3, 0, 4], [5, np.inf, 0]], 6),
        (7 * np.triu(np.ones((20, 20)), 1), 14),
    ],
)
def test_the_reach_is_never_zero_or_infinite(cost, reach):
    assert auto_reach(MatrixGround(np.array(cost, float))) == reach


@pytest.mark.parametrize("kind", ["random", "sorted", "tied", "rare"])
def test_ranks_among_many_values(kind):
    values = np.random.default_rng(0).random(70_000)
    values = {"sorted": np.sort(values), "tied": values.round(1), "rare": values > 0.9999}.get(
        kind, values
    ) * 1.0
    before, expected = values.copy(), np.sort(values)
    for rank in (0, 3, 7_000, 35_000, 69_990, 69_998):
        assert ranked(values, rank, rank + 1).tolist() == expected[rank : rank + 2].tolist()
    assert (values == before).all()

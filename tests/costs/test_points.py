import numpy as np
import pytest

from geot_sklearn.costs import _points
from geot_sklearn.costs._points import Formula, PointGround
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

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from geot_sklearn import ot_error, ot_transport, unpaired_ot_transport
from tests.oracles import assert_marginals, linprog_error


def numbers(shape, high=12):
    """Eighths, so that ties and zeros are common and sums are exact."""
    return arrays(int, shape, elements=st.integers(0, high), fill=st.nothing()).map(
        lambda a: a / 8
    )


@st.composite
def problems(draw, kind):
    n = draw(st.integers(1, 7))
    m = draw(st.integers(1, 7).filter(lambda m: m != n)) if kind == "rectangular" else n
    predicted, observed = draw(numbers(n)), draw(numbers(m))
    coords, matrix = draw(numbers((n, 2))), draw(numbers((n, m), 40))
    given_as = {}
    if kind in ("distance", "squared", "manhattan"):
        names = {"distance": "euclidean", "squared": "sqeuclidean", "manhattan": "cityblock"}
        matrix, given_as = cdist(coords, coords, names[kind]), {"coords": coords, "cost": kind}
    elif kind == "metric":
        matrix = shortest_path(matrix + 1)
    elif kind == "non-metric":
        matrix = (matrix + matrix.T) * (1 - np.eye(n))
    elif kind == "forbidden":
        matrix = np.where(matrix > 3, np.inf, matrix)
    heavier = n if predicted.sum() >= observed.sum() else m
    penalty = draw(st.one_of(st.floats(0, 9), numbers(heavier, 40)))
    return observed, predicted, matrix, penalty, given_as or {"cost": matrix}


KINDS = ["distance", "squared", "manhattan", "metric", "non-metric", "asymmetric"]


@pytest.mark.parametrize("kind", [*KINDS, "rectangular", "forbidden"])
@settings(max_examples=80)
@given(data=st.data())
def test_error_and_plan(kind, data):
    observed, predicted, matrix, penalty, given_as = data.draw(problems(kind))
    expected = linprog_error(observed, predicted, matrix, penalty)
    if expected is None:
        with pytest.raises(ValueError, match="infeasible"):
            ot_error(observed, predicted, penalty=penalty, **given_as)
        return
    result = ot_transport(observed, predicted, penalty=penalty, **given_as)
    assert result.error == pytest.approx(expected, abs=1e-6)
    assert result.error * (1 - 1e-9) <= result.lower_bound <= result.error
    assert result.error_at(2.5) == pytest.approx(
        linprog_error(observed, predicted, matrix, 2.5)
    )
    assert_marginals(result)
    plan = result.plan.tocoo()
    assert plan.data @ matrix[plan.row, plan.col] == pytest.approx(result.transport_cost)
    assert result.contributions().sum() == pytest.approx(result.error)


@settings(max_examples=60)
@given(numbers((5, 2)), numbers(5), numbers((3, 2)), numbers(3))
def test_unpaired(coords_true, observed, coords_pred, predicted):
    result = unpaired_ot_transport(
        coords_true, coords_pred, weights_true=observed, weights_pred=predicted
    )
    cost = cdist(coords_pred, coords_true)
    assert result.error == pytest.approx(linprog_error(observed, predicted, cost, cost.max()))
    assert_marginals(result)


@pytest.mark.parametrize("big", [1e9, 1e12, 1e18])
@pytest.mark.parametrize("seed", range(3))
def test_a_huge_number_works_as_a_forbidden_arc(big, seed):
    rng = np.random.default_rng(seed)
    observed, predicted = rng.uniform(1, 2, (2, 30))
    cost = rng.uniform(0, 1, (30, 30))
    forbidden = rng.random((30, 30)) < 0.5
    expected = linprog_error(observed, predicted, np.where(forbidden, np.inf, cost))
    result = ot_transport(observed, predicted, cost=np.where(forbidden, big, cost), penalty=0)
    assert result.error == pytest.approx(expected, rel=1e-9)
    assert result.lower_bound == pytest.approx(expected, rel=1e-9)


def test_a_little_stranded_mass_is_still_infeasible():
    with pytest.raises(ValueError, match="infeasible"):
        ot_error([1, 1], [1 + 2**-32, 1 - 2**-32], cost=[[0, np.inf], [np.inf, 0]])


def test_small_residuals_on_large_values_keep_their_digits():
    coords = np.arange(4.0)
    observed = np.full(4, 2.0**40)
    for cost in ({"coords": coords}, {"cost": abs(coords[:, None] - coords)}):
        assert ot_error(observed, observed + np.array([0.25, 0, 0, -0.25]), **cost) == 0.75


@pytest.mark.parametrize("kind", ["trend", "grid", "heavy tails", "outlier"])
def test_a_shortlist_of_arcs_gives_the_full_answer(kind):
    rng = np.random.default_rng(0)
    sources, targets = rng.random((210, 2)), rng.random((205, 2)) ** 2
    predicted, observed = rng.random(210), rng.random(205)
    if kind == "grid":
        sources, targets = sources.round(1), targets.round(1)
    elif kind == "heavy tails":
        predicted, observed = rng.pareto(0.7, 210), rng.pareto(0.7, 205)
    elif kind == "outlier":
        sources[0] = 1e6
    weights = {"weights_true": observed, "weights_pred": predicted}
    result = unpaired_ot_transport(targets, sources, **weights, penalty=0)
    expected = linprog_error(observed, predicted, cdist(sources, targets))
    assert (result.error, result.lower_bound) == pytest.approx((expected, expected))
    assert_marginals(result)

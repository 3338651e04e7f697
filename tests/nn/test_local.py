import numpy as np
import pytest
import torch
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from geot_sklearn import local_ot_error
from geot_sklearn.costs import CutOff, SpaceTime
from geot_sklearn.nn import ExactOTLoss, SinkhornLoss

RNG = np.random.default_rng(0)
XY = RNG.random((7, 2))
PREDICTION, TARGET = torch.tensor(RNG.uniform(0.2, 2, (2, 4, 7)))
TARGET[:, :2] = 0
COSTS = {"distance": "distance", "squared": "squared", "forbidden": CutOff(0.3, np.inf)}


def test_the_exact_loss_and_its_gradient_are_the_dual_of_the_flat_norm():
    differences = (np.eye(7)[:, None] - np.eye(7)).reshape(-1, 7)
    prediction = PREDICTION.clone().requires_grad_()
    losses = ExactOTLoss("distance", coords=XY, reach=0.6, reduction="none")(prediction, TARGET)
    losses.sum().backward()
    for row, residuals in enumerate((PREDICTION - TARGET).numpy()):
        dual = linprog(-residuals, differences, cdist(XY, XY).ravel(), bounds=(-0.3, 0.3))
        assert losses[row].item() == pytest.approx(-dual.fun)
        np.testing.assert_allclose(prediction.grad[row], dual.x, atol=1e-9)


@pytest.mark.parametrize("cost", COSTS.values(), ids=COSTS)
@pytest.mark.parametrize("reach", ["auto", 0.6])
def test_both_losses_give_the_local_error(cost, reach):
    options = {"coords": XY, "reach": reach}
    error = local_ot_error(TARGET.numpy(), PREDICTION.numpy(), cost=cost, **options)
    assert ExactOTLoss(cost, **options)(PREDICTION, TARGET).item() == pytest.approx(error)
    smooth = SinkhornLoss(cost, epsilon=0.002, tol=1e-4, **options)
    assert smooth(PREDICTION, TARGET).item() == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize("cost", COSTS.values(), ids=COSTS)
@pytest.mark.parametrize("make", [ExactOTLoss, SinkhornLoss])
def test_gradients_match_finite_differences(make, cost):
    extra = {"epsilon": 0.1, "tol": 1e-11} if make is SinkhornLoss else {}
    pair = [(values[:2] + 0.1).requires_grad_() for values in (PREDICTION, TARGET)]
    loss = make(cost, coords=XY, reach=0.6, **extra)
    assert torch.autograd.gradcheck(loss, pair, atol=1e-4, fast_mode=True)


def test_through_time():
    cost = SpaceTime("distance", step=0.2)
    loss = ExactOTLoss(cost, coords=XY, times=4, reach=0.6)
    error = local_ot_error(TARGET.numpy(), PREDICTION.numpy(), XY, cost=cost, reach=0.6)
    assert loss(PREDICTION, TARGET).item() == pytest.approx(error)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (ExactOTLoss, {"penalty": "low"}, "penalty has no effect beside reach"),
        (SinkhornLoss, {"penalty": np.ones(7)}, "penalty has no effect beside reach"),
        (SinkhornLoss, {"mode": "balanced"}, "reach needs mode='partial'"),
    ],
)
def test_options_that_contradict_a_reach(make, options, message):
    with pytest.raises(ValueError, match=message):
        make("distance", coords=XY, reach=1, **options)


@pytest.mark.parametrize("make", [ExactOTLoss, SinkhornLoss])
@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
@pytest.mark.parametrize("way", ["autocast", "cast"])
def test_g8_half_precision_with_costs_in_metres(make, dtype, way):
    loss = make("distance", coords=XY * 3e5)
    pair = PREDICTION.to(dtype), TARGET.to(dtype)
    expected = loss(*(values.float() for values in pair)).item()
    model = torch.nn.ModuleList([loss]).to(dtype if way == "cast" else "cpu")
    with torch.autocast("cpu", dtype, enabled=way == "autocast"):
        value = model[0](*pair)
    assert value.dtype == torch.float32
    assert value.item() == pytest.approx(expected, rel=1e-5)
    assert expected > torch.finfo(torch.float16).max

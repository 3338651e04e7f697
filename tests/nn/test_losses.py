import copy
import pickle

import geomloss
import numpy as np
import ot
import pytest
import torch
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from geot_sklearn import ot_error
from geot_sklearn.costs import CutOff, SpaceTime
from geot_sklearn.nn import ExactOTLoss, SinkhornLoss

RNG = np.random.default_rng(0)
XY = RNG.random((6, 2))
COST = cdist(XY, XY)
UPHILL = COST + (XY[:, 1] - XY[:, 1:]).clip(min=0)
PREDICTION, TARGET = torch.tensor(RNG.uniform(0.2, 2, (2, 4, 6)))
OPTIONS = {
    "distance": {"cost": "distance", "coords": XY},
    "low": {"cost": COST, "penalty": 0.1},
    "high": {"cost": COST, "penalty": 50},
    "per location": {"cost": COST, "penalty": RNG.random(6)},
    "squared": {"cost": "squared", "coords": XY},
    "asymmetric": {"cost": UPHILL},
}
LOSSES = {
    "exact": ExactOTLoss,
    "partial": SinkhornLoss,
    "balanced": lambda *a, **k: SinkhornLoss(*a, mode="balanced", **k),
    "relaxed": lambda *a, **k: SinkhornLoss(*a, mode="relaxed", relaxation=0.3, **k),
}
each_loss = pytest.mark.parametrize("make", LOSSES.values(), ids=LOSSES)


def gradient(loss, prediction, target):
    prediction = prediction.clone().requires_grad_()
    value = loss(prediction, target)
    value.sum().backward()
    return value.detach(), prediction.grad


def errors(options, prediction=PREDICTION):
    return [
        ot_error(t, p, **options)
        for p, t in zip(prediction.numpy(), TARGET.numpy(), strict=True)
    ]


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (kind, name)
        for kind in LOSSES
        for name in OPTIONS
        if kind in ("exact", "partial") or "penalty" not in OPTIONS[name]
    ],
)
def test_gradcheck(kind, name):
    settings = {} if kind == "exact" else {"epsilon": 0.1, "tol": 1e-11}
    loss = LOSSES[kind](**OPTIONS[name], **settings, reduction="none", mse_weight=0.5)
    inputs = PREDICTION.clone().requires_grad_(), TARGET.clone().requires_grad_()
    assert torch.autograd.gradcheck(loss, inputs, fast_mode=kind != "exact")


@pytest.mark.parametrize("name", OPTIONS)
def test_exact_is_ot_error_and_sinkhorn_tends_to_it(name):
    expected = np.array(errors(OPTIONS[name]))
    exact = ExactOTLoss(**OPTIONS[name], reduction="none")(PREDICTION, TARGET)
    assert exact.tolist() == pytest.approx(expected)
    smooth = (
        SinkhornLoss(**OPTIONS[name], epsilon=e, reduction="none") for e in (0.1, 0.01, 1e-4)
    )
    gaps = [np.abs(loss(PREDICTION, TARGET).numpy() - expected).max() for loss in smooth]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-3


@pytest.mark.filterwarnings("ignore:Negative values were shifted")
@pytest.mark.parametrize("name", ["distance", "squared"])
def test_exact_on_negative_predictions(name):
    loss, prediction = ExactOTLoss(**OPTIONS[name], reduction="none"), PREDICTION - 0.9
    assert loss(prediction, TARGET).tolist() == pytest.approx(errors(OPTIONS[name], prediction))
    assert torch.autograd.gradcheck(loss, (prediction.requires_grad_(), TARGET))


@each_loss
@pytest.mark.parametrize("cost", [COST, UPHILL])
def test_zero_at_equality(make, cost):
    value, slope = gradient(make(cost), TARGET, TARGET)
    assert abs(value) < 1e-10
    if cost is COST:
        assert slope.abs().max() < 1e-6


@pytest.mark.parametrize("mode", ["partial", "balanced"])
def test_zero_at_equality_wherever_the_iteration_stops(mode):
    """On any processor, rounding sends the runs for some of these rows different ways."""
    target = torch.tensor(np.random.default_rng(2).uniform(0.2, 2, (50, 6)))
    assert not SinkhornLoss(UPHILL, mode=mode, reduction="none")(target, target).any()


@pytest.mark.parametrize("epsilon", [0.02, 0.3, 3])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_not_negative_on_distances(epsilon, dtype):
    rng = np.random.default_rng(1)
    target = torch.tensor(rng.poisson(0.7, (200, 6)), dtype=dtype)
    prediction = target + torch.tensor(
        rng.normal(size=(200, 6)) * np.logspace(-6, 0, 200)[:, None], dtype=dtype
    )
    assert SinkhornLoss(COST, epsilon=epsilon, reduction="none")(prediction, target).min() >= 0


@pytest.mark.parametrize("cost", [COST, UPHILL])
def test_balanced_agrees_with_pot(cost):
    epsilon, total = 0.1 * cost.max(), TARGET[0].sum().item()
    a, b = (values[0].numpy() / values[0].numpy().sum() for values in (PREDICTION, TARGET))

    def entropic(source, target):
        plan = ot.sinkhorn(source, target, cost, epsilon, numItermax=20_000, stopThr=1e-12)
        return (plan * (cost + epsilon * np.log(plan))).sum()

    expected = total * (entropic(a, b) - entropic(a, a) / 2 - entropic(b, b) / 2)
    loss = SinkhornLoss(cost, epsilon=0.1, mode="balanced")
    assert loss(PREDICTION[0], TARGET[0]).item() == pytest.approx(expected)


def test_relaxed_agrees_with_geomloss():
    scale, points = COST.max(), torch.tensor(XY)
    peer = geomloss.SamplesLoss(p=1, blur=0.1 * scale, reach=0.3 * scale, scaling=0.995)
    expected = peer(PREDICTION[0], points, TARGET[0], points).item()
    loss = SinkhornLoss(COST, epsilon=0.1, mode="relaxed", relaxation=0.3)
    assert loss(PREDICTION[0], TARGET[0]).item() == pytest.approx(expected, rel=0.01)


@each_loss
def test_a_batch_equals_a_loop(make):
    loss = make(COST, reduction="none")
    values, slopes = gradient(loss, PREDICTION.reshape(2, 2, 6), TARGET.reshape(2, 2, 6))
    alone = [gradient(loss, p, t) for p, t in zip(PREDICTION, TARGET, strict=True)]
    torch.testing.assert_close(values, torch.stack([each[0] for each in alone]).reshape(2, 2))
    torch.testing.assert_close(
        slopes.reshape(4, 6), torch.stack([each[1] for each in alone]), atol=1e-6, rtol=0
    )
    mse = ((PREDICTION - TARGET) ** 2).mean()
    assert make(COST, reduction="sum")(PREDICTION, TARGET) == pytest.approx(values.sum())
    assert make(COST, mse_weight=3)(PREDICTION, TARGET) == pytest.approx(
        values.mean() + 3 * mse
    )


@each_loss
def test_dtypes_devices_and_pickling(make):
    loss = make(COST)
    expected = loss(PREDICTION, TARGET).item()
    single = pickle.loads(pickle.dumps(loss)).float()
    value, slope = gradient(single, PREDICTION.float(), TARGET.float())
    assert value.dtype == slope.dtype == single.cost.dtype == torch.float32
    assert value.item() == pytest.approx(expected, rel=2e-3)
    assert {buffer.device.type for buffer in copy.deepcopy(loss).to("meta").buffers()} == {
        "meta"
    }


@each_loss
@pytest.mark.parametrize("start", [0.0, -1.0])
def test_gradients_lead_back_from_nothing_and_from_below(make, start):
    loss, target = make(COST), TARGET[0].float()
    prediction = torch.full((6,), start, requires_grad=True)
    optimiser = torch.optim.Adam([prediction], lr=0.1, betas=(0.8, 0.9))
    for step in range(120):
        optimiser.param_groups[0]["lr"] = 0.15 * (1 - step / 120)
        optimiser.zero_grad()
        loss(prediction, target).backward()
        optimiser.step()
    if getattr(loss, "mode", "") == "balanced":
        prediction = prediction * target.sum() / prediction.sum()
    torch.testing.assert_close(prediction.detach(), target, atol=0.1, rtol=0)


@each_loss
def test_empty_targets(make):
    loss, nothing = make(COST), torch.zeros(6, dtype=torch.float64)
    assert [each.abs().max() for each in gradient(loss, nothing, nothing)] == pytest.approx(
        [0, 0], abs=1e-6
    )
    value, slope = gradient(loss, PREDICTION[0], nothing)
    assert value.isfinite()
    assert (slope == 0).all() if getattr(loss, "mode", "") == "balanced" else (slope > 0).all()


def test_space_time():
    cost = SpaceTime(CutOff(0.6, 2), 0.2, late=3)
    options = {"cost": cost, "coords": XY, "times": 4}
    expected = ot_error(TARGET.numpy(), PREDICTION.numpy(), XY, cost=cost)
    assert ExactOTLoss(**options)(PREDICTION, TARGET).item() == pytest.approx(expected)
    smooth = SinkhornLoss(**options, epsilon=1e-3, tol=1e-4)(PREDICTION[None], TARGET[None])
    assert smooth.item() == pytest.approx(expected, rel=0.02)


def test_it_reports_when_it_has_not_converged():
    loss = SinkhornLoss(COST, max_iter=3)
    with pytest.warns(ConvergenceWarning, match="after 3 steps"):
        assert loss(PREDICTION, TARGET).isfinite()
    assert (loss.converged_, loss.n_iter_) == (False, 3)


def test_no_step_holds_a_matrix_for_each_sample():
    class Largest(torch.overrides.TorchFunctionMode):
        size = 0

        def __torch_function__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            self.size = max(
                self.size, result.numel() if isinstance(result, torch.Tensor) else 0
            )
            return result

    loss = SinkhornLoss("distance", coords=RNG.random((300, 2)))
    with Largest() as largest:
        gradient(loss, *torch.tensor(RNG.random((2, 64, 300))).float())
    assert 300**2 <= largest.size <= 10 * 64 * 301


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SinkhornLoss(COST)(PREDICTION.T, TARGET.T), r"must be \(\.\.\., 6\)"),
        (lambda: SinkhornLoss(COST)(PREDICTION, -TARGET), "cannot be negative"),
        (lambda: ExactOTLoss(COST)(PREDICTION * torch.nan, TARGET), "prediction has NaN"),
        (lambda: SinkhornLoss(np.where(COST > 0.5, np.inf, COST)), "forbids"),
        (lambda: SinkhornLoss(COST, epsilon=0), "epsilon=0"),
        (lambda: SinkhornLoss(COST, mode="balanced", penalty=1), "no effect"),
        (lambda: ExactOTLoss("distance"), "coords is missing"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()

"""The exact OT error as a loss."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._result import Transport
from geot_sklearn.nn._base import TransportLoss, with_gradients


class ExactOTLoss(TransportLoss):
    """`~geot_sklearn.ot_error` as a loss, with the dual potentials as its gradient.

    The error is piecewise linear, as L1 is, so it has a gradient almost everywhere.
    Each sample is solved on the CPU. Negative values are shifted as in ``ot_error``.

    Parameters
    ----------
    cost : str, matrix, callable or cost model
        As in `~geot_sklearn.ot_error`. The loss is in its unit.
    penalty : "max", "low", float or array, default "max"
        As in `~geot_sklearn.ot_error`. At 0, predicting nothing costs nothing.
    coords, crs : optional
        The locations, for a cost that needs them.
    times : int or sequence, optional
        For a space-time cost: the number of steps, or their times.
    reduction : {"mean", "sum", "none"}, default "mean"
        Over the leading dimensions.
    mse_weight : float, default 0
        Adds this multiple of each sample's mean squared error.
    max_memory : float, default 1e9
        The largest cost matrix to accept, in bytes.

    Examples
    --------
    >>> import torch
    >>> from geot_sklearn.nn import ExactOTLoss
    >>> prediction = torch.tensor([3.0, 0.5], requires_grad=True)
    >>> loss = ExactOTLoss([[0, 5], [5, 0]], penalty=1)(prediction, torch.tensor([1.0, 2.0]))
    >>> loss.backward()
    >>> loss.item(), prediction.grad
    (8.0, tensor([ 1., -4.]))
    """

    def __init__(
        self,
        cost: Any,
        *,
        penalty: Any = "max",
        coords: Any = None,
        crs: Any = None,
        times: Any = None,
        reduction: str = "mean",
        mse_weight: float = 0.0,
        max_memory: float = MAX_MEMORY,
    ) -> None:
        super().__init__()
        options = Options(cost, penalty, max_memory=max_memory)
        self._problem = self._set_up(options, coords, crs, times, reduction, mse_weight)

    def _losses(self, predicted: Tensor, observed: Tensor, precise: bool) -> Tensor:
        lowest = torch.minimum(predicted.min(dim=1).values, observed.min(dim=1).values)
        shift = (-lowest).relu()[:, None]
        masses = predicted + shift, observed + shift
        problem, cost = self._problem, self._problem.ground.matrix()
        results = [
            problem.solve(seen, expected, problem.options.penalty)
            for expected, seen in zip(
                *(m.detach().cpu().double().numpy() for m in masses), strict=True
            )
        ]
        value = predicted.new_tensor([result.error for result in results])
        if not (
            torch.is_grad_enabled() and (predicted.requires_grad or observed.requires_grad)
        ):
            return value
        gradients = torch.from_numpy(np.array([_gradients(result, cost) for result in results]))
        return with_gradients(
            value, *zip(masses, gradients.to(predicted).unbind(1), strict=True)
        )


def _gradients(result: Transport, cost: Floats) -> tuple[Floats, Floats]:
    """Return what a unit more of predicted, and of observed, mass would cost at each place."""
    direction = np.sign(result.imbalance)
    constant, disposal = (
        (result.penalty, 0.0) if is_constant(result._penalty) else (0.0, result.penalty)
    )
    source = (cost - result._solution.potential).min(axis=1)
    if direction > 0:
        source = np.minimum(source, disposal)
    # Mass that forbidden arcs would strand has no finite price; the highest one stands in.
    known = source[np.isfinite(source)]
    source = np.minimum(source, known.max()) if known.size else np.zeros(len(source))
    if not direction:  # a kink: with no dummy to measure against, take the middle
        source = source - (source.max() + source.min()) / 2
    target = (cost - source[:, None]).min(axis=0)
    if direction < 0:
        target = np.minimum(target, disposal)
    target = np.where(np.isfinite(target), target, -source)
    return source + direction * constant, target - direction * constant

"""The exact OT error as a loss."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from geot_sklearn._common._types import CRSLike, Floats, Penalty, Places, Reach, Values
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._result import Transport, workings
from geot_sklearn.nn._base import Reduction, TransportLoss, with_gradients
from geot_sklearn.transport._local import solve_local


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
    reach : "auto" or float, optional
        Makes the loss `~geot_sklearn.local_ot_error` at this reach, in place of
        ``penalty``. That one gains nothing from predicting too little.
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

    At a reach of 4, a move of 5 costs more than writing both ends off:

    >>> ExactOTLoss([[0, 5], [5, 0]], reach=4)(prediction, torch.tensor([1.0, 2.0])).item()
    7.0
    """

    def __init__(
        self,
        cost: Cost,
        *,
        penalty: Penalty = "max",
        reach: Reach | None = None,
        coords: Places | None = None,
        crs: CRSLike | None = None,
        times: int | Values | None = None,
        reduction: Reduction = "mean",
        mse_weight: float = 0.0,
        max_memory: float = MAX_MEMORY,
    ) -> None:
        super().__init__()
        options = Options(cost, penalty, max_memory=max_memory, reach=reach)
        self._problem = self._set_up(options, coords, crs, times, reduction, mse_weight)

    def _losses(self, predicted: Tensor, observed: Tensor, precise: bool) -> Tensor:
        lowest = torch.minimum(predicted.min(dim=1).values, observed.min(dim=1).values)
        shift = (-lowest).relu()[:, None]
        masses = predicted + shift, observed + shift
        wanted = torch.is_grad_enabled() and (predicted.requires_grad or observed.requires_grad)
        arrays = (mass.detach().cpu().double().numpy() for mass in masses)
        solved = [self._solve(one, other, wanted) for one, other in zip(*arrays, strict=True)]
        errors, slopes = zip(*solved, strict=True)
        value = predicted.new_tensor(errors)
        if not wanted:
            return value
        gradients = torch.from_numpy(np.array(slopes)).to(predicted)
        return with_gradients(value, *zip(masses, gradients.unbind(1), strict=True))

    def _solve(
        self, predicted: Floats, observed: Floats, sloped: bool
    ) -> tuple[float, tuple[Floats, Floats] | None]:
        """Return one sample's error, and if ``sloped`` its gradients."""
        problem = self._problem
        if self.reach is not None:
            local = solve_local(problem.ground, predicted, observed, self.reach, any_plan=True)
            return local.error, local.dual if sloped else None
        result = problem.solve(observed, predicted, problem.options.penalty)
        return result.error, _gradients(result, self._matrix) if sloped else None

    @cached_property
    def _matrix(self) -> Floats:
        return self._problem.ground.matrix()


def _gradients(result: Transport, cost: Floats) -> tuple[Floats, Floats]:
    """Return what a unit more of predicted, and of observed, mass would cost at each place."""
    direction = np.sign(result.imbalance)
    constant, disposal = (
        (result.penalty, 0.0)
        if is_constant(workings(result).penalty)
        else (0.0, result.penalty)
    )
    source = (cost - workings(result).solution.potential).min(axis=1)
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

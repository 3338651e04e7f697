"""What the losses share: costs as buffers, shapes, reduction and the MSE term."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import torch
from torch import Tensor

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn.costs._base import check_timed, cost_sites
from geot_sklearn.costs._ground import check_memory
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem, per_location
from geot_sklearn.space._sites import as_times

Reduction: TypeAlias = Literal["mean", "sum", "none"]


class TransportLoss(torch.nn.Module):
    """A loss between two tensors of mass at the same locations."""

    cost: Tensor
    penalty: Tensor
    reach: float | None = None  # older pickles have none

    def _set_up(
        self,
        options: Options,
        coords: Any,
        crs: Any,
        times: Any,
        reduction: str,
        mse_weight: float,
    ) -> Problem:
        check_choice(reduction, "reduction", ("mean", "sum", "none"))
        self.reduction, self.mse_weight = reduction, check_number(mse_weight, "mse_weight")
        sites = cost_sites(options.cost, coords, crs)
        self._shape: tuple[int, ...] = (len(sites),)
        check_timed(options.cost, times is not None, "times")
        if times is not None:
            times = (
                range(check_count(times, "times"))
                if isinstance(times, numbers.Number)
                else times
            )
            self._shape = (len(times), len(sites))
            sites = sites.at_times(as_times(times, len(times), "times"))
        check_memory(len(sites), len(sites), options.max_memory)
        problem = Problem(options, sites)
        cost, penalty = problem.ground.matrix(), options.penalty
        if options.reach is None:
            penalty = problem.resolve(penalty)
        elif isinstance(penalty, str) and penalty == "max":
            self.reach = problem.reach(options.reach)
            cost, penalty = np.minimum(cost, self.reach), self.reach / 2
        else:
            raise ValueError("penalty has no effect beside reach, which sets it; drop it.")
        penalty = penalty if isinstance(penalty, float) else per_location(penalty, sites)
        # They follow from the arguments, so checkpoints need not carry them.
        for name, values in (("cost", cost), ("penalty", penalty)):
            self.register_buffer(name, torch.from_numpy(np.array(values)), persistent=False)
        return problem

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Follow a model to its device, but not to half precision, where metres overflow."""

        def at_least_single(values: Tensor) -> Tensor:
            moved = fn(values)
            if moved.dtype.itemsize < 4:
                return values.to(moved.device, torch.float32)
            return moved

        return super()._apply(at_least_single, recurse)

    def forward(self, prediction: Tensor, target: Tensor) -> Tensor:
        """Return the loss.

        Parameters
        ----------
        prediction, target : Tensor of shape (..., n)
            With a space-time cost, of shape (..., n_times, n).

        Returns
        -------
        Tensor
            A scalar, or of shape (...) with ``reduction="none"``. It is float32 for
            input of half precision.
        """
        rank = len(self._shape)
        if prediction.shape != target.shape or prediction.shape[-rank:] != self._shape:
            raise ValueError(
                f"prediction has shape {tuple(prediction.shape)} and target "
                f"{tuple(target.shape)}; "
                f"both must be (..., {', '.join(map(str, self._shape))})."
            )
        dtype = (
            prediction.dtype if prediction.is_floating_point() else torch.get_default_dtype()
        )
        dtype = torch.promote_types(dtype, torch.float32)
        # Kernels reach far below what float32 can hold. Apple's GPUs have nothing else.
        working = torch.float32 if prediction.device.type == "mps" else torch.float64
        predicted, observed = (
            values.reshape(-1, len(self.cost)).to(working) for values in (prediction, target)
        )
        for name, values in (("prediction", predicted), ("target", observed)):
            if not values.isfinite().all():
                sample = int((~values.isfinite()).any(dim=1).nonzero()[0])
                raise ValueError(f"{name} has NaN or inf in sample {sample}.")
        with torch.autocast(prediction.device.type, enabled=False):
            losses = (
                self._losses(predicted, observed, dtype == torch.float64)
                if len(predicted)
                else predicted.sum(dim=1)
            )
        if self.mse_weight:
            losses = losses + self.mse_weight * ((predicted - observed) ** 2).mean(dim=1)
        losses = losses.reshape(prediction.shape[:-rank])
        if self.reduction != "none":
            losses = losses.mean() if self.reduction == "mean" else losses.sum()
        return losses.to(dtype)

    def _losses(self, predicted: Tensor, observed: Tensor, precise: bool) -> Tensor:
        """Return the loss of each row; ``precise`` tells that the input was float64."""
        raise NotImplementedError


def with_gradients(value: Tensor, *pairs: tuple[Tensor, Tensor]) -> Tensor:
    """Return ``value``, to which autograd ascribes the given gradient for each mass."""
    for mass, gradient in pairs:
        value = value + ((mass - mass.detach()) * gradient).sum(dim=1)
    return value

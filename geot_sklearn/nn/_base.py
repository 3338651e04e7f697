"""What the losses share: costs as buffers, shapes, reduction and the MSE term."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import torch
from torch import Tensor

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn.costs._base import check_timed
from geot_sklearn.costs._ground import check_memory
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem, per_location
from geot_sklearn.space._sites import as_times


class TransportLoss(torch.nn.Module):
    """A loss between two tensors of mass at the same locations."""

    cost: Tensor
    penalty: Tensor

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
        sites = options.cost._sites(coords, crs)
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
        penalty = problem.resolve(options.penalty)
        penalty = penalty if isinstance(penalty, float) else per_location(penalty, sites)
        # They follow from the arguments, so checkpoints need not carry them.
        for name, values in (("cost", problem.ground.matrix()), ("penalty", penalty)):
            self.register_buffer(name, torch.from_numpy(np.array(values)), persistent=False)
        return problem

    def forward(self, prediction: Tensor, target: Tensor) -> Tensor:
        """Return the loss.

        Parameters
        ----------
        prediction, target : Tensor of shape (..., n)
            With a space-time cost, of shape (..., n_times, n).

        Returns
        -------
        Tensor
            A scalar, or of shape (...) with ``reduction="none"``.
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

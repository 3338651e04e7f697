"""Sinkhorn's iteration for a batch of problems that share one cost matrix.

Costs and potentials are in units of ε here, and masses are given as logarithms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import torch
from torch import Tensor

_CHUNK = 1_000_000  # values in one exact log-sum-exp
_HISTORY = 8  # past steps that the acceleration draws on


class Kernel:
    """Soft minima over a cost matrix, as one matrix product for the whole batch."""

    def __init__(self, cost: Tensor) -> None:
        self.cost = cost
        # No product of two factors above this is subnormal, which would be very slow.
        self._floor = torch.finfo(cost.dtype).tiny ** 0.49
        self._kernel = self._exp(-cost)

    def _exp(self, exponent: Tensor) -> Tensor:
        return exponent.clamp_(min=math.log(self._floor)).exp_()

    def softmin(self, weights: Tensor, backward: bool = False) -> Tensor:
        """Return ``-log Σ_j exp(weights[b, j] - cost[i, j])``; ``backward`` sums over i."""
        cost, kernel = (self.cost.T, self._kernel) if backward else (self.cost, self._kernel.T)
        top = weights.amax(dim=1, keepdim=True)
        sums = self._exp(weights - top) @ kernel
        reliable = self._floor * len(cost) / torch.finfo(cost.dtype).eps
        lost = (sums < reliable).nonzero() if sums.min() < reliable else None
        result = sums.log_().add_(top).neg_()
        if lost is not None:  # at small ε, a few sums are done again in logarithms
            for part in lost.split(1 + _CHUNK // len(cost)):
                samples, rows = part.T
                result[samples, rows] = -(weights[samples] - cost[rows]).logsumexp(dim=1)
        return result


class Potentials(NamedTuple):
    """Both sides' potentials, the worst error left in a marginal, and the steps taken."""

    source: Tensor
    target: Tensor
    error: float
    steps: int


def symmetric(
    kernel: Kernel, mass: Tensor, damping: float, tol: float, max_iter: int
) -> Potentials:
    """Transport each row onto itself under a symmetric cost, in a few averaged steps."""
    potential = damping * kernel.softmin(mass) / (1 + damping)
    share = mass.softmax(dim=1)
    for steps in range(1, max_iter + 1):  # noqa: B007
        update = damping * kernel.softmin(mass + potential)
        errors = (share * (update - potential).abs()).sum(dim=1, keepdim=True)
        done = errors <= tol
        if done.all():
            break
        potential = torch.where(done, potential, potential.lerp(update, 1 / (1 + damping)))
    potential = torch.where(share > 0, potential.lerp(update, 1 / (1 + damping)), update)
    return Potentials(potential, potential, float(errors.max()), steps)


def sinkhorn(
    kernel: Kernel,
    source: Tensor,
    target: Tensor,
    start: Tensor,
    damping: float,
    tol: float,
    max_iter: int,
) -> Potentials:
    """Iterate from the target potentials ``start``; each sample stops when it has converged.

    ``damping`` is 1 for exact marginals, and ρ / (ρ + ε) for relaxed ones.
    """
    found = torch.empty_like(source), torch.empty_like(target)
    active, worst = torch.arange(len(source), device=source.device), 0.0
    potential, mixer = start, _Anderson(target.softmax(dim=1))
    for steps in range(1, max_iter + 1):
        across = damping * kernel.softmin(target + potential)
        update = damping * kernel.softmin(source + across, backward=True)
        errors = (mixer.share * (potential - update).clamp_(max=50).expm1_().abs_()).sum(dim=1)
        done = (errors <= tol) | (steps == max_iter)
        value = _dual_value(source, target, across, update, damping)
        potential = mixer.next(potential, update, value)
        if done.any():
            found[0][active[done]], found[1][active[done]] = across[done], update[done]
            worst = max(worst, float(errors[done].max()))
            if done.all():
                break
            active, source, target, potential = (
                each[~done] for each in (active, source, target, potential)
            )
            mixer.keep(~done)
    return Potentials(*found, worst, steps)


def _dual_value(
    source: Tensor, target: Tensor, across: Tensor, update: Tensor, damping: float
) -> Tensor:
    """Return what each plain step raises, up to a constant."""
    if damping == 1:
        return (source.exp() * across + target.exp() * update).sum(dim=1)
    rate = (1 - damping) / damping
    return -((source - rate * across).exp() + (target - rate * update).exp() / damping).sum(
        dim=1
    )


class _Anderson:
    """Extrapolates a fixed-point iteration from its last steps, sample by sample.

    Each leap stays within a radius, which grows while leaps raise the dual value. One
    that lowers it is undone.
    """

    def __init__(self, share: Tensor) -> None:
        self.share, self.weight = share, share.sqrt()
        self.value, self.radius = (
            share.new_full((len(share),), -torch.inf),
            share.new_ones(len(share)),
        )
        self.update, self.residual = torch.zeros_like(share), torch.zeros_like(share)
        self.update_steps = share.new_zeros(len(share), _HISTORY, share.shape[1])
        self.residual_steps = torch.zeros_like(self.update_steps)
        self._slot = -1

    def keep(self, rows: Tensor) -> None:
        """Go on with these samples only."""
        for name, value in vars(self).items():
            if isinstance(value, Tensor):
                setattr(self, name, value[rows])

    def next(self, potential: Tensor, update: Tensor, value: Tensor) -> Tensor:
        """Return the next guess, given that the last led to ``update`` and ``value``."""
        residual = (update - potential) * self.weight
        size = update.abs().amax(dim=1) + value.abs()
        worse = value < self.value - 16 * torch.finfo(value.dtype).eps * size
        if self._slot >= 0:
            self.update_steps[:, self._slot] = update - self.update
            self.residual_steps[:, self._slot] = residual - self.residual
        self._slot = (self._slot + 1) % _HISTORY
        if worse.any():
            self.update_steps[worse] = self.residual_steps[worse] = 0
            update = torch.where(worse[:, None], self.update, update)
            residual = torch.where(worse[:, None], self.residual, residual)
        self.update, self.residual, self.value = (
            update,
            residual,
            torch.maximum(value, self.value),
        )

        leap = self._leap()
        size = (leap * (self.share > 0)).abs().amax(dim=1)
        change = torch.where(worse, 0.25, torch.where(size > self.radius, 2.0, 1.0))
        self.radius = (self.radius * change).clamp(min=0.5)
        return update + leap * (self.radius / size).clamp(max=1)[:, None]

    def _leap(self) -> Tensor:
        """Mix the last steps so as to cancel the residual, and head uphill."""
        steps, residual = self.residual_steps, self.residual
        gram = steps @ steps.mT
        ridge = (
            1e-10 * gram.diagonal(dim1=1, dim2=2) + 1e-12 * (residual**2).sum(1, True) + 1e-36
        )
        mix = torch.linalg.solve_ex(gram + ridge.diag_embed(), steps @ residual[..., None])[0]
        leap = -(mix.nan_to_num_(0, 0, 0).mT @ self.update_steps)[:, 0]
        return leap * (leap * residual * self.weight).sum(dim=1, keepdim=True).sign()

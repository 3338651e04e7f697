"""The debiased Sinkhorn divergence as a loss."""

from __future__ import annotations

from typing import Literal

import torch
from sklearn.exceptions import ConvergenceWarning
from torch import Tensor

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn._common._types import CRSLike, Penalty, Places, Reach, Values
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._options import Options
from geot_sklearn.nn._base import Reduction, TransportLoss, with_gradients
from geot_sklearn.nn._potentials import Kernel, Potentials, sinkhorn, symmetric

_FLOOR = 1e-5  # mass added under relaxed marginals, whose gradient is infinite at none
_PAPER_RELAXATION = 1e-4


class SinkhornLoss(TransportLoss):
    """A smooth OT error: ``OT(p, t) - (OT(p, p) + OT(t, t)) / 2``, each with entropy.

    It is 0 where prediction and target agree, and tends to `~geot_sklearn.ot_error` as
    ``epsilon`` shrinks. The whole batch shares one kernel, and the gradient is read off
    the potentials, so memory grows with batch × n + n².

    Targets must be at least 0. A negative prediction counts as 0, and pays the largest
    cost for each unit below, which draws it back.

    Parameters
    ----------
    cost : str, matrix, callable or cost model
        As in `~geot_sklearn.ot_error`, with no forbidden arcs. The loss is in its unit.
    epsilon : float, default 0.02
        The weight of the entropy, as a share of the largest cost.
    penalty : "max", "low", float or array, default "max"
        As in `~geot_sklearn.ot_error`, for ``mode="partial"``.
    reach : "auto" or float, optional
        Makes it tend to `~geot_sklearn.local_ot_error` at this reach instead. No cost
        then exceeds the reach, and moves may be forbidden.
    mode : {"partial", "balanced", "relaxed"}, default "partial"
        What becomes of unequal totals. "partial" charges the penalty. "balanced" scales
        the prediction to the target's total, and so ignores it. "relaxed" lets both
        marginals give way at the price of a Kullback-Leibler divergence.
    relaxation : float, default 1e-4
        That price, as a share of the largest cost. The default, with ``epsilon=0.01``,
        is what the paper's authors trained with.
    coords, crs, times, reduction, mse_weight, max_memory
        As in `ExactOTLoss`.
    tol : float, optional
        The share of mass that may be misplaced when the iteration stops. By default
        1e-3 for float32 input, and 1e-7 for float64.
    max_iter : int, default 2000
        After this many steps it stops with a ``ConvergenceWarning``.

    Attributes
    ----------
    converged_ : bool
        Whether the last call converged.
    n_iter_ : int
        The steps that its slowest sample took.

    Examples
    --------
    >>> import torch
    >>> from geot_sklearn.nn import SinkhornLoss
    >>> loss = SinkhornLoss("distance", coords=[[0, 0], [3, 0], [3, 4]], epsilon=0.001)
    >>> round(loss(torch.tensor([100.0, 20, 10]), torch.tensor([10.0, 20, 100])).item())
    450
    """

    def __init__(
        self,
        cost: Cost,
        *,
        epsilon: float = 0.02,
        penalty: Penalty = "max",
        reach: Reach | None = None,
        mode: Literal["partial", "balanced", "relaxed"] = "partial",
        relaxation: float = _PAPER_RELAXATION,
        coords: Places | None = None,
        crs: CRSLike | None = None,
        times: int | Values | None = None,
        reduction: Reduction = "mean",
        mse_weight: float = 0.0,
        tol: float | None = None,
        max_iter: int = 2000,
        max_memory: float = MAX_MEMORY,
    ) -> None:
        super().__init__()
        check_choice(mode, "mode", ("partial", "balanced", "relaxed"))
        if mode != "partial" and not (isinstance(penalty, str) and penalty == "max"):
            raise ValueError(f"penalty has no effect with mode={mode!r}; drop it.")
        if mode != "partial" and reach is not None:
            raise ValueError(f"reach needs mode='partial', not {mode!r}; drop one of them.")
        if mode != "relaxed" and relaxation != _PAPER_RELAXATION:
            raise ValueError(f"relaxation has no effect with mode={mode!r}; use 'relaxed'.")
        self.mode, self.epsilon = mode, check_number(epsilon, "epsilon", positive=True)
        self.relaxation = check_number(relaxation, "relaxation", positive=True)
        self.tol = None if tol is None else check_number(tol, "tol", positive=True)
        self.max_iter = check_count(max_iter, "max_iter")
        options = Options(cost, penalty, max_memory=max_memory, reach=reach)
        self._set_up(options, coords, crs, times, reduction, mse_weight)
        if not self.cost.isfinite().all():
            raise ValueError(
                "cost forbids some moves, which a smooth loss cannot do. Give them a "
                "finite cost, for example with costs.CutOff."
            )
        self._scale = float(self.cost.max()) or 1.0
        self._symmetric = torch.allclose(self.cost, self.cost.T, rtol=1e-12, atol=0)
        self.converged_, self.n_iter_ = True, 0

    def extra_repr(self) -> str:
        """Describe the loss inside a model's repr."""
        return f"n={len(self.cost)}, mode={self.mode!r}, epsilon={self.epsilon}"

    def _losses(self, predicted: Tensor, observed: Tensor, precise: bool) -> Tensor:
        if (observed < 0).any():
            raise ValueError(
                f"target has the value {float(observed.min()):g}, but mass cannot be negative. "
                "Scale the data without centring it, or use ExactOTLoss."
            )
        tol = self.tol or (1e-7 if precise else 1e-3)
        cost, supply = self.cost.to(predicted), predicted.clamp(min=0)
        extra = self._scale * (-predicted).relu().sum(dim=1)
        if self.mode == "relaxed":
            return extra + self._divergence(cost, supply + _FLOOR, observed + _FLOOR, tol)
        if self.mode == "balanced":
            return extra + self._divergence(cost, _scaled_to(supply, observed), observed, tol)
        # What all penalties have beyond the largest cost is charged outside the kernel.
        penalty = self.penalty.to(predicted).expand(len(cost))
        beyond = (penalty.min() - self._scale).clamp(min=0)
        cost = torch.nn.functional.pad(cost, (0, 1, 0, 1))
        cost[:-1, -1] = cost[-1, :-1] = penalty - beyond
        excess = (supply - observed).sum(dim=1, keepdim=True)
        supply = torch.cat([supply, (-excess).relu()], dim=1)
        demand = torch.cat([observed, excess.relu()], dim=1)
        return extra + beyond * excess[:, 0].abs() + self._divergence(cost, supply, demand, tol)

    def _divergence(self, cost: Tensor, supply: Tensor, demand: Tensor, tol: float) -> Tensor:
        relaxed, epsilon = self.mode == "relaxed", self.epsilon * self._scale
        with torch.no_grad():
            masses = torch.stack([supply, demand])
            shares = masses
            if not relaxed:  # two empty rows are equal, as two uniform ones are
                totals = masses.sum(dim=2, keepdim=True)
                shares = torch.where(totals > 0, masses / totals, 1 / len(cost))
            between, within = self._solve(cost / epsilon, shares.log(), tol)
            if relaxed:
                rho = self.relaxation * self._scale
                change = (-epsilon / rho * within).exp().mean(dim=0) - (
                    -epsilon / rho * between
                ).exp()
                value = (rho + epsilon / 2) * (masses * change).sum(dim=(0, 2))
                # At no mass the true slope is all but infinite, and would swamp an optimiser.
                gradients = (rho + epsilon) * change.where(
                    masses > _FLOOR, change.clamp(min=-1)
                )
            else:
                gradients = epsilon * (between - within.mean(dim=0))
                means = (shares * gradients).sum(dim=2, keepdim=True)
                gradients += means.mean(dim=0) - means  # a constant can pass between the sides
                mean = means.sum(dim=0)[:, 0]
                rounding = 100 * torch.finfo(cost.dtype).eps * self._scale
                value = torch.where(mean.abs() > rounding, mean, 0) * totals[1, :, 0]
        return with_gradients(value, (supply, gradients[0]), (demand, gradients[1]))

    def _solve(self, cost: Tensor, masses: Tensor, tol: float) -> tuple[Tensor, Tensor]:
        """Return the potentials between the two masses, and both of each against itself."""
        damping = (
            self.relaxation / (self.relaxation + self.epsilon)
            if self.mode == "relaxed"
            else 1.0
        )
        kernel, both = Kernel(cost), masses.flatten(0, 1)
        if self._symmetric:
            own = symmetric(kernel, both, damping, tol, self.max_iter)
        else:
            own = self._annealed(kernel, both, both, torch.zeros_like(both), damping, tol)
        within = torch.stack([own.source, own.target]).unflatten(1, masses.shape[:2])
        start = within[1, 1] if self._symmetric else torch.zeros_like(masses[1])
        cross = self._annealed(kernel, masses[0], masses[1], start, damping, tol)
        error = max(own.error, cross.error)
        self.converged_, self.n_iter_ = error <= tol, max(own.steps, cross.steps)
        if not self.converged_:
            warn(
                f"Sinkhorn's iteration had not reached tol={tol:g} after "
                f"{self.max_iter} steps. "
                "Raise epsilon, tol or max_iter.",
                ConvergenceWarning,
            )
        # Equal masses pose one problem three times. Rounding, which depends on the processor,
        # stops each run at another point within tol, so one run's answer must serve for all.
        equal = (masses[0] == masses[1]).all(dim=1, keepdim=True)
        between = torch.where(equal, within[:, 0], torch.stack([cross.source, cross.target]))
        return between, torch.where(equal, within[:, :1], within)

    def _annealed(
        self,
        kernel: Kernel,
        source: Tensor,
        target: Tensor,
        start: Tensor,
        damping: float,
        tol: float,
    ) -> Potentials:
        """Approach a small ε from larger ones, where mass gets far in few steps."""
        factor = 1.0
        while self.epsilon * factor < 0.005 and damping == 1:
            factor *= 3
        while factor > 1:
            rough = sinkhorn(
                Kernel(kernel.cost / factor),
                source,
                target,
                start / factor,
                1.0,
                max(tol, 1e-4),
                self.max_iter,
            )
            start, factor = rough.target * factor, factor / 3
        return sinkhorn(kernel, source, target, start, damping, tol, self.max_iter)


def _scaled_to(supply: Tensor, demand: Tensor) -> Tensor:
    """Scale each row to the other's total; an empty one is spread evenly."""
    own, wanted = supply.sum(dim=1, keepdim=True), demand.sum(dim=1, keepdim=True)
    even = supply + (wanted - own) / supply.shape[1]
    return torch.where(own > 0, supply * (wanted / torch.where(own > 0, own, 1)), even)

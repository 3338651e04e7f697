"""Places and costs, prepared once for any number of solves."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from geot_sklearn._common._checks import refuse
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._base import bind_cost
from geot_sklearn.costs._reach import auto_reach
from geot_sklearn.metrics._local_result import LocalTransport
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._result import Transport, workings
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._sites import Sites
from geot_sklearn.transport._local import solve_local
from geot_sklearn.transport._partial import imbalance, solve_partial
from geot_sklearn.transport._quick import quick_cost

SHIFT_WARNING = (
    "Negative values were shifted up to zero on both sides, and under this cost or "
    "penalty the error depends on that shift. Shift the values yourself, so that every "
    "model gets the same, or pass negative='clip'."
)
ONE_PLACE_WARNING = (
    "All costs between these locations are 0, as if they were one place, so there is no "
    "transport to measure and no 'max' or 'low' penalty. Check the coordinates; to score "
    "the totals alone, give penalty as a number and leave rescale out."
)


class Problem:
    """Transport from predicted values at ``sources`` to observed ones at ``targets``.

    Without ``targets`` the problem is paired: both lie at the same places. With
    ``any_plan``, only the errors will be read, so any of several optimal plans will do.
    """

    any_plan = False
    _auto_reach: float | None = None

    def __init__(
        self,
        options: Options,
        sources: Sites,
        targets: Sites | None = None,
        *,
        any_plan: bool = False,
    ) -> None:
        self.options, self.paired, self.any_plan = options, targets is None, any_plan
        self.sources, self.targets = sources, sources if targets is None else targets
        self.ground = bind_cost(options.cost, self.sources, self.targets, options.max_memory)

    def part(self, cells: Indices) -> Problem:
        """Keep some places of a paired problem, without working out their costs again."""
        part = copy(self)
        part.sources = part.targets = self.sources.take(cells)
        part.ground, part._auto_reach = self.ground.take(cells, cells), None
        return part

    def resolve(self, penalty: Any) -> Any:
        """Return the value of "max" or "low", and any other penalty as it is."""
        if not isinstance(penalty, str):
            return penalty
        return self.ground.largest if penalty == "max" else self.ground.low

    def reach(self, reach: str | float) -> float:
        """Return the value of "auto", and any other reach as it is."""
        if not isinstance(reach, str):
            return reach
        if self._auto_reach is None:
            self._auto_reach = auto_reach(self.ground)
        return self._auto_reach

    @property
    def blind(self) -> bool:
        """Whether no prediction can cost anything, as at a single place with "max"."""
        options = self.options
        named = options.reach is None and isinstance(options.penalty, str)
        free = options.rescale or (named and not self.resolve(options.penalty))
        return bool(free and not self.ground.largest)

    def error(
        self, observed: Floats, predicted: Floats, weights: Floats | None = None
    ) -> float:
        """Return the error of `transport`, without the plan where that saves time."""
        options = self.options
        if self.any_plan and self.paired and is_constant(options.penalty):
            seen, expected, excess, divisor, _ = self._masses(
                observed, predicted, options.rescale, weights
            )
            reach = np.inf if options.reach is None else self.reach(options.reach)
            residuals = expected - seen
            # None is for the full solver, and 0 may need a warning.
            if moved := quick_cost(self.ground, residuals, float(residuals.sum()), reach):
                if not excess:
                    return moved / divisor
                price = self.resolve(options.penalty) if options.reach is None else reach / 2
                return moved / divisor + price * abs(excess) / divisor
        return self.transport(observed, predicted, weights).error

    def transport(
        self, observed: Floats, predicted: Floats, weights: Floats | None = None
    ) -> Transport:
        """Solve with the problem's own options, and warn if the error may mislead."""
        options = self.options
        if options.reach is None:
            result = self.solve(observed, predicted, options.penalty, options.rescale, weights)
        else:
            result = self.solve_local(observed, predicted, options.reach, weights)
        if workings(result).shift_matters:
            warn(SHIFT_WARNING)
        if not result.transport_cost and not np.array_equal(observed, predicted):
            self._explain_zero(result)
        return result

    def solve(
        self,
        observed: Floats,
        predicted: Floats,
        penalty: Any,
        rescale: str | None = None,
        weights: Floats | None = None,
    ) -> Transport:
        """Solve with a checked ``penalty``, ``rescale`` and ``weights``."""
        observed, predicted, excess, divisor, shifted = self._masses(
            observed, predicted, rescale, weights
        )
        return self.solve_masses(observed, predicted, penalty, excess, divisor, shifted)

    def solve_local(
        self,
        observed: Floats,
        predicted: Floats,
        reach: str | float,
        weights: Floats | None = None,
    ) -> LocalTransport:
        """Solve a paired problem for the local error, with a checked ``reach``."""
        observed, predicted, excess, divisor, shifted = self._masses(
            observed, predicted, self.options.rescale, weights
        )
        reach = self.reach(reach)
        solution = solve_local(
            self.ground,
            predicted,
            observed,
            reach,
            rtol=self.options.rtol,
            any_plan=self.any_plan,
        )
        return LocalTransport(
            self, observed, predicted, solution, reach / 2, excess, divisor, shifted
        )

    def solve_masses(
        self,
        observed: Floats,
        predicted: Floats,
        penalty: Any,
        excess: float,
        divisor: float,
        shifted: bool,
    ) -> Transport:
        """Solve for masses that are ready to move."""
        disposal = None
        if not is_constant(penalty):
            heavier = self.sources if imbalance(predicted, observed) >= 0 else self.targets
            if excess or self.paired:
                disposal = penalty = per_location(penalty, heavier)
            else:  # nothing is left over, so neither side's penalties apply
                penalty = 0.0
        solution = solve_partial(
            self.ground,
            predicted,
            observed,
            paired=self.paired,
            disposal=disposal if excess else None,
            rtol=self.options.rtol,
            any_plan=self.any_plan,
        )
        if not excess:
            solution.leftover[:] = 0  # rounding only
        return Transport(self, observed, predicted, solution, penalty, excess, divisor, shifted)

    def prepare(
        self,
        observed: Floats,
        predicted: Floats,
        rescale: str | None = None,
        weights: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the values clipped, weighted and rescaled as asked, but not yet shifted."""
        if self.options.negative == "clip":
            observed, predicted = observed.clip(min=0), predicted.clip(min=0)
        elif self.options.negative == "raise" or not self.paired:
            remedy = "Mass cannot be negative; use negative='clip'"
            remedy += " or 'shift'." if self.paired else " (unpaired values cannot be shifted)."
            refuse(observed, observed < 0, "y_true", remedy)
            refuse(predicted, predicted < 0, "y_pred", remedy)
        if weights is not None:
            observed, predicted = observed * weights, predicted * weights
        if rescale is None or not (observed.any() or predicted.any()):
            return observed, predicted
        observed_total, predicted_total = observed.sum(), predicted.sum()
        if observed_total <= 0 or predicted_total <= 0:
            raise ValueError(
                f"rescale={rescale!r} needs two positive totals, but the observed one is "
                f"{observed_total:g} and the predicted one {predicted_total:g}. "
                "Leave rescale out, so that the penalty prices the difference."
            )
        if rescale == "observed":
            return observed * (predicted_total / observed_total), predicted
        return observed, predicted * (observed_total / predicted_total)

    def divisor(self, observed: Floats, weights: Floats | None = None) -> float:
        """Return what ``normalize`` divides by, given the observed side from `prepare`."""
        if not self.options.normalize:
            return 1.0
        if self.options.normalize == "locations":
            return float(len(observed) if weights is None else weights.sum())
        if observed.sum() <= 0:
            raise ValueError(
                f"normalize='mass' divides by the observed total, which is "
                f"{observed.sum():g}. Use normalize='locations' or None."
            )
        return float(observed.sum())

    def _explain_zero(self, result: Transport) -> None:
        """Warn if a wrong prediction goes free because the locations set no price."""
        if self.blind and (result.imbalance or self.options.rescale):
            warn(ONE_PLACE_WARNING)
        elif result.imbalance and isinstance(self.options.penalty, str) and not result.error:
            warn(
                "The totals differ, yet the error is 0: among so few places, penalty='low' is "
                "0. Give a number, or use local_ot_error."
            )

    def _masses(
        self, observed: Floats, predicted: Floats, rescale: str | None, weights: Floats | None
    ) -> tuple[Floats, Floats, float, float, bool]:
        """Return both masses, their excess, the divisor, and whether they were shifted."""
        observed, predicted = self.prepare(observed, predicted, rescale, weights)
        divisor = self.divisor(observed, weights)
        excess = 0.0 if rescale else imbalance(predicted, observed)
        lowest = min(observed[observed.argmin()], predicted[predicted.argmin()], 0.0)
        if lowest and weights is not None:  # it is the values that rise by one amount
            counted = weights > 0
            values = np.minimum(observed, predicted)[counted] / weights[counted]
            shift = -values.min() * weights
            observed, predicted = (observed + shift).clip(0), (predicted + shift).clip(0)
        else:
            observed, predicted = observed - lowest, predicted - lowest
        return observed, predicted, excess, divisor, bool(lowest)


def per_location(penalty: Any, sites: Sites) -> Floats:
    """Return a checked array or Series of penalties, in the order of ``sites``."""
    values = np.array(align(penalty, sites.labels, "penalty"), dtype=float)
    by_label = labels_of(penalty) is not None and sites.labels is not None
    if not by_label and len(values) == sites.n_given:
        values = values[sites.rows]
    elif not by_label:
        raise ValueError(
            f"penalty has {len(values)} values for {sites.n_given} locations; give one "
            "number, one per location, or a Series that is looked up by label."
        )
    values.flags.writeable = False
    return values

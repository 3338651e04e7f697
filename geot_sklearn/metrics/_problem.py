"""Places and costs, prepared once for any number of solves."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from geot_sklearn._common._checks import refuse
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._labels import align
from geot_sklearn.space._sites import Sites
from geot_sklearn.transport._partial import imbalance, solve_partial

SHIFT_WARNING = (
    "Negative values were shifted up to zero on both sides, and under this cost or "
    "penalty the error depends on that shift. Shift the values yourself, so that every "
    "model gets the same, or pass negative='clip'."
)


class Problem:
    """Transport from predicted values at ``sources`` to observed ones at ``targets``.

    Without ``targets`` the problem is paired: both lie at the same places.
    """

    def __init__(self, options: Options, sources: Sites, targets: Sites | None = None) -> None:
        self.options, self.paired = options, targets is None
        self.sources, self.targets = sources, sources if targets is None else targets
        self.ground = options.cost._bind(self.sources, self.targets, options.max_memory)

    def part(self, cells: Indices) -> Problem:
        """Keep some places of a paired problem, without working out their costs again."""
        part = copy(self)
        part.sources = part.targets = self.sources.take(cells)
        part.ground = self.ground.take(cells, cells)
        return part

    def resolve(self, penalty: Any) -> Any:
        """Return the value of "max" or "low", and any other penalty as it is."""
        if not isinstance(penalty, str):
            return penalty
        return self.ground.largest if penalty == "max" else self.ground.low

    def can_rescale(self, observed: Floats, predicted: Floats) -> bool:
        """Tell whether one side can be scaled to the other's total."""
        observed, predicted = self._prepare(observed, predicted, None)
        both = observed.sum() > 0 and predicted.sum() > 0
        return bool(both or not (observed.any() or predicted.any()))

    def transport(self, observed: Floats, predicted: Floats) -> Transport:
        """Solve with the problem's own options, and warn if a shift had a say."""
        result = self.solve(observed, predicted, self.options.penalty, self.options.rescale)
        if result._shift_matters:
            warn(SHIFT_WARNING)
        return result

    def solve(
        self, observed: Floats, predicted: Floats, penalty: Any, rescale: str | None = None
    ) -> Transport:
        """Solve with a checked ``penalty`` and ``rescale``."""
        observed, predicted = self._prepare(observed, predicted, rescale)
        divisor = self._divisor(observed)
        excess = 0.0 if rescale else imbalance(predicted, observed)
        shift = -min(observed.min(), predicted.min(), 0.0)
        masses = observed + shift, predicted + shift
        return self.solve_masses(*masses, penalty, excess, divisor, bool(shift))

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
        )
        if not excess:
            solution.leftover[:] = 0  # rounding only
        return Transport(self, observed, predicted, solution, penalty, excess, divisor, shifted)

    def _prepare(
        self, observed: Floats, predicted: Floats, rescale: str | None
    ) -> tuple[Floats, Floats]:
        if self.options.negative == "clip":
            observed, predicted = observed.clip(min=0), predicted.clip(min=0)
        elif self.options.negative == "raise" or not self.paired:
            remedy = "Mass cannot be negative; use negative='clip'"
            remedy += " or 'shift'." if self.paired else " (unpaired values cannot be shifted)."
            refuse(observed, observed < 0, "y_true", remedy)
            refuse(predicted, predicted < 0, "y_pred", remedy)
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

    def _divisor(self, observed: Floats) -> float:
        if self.options.normalize != "mass":
            return float(len(observed)) if self.options.normalize else 1.0
        if observed.sum() <= 0:
            raise ValueError(
                f"normalize='mass' divides by the observed total, which is "
                f"{observed.sum():g}. Use normalize='locations' or None."
            )
        return float(observed.sum())


def per_location(penalty: Any, sites: Sites) -> Floats:
    """Return a checked array or Series of penalties, in the order of ``sites``."""
    values = np.array(align(penalty, sites.labels, "penalty"), dtype=float)
    by_label = hasattr(penalty, "iloc") and sites.labels is not None
    if not by_label and len(values) == sites.n_given:
        values = values[sites.rows]
    elif not by_label:
        raise ValueError(
            f"penalty has {len(values)} values for {sites.n_given} locations; give one "
            "number, one per location, or a Series that is looked up by label."
        )
    values.flags.writeable = False
    return values

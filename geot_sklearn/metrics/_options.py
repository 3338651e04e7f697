"""The options that all OT metrics share, checked once."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector, check_choice, check_number, refuse
from geot_sklearn._common._types import Reach
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import as_cost_model
from geot_sklearn.space._containers import decoded
from geot_sklearn.space._labels import labels_of


class Options:
    """Checked options; see `geot_sklearn.ot_error` for their meaning.

    With a ``reach`` the error is the local one, and ``penalty`` has no say.
    """

    reach: str | float | None = None  # older pickles have none

    def __init__(
        self,
        cost: Any = "distance",
        penalty: Any = "max",
        rescale: str | None = None,
        normalize: str | None = None,
        negative: str = "shift",
        rtol: float = 0.0,
        max_memory: float = MAX_MEMORY,
        reach: Any = None,
    ) -> None:
        check_choice(rescale, "rescale", (None, "observed", "predicted"))
        check_choice(normalize, "normalize", (None, "locations", "mass"))
        check_choice(negative, "negative", ("shift", "clip", "raise"))
        self.cost = as_cost_model(cost)
        self.penalty = check_penalty(penalty)
        self.rescale, self.normalize, self.negative = rescale, normalize, negative
        self.rtol = (
            0.0 if type(rtol) is float and not rtol else check_number(rtol, "rtol", below=1)
        )
        if max_memory is not MAX_MEMORY and max_memory != np.inf:
            check_number(max_memory, "max_memory", positive=True)
        self.max_memory = max_memory
        self.reach = None if reach is None else check_reach(reach)


def check_reach(reach: Any) -> Reach:
    """Return "auto" or a float above 0."""
    if isinstance(reach, str | None):
        if reach != "auto":
            raise ValueError(f"reach={reach!r} is not known. Give 'auto' or a number above 0.")
        return "auto"
    return check_number(reach, "reach", positive=True)


def check_penalty(penalty: Any) -> Any:
    """Return "max", "low", a float, or an array or Series of floats."""
    if penalty is None or isinstance(penalty, str):
        if penalty not in ("max", "low"):
            raise ValueError(
                f"penalty={penalty!r} is not known. Give 'max', 'low', a number, or one "
                "number per location."
            )
        return penalty
    if type(penalty) is float and 0 <= penalty < np.inf:
        return penalty
    if isinstance(penalty, numbers.Number) or getattr(penalty, "ndim", 1) == 0:
        return check_number(np.asarray(penalty).item(), "penalty")
    penalty = pd.Series(penalty) if isinstance(penalty, dict) else penalty
    values = as_vector(decoded(penalty), "penalty").copy()
    refuse(values, values < 0, "penalty", "Penalties must be at least 0.")
    labels = labels_of(penalty)
    return values if labels is None else pd.Series(values, labels)


def is_constant(penalty: Any) -> bool:
    """Tell whether a checked penalty is the same at every location."""
    return isinstance(penalty, str | float)

"""One way to fit an estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from geot_sklearn._routing._tables import numbered, without, without_shapes
from geot_sklearn._routing._tracking import Numbers, Trail


@dataclass(frozen=True)
class Role:
    """A part's place in its meta-estimator.

    Attributes
    ----------
    trail : Trail
        How its rows are told.
    changes : dict
        How its atlas differs from that of the meta-estimator.
    expects : sequence
        The ``coords`` that must pick the true locations out of its X.
    """

    trail: Trail
    changes: dict[str, Any] = field(default_factory=dict)
    expects: Sequence[Any] = ()


@dataclass
class Plan:
    """A clone of the estimator, and what is done to X on the way to it.

    Attributes
    ----------
    shapes : bool
        Whether the shapes stay in X.
    dropped : sequence of int
        The other columns that are taken out, not counting the shapes.
    lends : bool
        Whether the estimator itself is handed the locations.
    roles : dict
        The parts that get stand-ins, by parameter or by step.
    judged : Trail or None
        How its splitter and scorers tell their rows.
    trial : bool
        Whether a failure is to be expected, and so not worth reporting.
    """

    estimator: Any
    shapes: bool = False
    dropped: Sequence[int] = ()
    lends: bool = False
    roles: dict[str, Role] = field(default_factory=dict)
    judged: Trail | None = None
    trial: bool = False

    @property
    def numbered(self) -> bool:
        """Whether X gains a column of row numbers."""
        return isinstance(self.judged, Numbers)

    def prepare(self, X: Any) -> Any:
        """Return X as the estimator gets it."""
        if self.dropped or not self.shapes:
            X = without(without_shapes(X), self.dropped)
        return numbered(X) if self.numbered else X

"""Running totals over the places of a map, which is computed a chunk at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass
class MapCounts:
    """How many places fail each test of ``inside``, and how many trusted values are negative.

    Attributes
    ----------
    unfamiliar, too_far, both : int
        The places whose features are unlike the samples', those farther from the samples than
        any fold tested, and those that are counted in both.
    negative_predictions, negative_lower_ends : int
        Among the places inside.
    """

    unfamiliar: int = 0
    too_far: int = 0
    both: int = 0
    negative_predictions: int = 0
    negative_lower_ends: int = 0

    def add(self, mapped: dict[str, Any], familiar: Any, near: Any) -> None:
        """Count one chunk of the map."""
        self.unfamiliar += int((~familiar).sum())
        self.too_far += int((~near).sum())
        self.both += int((~familiar & ~near).sum())
        self.negative_predictions += int((mapped["prediction"][mapped["inside"]] < 0).sum())
        self.negative_lower_ends += int((mapped["lower"][mapped["inside"]] < 0).sum())

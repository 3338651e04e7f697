"""The time slices of forecasts, each a transport problem of its own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.model_selection._comparing._sample import Sample


class Slices(NamedTuple):
    """A problem for all cells, and the cell and slice of each row, sorted by both."""

    whole: Problem
    cells: Indices
    times: Indices
    labels: pd.Index

    def at(self, time: Hashable) -> tuple[Problem, Indices]:
        """Return the problem and the rows of the slice with this label."""
        try:
            number = np.arange(len(self.labels))[self.labels.get_loc(time)].item()
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"time={time!r} names no single time slice; they are {preview(self.labels)}."
            ) from None
        rows = np.arange(*np.searchsorted(self.times, [number, number + 1]))
        return self.whole.part(self.cells[rows]), rows

    def transports(
        self, time: Hashable, sample: Sample, forecasts: Mapping[Hashable, Floats]
    ) -> dict[Hashable, Transport]:
        """Solve one slice for each forecast, at the penalty of all cells."""
        problem, rows = self.at(time)
        observed, weights = sample.observed[rows], sample.weights_of(rows)
        penalty = self.whole.resolve(self.whole.options.penalty)
        return {
            name: problem.solve(observed, values[rows], penalty, None, weights)
            for name, values in forecasts.items()
        }

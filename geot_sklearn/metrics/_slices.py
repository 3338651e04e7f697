"""The arguments of the paired errors, read as one solve for each time slice."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Floats
from geot_sklearn.costs._base import check_timed, is_timed, known_labels, matrix_shape
from geot_sklearn.metrics._inputs import (
    as_weights,
    holds_slices,
    laid_out_as,
    paired_slices,
    paired_values,
    sites_for,
    slice_weights,
    with_times,
)
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._containers import is_a
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._sites import Sites, as_times


class Slice(NamedTuple):
    """The values of one solve."""

    observed: Floats
    predicted: Floats
    weights: Floats | None

    @property
    def counts(self) -> bool:
        """Whether any of its values has a weight."""
        return self.weights is None or bool(self.weights.any())


def slices_of(observed: Floats, predicted: Floats, weights: Floats | None) -> list[Slice]:
    """Return the rows of (time, location) arrays, but for those with no weight."""
    each = [None] * len(observed) if weights is None else weights
    return [part for part in map(Slice, observed, predicted, each) if part.counts]


class Paired(NamedTuple):
    """The data of a call to `ot_error` or its kin, as they were given."""

    y_true: Any
    y_pred: Any
    coords: Any
    crs: Any
    times: Any
    sample_weight: Any

    def error(self, options: Options) -> float:
        """Return the mean error over the time slices."""
        if self._is_plain() and not is_timed(options.cost):
            sites = Sites.of(len(self.coords), Locations(np.ascontiguousarray(self.coords)))
            problem = Problem(options, sites, any_plan=True)
            return problem.error(self.y_true, self.y_pred)
        errors = [problem.error(*values) for problem, values in self.problems(options)]
        return sum(errors) / len(errors)

    def problems(self, options: Options) -> list[tuple[Problem, Slice]]:
        """Return the values of each time slice, with the problem that they all share."""
        sides, slices = self._read(options)
        problem = Problem(options, *sides, any_plan=True)
        return [(problem, values) for values in slices]

    def transport(self, options: Options) -> Transport:
        """Return the plan of the only slice."""
        sides, slices = self._read(options)
        if len(slices) > 1:
            raise ValueError(
                f"y_true has shape {np.shape(self.y_true)}, and each of its rows has a plan of "
                "its own. Pass one row, or a costs.SpaceTime cost to solve them together."
            )
        return Problem(options, *sides).transport(*slices[0])

    def _is_plain(self) -> bool:
        """Tell whether the data need no reading, which takes as long as a small solve."""
        observed, predicted, coords, crs, times, weights = self
        return (
            type(observed) is type(predicted) is type(coords) is np.ndarray
            and crs is times is weights is None
            and observed.dtype == predicted.dtype == coords.dtype == np.float64
            and coords.ndim == 2
            and observed.shape == predicted.shape == coords.shape[:1]
            and coords.size > 0
            and math.isfinite(
                float(np.vdot(observed, predicted)) + float(np.vdot(coords, coords))
            )
        )

    def _read(self, options: Options) -> tuple[list[Sites], list[Slice]]:
        if holds_slices(self.y_true, self.coords, options.cost):
            return self._read_slices(options)
        check_timed(options.cost, self.times is not None, "times")
        shape = matrix_shape(options.cost)
        if self.coords is None and shape is not None and shape[0] != shape[1]:
            return self._read_rectangle(options)
        observed, predicted, labels = paired_values(self.y_true, self.y_pred)
        sites = sites_for(len(observed), labels, self.coords, self.crs)
        weights = as_weights(self.sample_weight, sites.labels, len(sites))
        return [with_times(sites, self.times, "times")], [Slice(observed, predicted, weights)]

    def _read_rectangle(self, options: Options) -> tuple[list[Sites], list[Slice]]:
        if options.reach is not None or self.sample_weight is not None:
            what = "sample_weight" if options.reach is None else "An error with a reach"
            raise ValueError(
                f"{what} needs both values at the same locations, but cost has shape "
                f"{matrix_shape(options.cost)}. Give a square matrix."
            )
        observed, predicted = as_vector(self.y_true, "y_true"), as_vector(self.y_pred, "y_pred")
        sources = sites_for(len(predicted), labels_of(self.y_pred), None, self.crs)
        targets = sites_for(len(observed), labels_of(self.y_true), None, self.crs)
        return [sources, targets], [Slice(observed, predicted, None)]

    def _read_slices(self, options: Options) -> tuple[list[Sites], list[Slice]]:
        observed, predicted, labels, steps = paired_slices(self.y_true, self.y_pred)
        if self.coords is None and known_labels(options.cost) is None:
            call = "raster_ot_error" + ("" if options.reach is None else "(..., reach='auto')")
            raise ValueError(
                f"coords is missing. y_true has shape {observed.shape}, read as (time, "
                f"location), and needs a place for each column. For a raster, use {call}."
            )
        sites = sites_for(observed.shape[1], labels, self.coords, self.crs)
        weights = laid_out_as(self.sample_weight, self.y_true)
        weights = slice_weights(weights, steps, sites.labels, observed.shape)
        if not is_timed(options.cost):
            check_timed(options.cost, self.times is not None, "times")
            return [sites], slices_of(observed, predicted, weights)
        times, own = self.times, labels_of(self.times)
        if times is None:
            times = steps if _are_dates(steps) else np.arange(len(observed))
        elif own is not None and steps is not None and own.isin(steps).all():
            times = align(times, steps, "times", exact=True)
        sites = sites.at_times(as_times(times, len(observed), "times"))
        flat = None if weights is None else weights.ravel()
        return [sites], [Slice(observed.ravel(), predicted.ravel(), flat)]


def _are_dates(labels: pd.Index | None) -> bool:
    """Tell dates and durations, in whichever dtype, from labels that only name the rows."""
    if labels is None:
        return False
    kind = pd.Index(labels.tolist(), tupleize_cols=False).inferred_type
    return kind.startswith(("date", "timedelta", "period")) or is_a(
        labels, "xarray", "CFTimeIndex"
    )

"""The OT error of predictions for the rows of X: what scorers and pooled CV share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._base import check_timed
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._inputs import paired_slices, paired_values
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.space._columns import (
    locate,
    n_rows,
    names_columns,
    row_labels,
    select_columns,
)
from geot_sklearn.space._geometry import as_crs, geometry_columns
from geot_sklearn.space._groups import distinct_rows, members
from geot_sklearn.space._labels import label_keys, labels_of
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._sites import Sites, as_times


class RowMetric:
    """Finds where and when the rows of X are, and scores predictions for them."""

    def __init__(
        self,
        options: Options,
        coords: Any = None,
        crs: Any = None,
        ids: Any = None,
        by: Any = None,
        hotspots: HotspotRule | None = None,
    ) -> None:
        self.options, self.hotspots = options, hotspots
        self.crs, self.ids, self.by = as_crs(crs), ids, by
        fixed = coords is not None and not names_columns(coords)
        self.coords: Any = as_locations(coords, crs) if fixed else coords
        options.cost._check_system(self.coords.crs if fixed else self.crs)
        self._needs_coords = options.cost._labels is None
        for name, keys in (("ids", ids), ("by", by)):
            if keys is not None and not names_columns(keys):
                raise ValueError(f"{name} must give columns of X, by name or position.")
        if np.ndim(ids):
            raise ValueError(f"ids={ids!r} must be one column of X, by name or position.")
        looked_up = fixed or not self._needs_coords or labels_of(options.penalty) is not None
        if ids is not None and not looked_up:
            raise ValueError(
                f"ids={ids!r} has nothing to look up. Give a table of locations as coords, "
                "or a labelled cost matrix."
            )

    def sites(self, X: Any, y: Any = None, geometry: Any = None) -> Sites:
        """Return the place of each row of X."""
        labels = labels_of(X)
        if self.ids is not None:
            labels = pd.Index(select_columns(X, self.ids, "ids").iloc[:, 0])
        elif not self._needs_coords:
            labels = row_labels(X, y)
        locations = None
        if self.ids is not None and isinstance(self.coords, Locations):
            locations = self.coords.look_up(labels)
        elif self._needs_coords or self.coords is not None or geometry_columns(X):
            # Routed geometry may be meant for the estimator or the splitter alone.
            routed = geometry if self.coords is None else None
            locations = locate(X, self.coords, self.crs, routed, y)
        sites = Sites.of(n_rows(X), locations, labels)
        return sites if self.ids is None else self.options.cost._by_id(sites)

    def error(self, X: Any, y: Any, predictions: Any, geometry: Any = None) -> float:
        """Return the mean error over the time slices and the outputs."""
        errors = [
            problem.transport(*(self.hotspots(*values) if self.hotspots else values)).error
            for problem, *values in self._slices(X, y, predictions, geometry)
        ]
        return sum(errors) / len(errors)

    def _slices(
        self, X: Any, y: Any, predictions: Any, geometry: Any
    ) -> Iterator[tuple[Problem, Floats, Floats]]:
        if np.ndim(y) != 2 or np.shape(y)[1] == 1:
            observed, predicted, _ = paired_values(y, _by_position(predictions))
            observed, predicted = observed[None], predicted[None]
        else:
            observed, predicted, labels, _ = paired_slices(y, _by_position(predictions))
            if self._outputs_are_locations(labels, observed.shape, geometry):
                yield from self._over_outputs(X, observed, predicted, labels)
                return
            observed, predicted = observed.T, predicted.T
        sites = self.sites(X, y, geometry)
        if len(sites) != observed.shape[1]:
            raise ValueError(f"X has {len(sites)} rows, but y has {observed.shape[1]}.")
        if len(sites) == 1:
            warn(
                "A fold of one row has nothing to transport, so this score ignores space. Pool "
                "the folds with PooledSearchCV or cross_val_ot, from "
                "geot_sklearn.model_selection."
            )
        if self.options.cost._timed and self.by is None and len(observed) > 1:
            steps = np.arange(len(observed), dtype=float)
            yield (
                Problem(self.options, sites.at_times(steps)),
                observed.ravel(),
                predicted.ravel(),
            )
            return
        for problem, rows in self.prepare(X, sites, np.arange(len(sites))):
            for output in range(len(observed)):
                yield problem, observed[output, rows], predicted[output, rows]

    def prepare(
        self, X: Any, sites: Sites, scored: Indices
    ) -> Iterator[tuple[Problem, Indices]]:
        """Yield the problem of each time slice, and its rows among the ``scored`` ones."""
        check_timed(self.options.cost, self.options.cost._timed and self.by is not None, "by")
        groups, times = self._groups(X)
        sites, problem = replace(sites, times=times), None
        wanted = np.isin(np.arange(len(sites)), scored)
        for rows in (group[wanted[group]] for group in groups if wanted[group].any()):
            part = sites.take(rows)
            if problem is None or not _same_places(part, problem.sources):
                problem = Problem(self.options, part)
            yield problem, rows

    def _outputs_are_locations(
        self, labels: Any, shape: tuple[int, ...], geometry: Any
    ) -> bool:
        """Tell a y of shape (time, location) from one of shape (location, output)."""
        if self.ids is not None:
            return False
        if isinstance(self.coords, Locations):
            known = self.coords.index
        elif self.coords is None and geometry is None and not self._needs_coords:
            known = self.options.cost._labels
        else:
            return False
        if labels is None:
            return len(known) == shape[1]
        return len(known) == shape[1] or bool(label_keys(labels).isin(label_keys(known)).all())

    def _over_outputs(
        self, X: Any, observed: Floats, predicted: Floats, labels: Any
    ) -> Iterator[tuple[Problem, Floats, Floats]]:
        locations = self.coords
        if locations is not None and locations.labels is not None:
            labels = locations.labels if labels is None else labels
            locations = locations.look_up(labels)
        sites = Sites.of(observed.shape[1], locations, labels)
        if not self.options.cost._timed:
            if self.by is not None:
                raise ValueError(
                    f"by={self.by!r} has no effect: each row of y is a time slice."
                )
            problem = Problem(self.options, sites)
            yield from ((problem, *pair) for pair in zip(observed, predicted, strict=True))
            return
        groups, times = self._groups(X)
        times = np.arange(len(observed), dtype=float) if times is None else times
        for rows in groups:
            problem = Problem(self.options, sites.at_times(times[rows]))
            yield problem, observed[rows].ravel(), predicted[rows].ravel()

    def _groups(self, X: Any) -> tuple[list[Indices], Floats | None]:
        """Return the rows of each slice and, for a space-time cost, each row's time."""
        if self.by is None:
            return [np.arange(n_rows(X))], None
        return time_slices(select_columns(X, self.by, "by"), self.options.cost._timed, "by")


def time_slices(keys: pd.DataFrame, timed: bool, name: str) -> tuple[list[Indices], Any]:
    """Group rows by their keys, in sorted order; if ``timed``, the last key is a time."""
    absent = keys.isna().any(axis=1).to_numpy()
    if absent.any():
        raise ValueError(f"{name} has no value at row {absent.argmax()}. Drop such rows first.")
    times = as_times(keys.iloc[:, -1], len(keys), name) if timed else None
    columns = [keys.iloc[:, position] for position in range(keys.shape[1] - timed)]
    if not columns:
        return [np.arange(len(keys))], times
    codes = np.column_stack([pd.factorize(column, sort=True)[0] for column in columns])
    return members(distinct_rows(codes)[1]), times


def _by_position(predictions: Any) -> Any:
    """Drop row labels: an estimator's predictions follow the rows of X."""
    return predictions.to_numpy() if hasattr(predictions, "iloc") else predictions


def _same_places(first: Sites, second: Sites) -> bool:
    if (
        first.labels is not None
        and second.labels is not None
        and first.labels.equals(second.labels)
    ):
        return _equal(first.times, second.times) and _equal(
            getattr(first.locations, "coords", None), getattr(second.locations, "coords", None)
        )
    return False


def _equal(first: Any, second: Any) -> bool:
    return first is second or np.array_equal(first, second)

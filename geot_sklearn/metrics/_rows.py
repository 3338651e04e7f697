"""The OT error of predictions for the rows of X: what scorers and pooled CV share."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._base import (
    check_system,
    check_timed,
    cost_sites,
    has_labels,
    is_timed,
    known_labels,
    matrix_shape,
    sites_by_id,
)
from geot_sklearn.metrics._averaging import mean_error
from geot_sklearn.metrics._hotspots import HotspotRule, with_hot_spot_reach
from geot_sklearn.metrics._inputs import paired_slices, paired_values
from geot_sklearn.metrics._kernel import kernel_error_of_slices
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._outputs import Outputs, columns_are_places
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._row_weights import (
    check_own_weights,
    weights_of_places,
    weights_of_rows,
)
from geot_sklearn.metrics._shuffle_test import warn_if_unfair
from geot_sklearn.metrics._slices import Slice, slices_of
from geot_sklearn.space._altered import check_columns, check_labels_kept
from geot_sklearn.space._columns import (
    locate,
    n_rows,
    names_columns,
    row_labels,
    select_columns,
)
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._groups import distinct_rows, members
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._sites import Sites, as_times

_ONE_ROW = (
    "A fold of one row has nothing to transport, so this score ignores space. Use larger "
    "folds, or pool them with PooledSearchCV or cross_val_ot, from "
    "geot_sklearn.model_selection."
)


class RowMetric:
    """Finds where and when the rows of X are, and scores predictions for them."""

    # Older pickles lack these.
    sample_weight: Any = None
    outputs: Outputs = "auto"
    kernel = False

    def __init__(
        self,
        options: Options,
        coords: Any = None,
        crs: Any = None,
        ids: Any = None,
        by: Any = None,
        hotspots: HotspotRule | None = None,
        sample_weight: Any = None,
        outputs: Outputs = "auto",
        *,
        kernel: bool = False,
    ) -> None:
        check_choice(outputs, "outputs", ("auto", "locations", "targets"))
        self.options, self.hotspots, self.outputs = options, hotspots, outputs
        self.kernel = kernel
        self.crs, self.ids, self.by = as_crs(crs), ids, by
        self.sample_weight = check_own_weights(sample_weight)
        fixed = coords is not None and not names_columns(coords)
        self.coords: Any = as_locations(coords, crs) if fixed else coords
        check_system(options.cost, self.coords.crs if fixed else self.crs)
        self._needs_coords = known_labels(options.cost) is None
        for name, keys in (("ids", ids), ("by", by)):
            if keys is not None and not names_columns(keys):
                raise ValueError(f"{name} must give columns of X, by name or position.")
        if np.ndim(ids):
            raise ValueError(f"ids={ids!r} must be one column of X, by name or position.")
        by_label = any(labels_of(each) is not None for each in (options.penalty, sample_weight))
        if ids is not None and not (fixed or by_label or not self._needs_coords):
            raise ValueError(
                f"ids={ids!r} has nothing to look up. Give a table of locations as coords, "
                "or a labelled cost matrix."
            )
        if outputs == "locations" and self._places() is None:
            raise ValueError(
                "outputs='locations' needs a table of locations as coords, or a cost matrix, "
                "and no ids."
            )
        if options.reach == "auto" and not is_timed(options.cost):
            if matrix_shape(options.cost) is not None:
                self.options = self._with_reach(cost_sites(options.cost, None, None))
            elif fixed:
                self.options = self._with_reach(
                    _distinct(cost_sites(options.cost, self.coords, None))
                )

    def sites(self, X: Any, y: Any = None, geometry: Any = None) -> Sites:
        """Return the place of each row of X."""
        labels = labels_of(X)
        if self.ids is not None:
            check_columns(X, self.ids, "ids")
            labels = pd.Index(select_columns(X, self.ids, "ids").iloc[:, 0])
        elif not self._needs_coords:
            labels, known = row_labels(X, y), known_labels(self.options.cost)
            if labels is None and known is not None and has_labels(self.options.cost):
                check_labels_kept(known, "cost")
        locations = None
        if self.ids is not None and isinstance(self.coords, Locations):
            locations = self.coords.look_up(labels)
        elif self._needs_coords or self.coords is not None or geometry_columns(X):
            # Routed geometry may be meant for the estimator or the splitter alone.
            routed = geometry if self.coords is None else None
            locations = locate(X, self.coords, self.crs, routed, y)
        sites = Sites.of(n_rows(X), locations, labels)
        return sites if self.ids is None else sites_by_id(self.options.cost, sites)

    def error(
        self,
        X: Any,
        y: Any,
        predictions: Any,
        geometry: Any = None,
        sample_weight: Any = None,
        outputs: Outputs | None = None,
    ) -> float:
        """Return the mean error over the time slices and the outputs."""
        rows = _Rows(X, y, geometry, sample_weight)
        slices = self._slices(rows, _by_position(predictions), outputs or self.outputs)
        if self.kernel:
            return kernel_error_of_slices(slices)
        local = self.options.reach is not None and self.hotspots is None
        one_target = np.shape(y)[1:] in ((), (1,)) or self.outputs == "locations"
        return mean_error(
            warn_if_unfair(slices) if local and one_target else slices, self.hotspots
        )

    def prepare(
        self, X: Any, sites: Sites, scored: Indices
    ) -> Iterator[tuple[Problem, Indices]]:
        """Yield the problem of each time slice, and its rows among the ``scored`` ones."""
        options, timed = self.options, is_timed(self.options.cost)
        check_timed(options.cost, timed and self.by is not None, "by")
        groups, times = self._groups(X)
        sites, problem = replace(sites, times=times), None
        wanted = np.zeros(len(sites), dtype=bool)
        wanted[scored] = True
        groups = [group[wanted[group]] for group in groups if wanted[group].any()]
        if options.reach == "auto" and len(groups) > 1:
            largest = sites.take(max(groups, key=len))
            options = self._with_reach(largest if timed else _distinct(sites.take(scored)))
        # A matrix or penalties may be looked up by the rows' positions.
        by_position = matrix_shape(options.cost) is not None or not is_constant(options.penalty)
        for rows in groups:
            part = sites.take(rows)
            if problem is None or not _same_places(part, problem.sources, by_position):
                problem = Problem(options, part, any_plan=True)
            yield problem, rows

    def _slices(
        self, rows: _Rows, predictions: Any, outputs: Outputs
    ) -> Iterator[tuple[Problem, Slice]]:
        X, y, geometry, _ = rows
        shape = np.shape(y)
        if len(shape) != 2 or (shape[1] == 1 and outputs != "locations"):
            observed, predicted, _ = paired_values(y, predictions)
            observed, predicted = observed[None], predicted[None]
        else:
            observed, predicted, labels, _ = paired_slices(y, predictions)
            places = self._places(geometry)
            labelled = isinstance(self.coords, Locations) and self.coords.labels is not None
            if outputs == "locations" or (
                outputs == "auto"
                and places is not None
                and columns_are_places(places, labelled, rows.labels, labels, shape)
            ):
                yield from self._over_outputs(rows, observed, predicted, labels)
                return
            observed, predicted = observed.T, predicted.T
        sites = self.sites(X, y, geometry)
        if len(sites) != observed.shape[1]:
            raise ValueError(f"X has {len(sites)} rows, but y has {observed.shape[1]}.")
        weights = weights_of_rows(self.sample_weight, rows.sample_weight, rows.X, rows.labels)
        if weights is None:
            labels = rows.labels if self.ids is None else sites.labels
            weights = weights_of_places(self.sample_weight, labels)
        if is_timed(self.options.cost) and self.by is None and len(observed) > 1:
            steps = np.arange(len(observed), dtype=float)
            weights = None if weights is None else np.tile(weights, len(steps))
            problem = Problem(self.options, sites.at_times(steps), any_plan=True)
            yield problem, Slice(observed.ravel(), predicted.ravel(), weights)
            return
        for problem, part in self.prepare(X, sites, np.arange(len(sites))):
            if len(sites) == 1 and not isinstance(self.options.reach, float):
                warn(_ONE_ROW)
                if problem.blind or (self.hotspots and self.hotspots.threshold is None):
                    return
            for seen, expected in zip(observed[:, part], predicted[:, part], strict=True):
                yield problem, Slice(seen, expected, None if weights is None else weights[part])

    def _places(self, geometry: Any = None) -> pd.Index | None:
        """Return the places that the columns of y could be."""
        if self.ids is not None:
            return None
        if isinstance(self.coords, Locations):
            return self.coords.index
        unplaced = self.coords is None and geometry is None
        return known_labels(self.options.cost) if unplaced else None

    def _over_outputs(
        self, rows: _Rows, observed: Floats, predicted: Floats, labels: Any
    ) -> Iterator[tuple[Problem, Slice]]:
        locations = self.coords
        if locations is not None and locations.labels is not None:
            labels = locations.labels if labels is None else labels
            locations = locations.look_up(labels)
        if locations is not None and len(locations) != observed.shape[1]:
            raise ValueError(
                f"coords has {len(locations)} locations, but y has {observed.shape[1]} columns."
            )
        sites = Sites.of(observed.shape[1], locations, labels)
        weights = weights_of_rows(self.sample_weight, rows.sample_weight, rows.X, rows.labels)
        if weights is not None:
            weights = np.broadcast_to(weights[:, None], observed.shape)
        elif (own := weights_of_places(self.sample_weight, labels)) is not None:
            weights = np.broadcast_to(own, observed.shape)
        if not is_timed(self.options.cost):
            if self.by is not None:
                raise ValueError(
                    f"by={self.by!r} has no effect: each row of y is a time slice."
                )
            problem = Problem(self.options, sites, any_plan=True)
            yield from ((problem, part) for part in slices_of(observed, predicted, weights))
            return
        groups, times = self._groups(rows.X)
        times = np.arange(len(observed), dtype=float) if times is None else times
        options = self.options
        if options.reach == "auto":
            options = self._with_reach(sites.at_times(times[max(groups, key=len)]))
        for part in groups:
            problem = Problem(options, sites.at_times(times[part]), any_plan=True)
            counts = None if weights is None else weights[part].ravel()
            yield problem, Slice(observed[part].ravel(), predicted[part].ravel(), counts)

    def _groups(self, X: Any) -> tuple[list[Indices], Floats | None]:
        """Return the rows of each slice and, for a space-time cost, each row's time."""
        if self.by is None:
            return [np.arange(n_rows(X))], None
        check_columns(X, self.by, "by")
        keys = select_columns(X, self.by, "by")
        return time_slices(keys, is_timed(self.options.cost), "by")

    def _with_reach(self, sites: Sites) -> Options:
        """Return the options with the automatic reach of these places."""
        if self.hotspots is not None:
            return with_hot_spot_reach(Problem(self.options, sites)).options
        options = copy(self.options)
        options.reach = Problem(options, sites).reach("auto")
        return options


class _Rows(NamedTuple):
    """The arguments of one call to a scorer."""

    X: Any
    y: Any
    geometry: Any
    sample_weight: Any

    @property
    def labels(self) -> pd.Index | None:
        own = labels_of(self.X)
        return labels_of(self.y) if own is None else own


def _distinct(sites: Sites) -> Sites:
    """Keep one value for each place, so that their costs need no more room than that."""
    if sites.locations is not None:
        return sites.take(sites.locations.distinct_rows()[0])
    return sites.take(np.flatnonzero(~sites.index.duplicated()))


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
    return predictions if labels_of(predictions) is None else predictions.to_numpy()


def _same_places(first: Sites, second: Sites, by_position: bool) -> bool:
    if by_position and not _equal(first.rows, second.rows):
        return False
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

"""Kernel-weighted sums over the training places, at many places, in bounded memory.

Nearby places are taken together, with the training places that can reach them, so the
sums are small dense products. A search meets the same windows again, and keeps them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import compact_groups
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import by_place

KernelName: TypeAlias = Literal["bisquare", "gaussian", "exponential"]

# How many bandwidths each kernel reaches before it drops below rounding error.
REACH = {"bisquare": 1.0, "gaussian": 9.0, "exponential": 40.0}
_BLOCK = 2_000_000  # distances in one window
_KEPT = 12_000_000  # distances that a search keeps
_CACHED = 65_536  # weights that stay in the processor's cache
_COMPILED = 8_000  # places; from here on, a compiled selection is worth its loading
_WIDER = 1.0000001  # GWR4 and mgwr widen an adaptive kernel by this much


class Window:
    """The distances from some places to the training places ``near`` them."""

    def __init__(self, places: Indices, near: Any, distances: Floats, counts: Indices) -> None:
        self.places, self.near, self.distances, self._counts = places, near, distances, counts

    def farthest(self, k: int) -> Floats:
        """Return the distance from each place to its k-th nearest row."""
        ranked, reached = self._ranked
        if reached is None:
            return ranked[:, k - 1]
        return ranked[np.arange(len(ranked)), (reached < k).sum(axis=1)]

    @cached_property
    def _ranked(self) -> tuple[Floats, Any]:
        if self._counts.sum() <= 3 * len(self._counts):
            return np.sort(_by_row(self.distances, self._counts), axis=1), None
        order = np.argsort(self.distances, axis=1)
        return np.take_along_axis(self.distances, order, 1), self._counts[order].cumsum(axis=1)


class Kernel:
    """Weights that fall with the distance. A bandwidth is a distance, or counts rows."""

    def __init__(self, locations: Locations, counted: Any, name: str, fixed: bool) -> None:
        grouped = by_place(locations)
        self.places, self.of_row = grouped.places, grouped.of_row
        self.counts = np.bincount(self.of_row[counted], minlength=len(self.places))
        self.name, self.fixed = name, fixed
        rows = np.arange(len(self.of_row))
        self._members = sparse.csr_array((np.ones(len(rows)), (self.of_row, rows)))
        self.forget()

    @property
    def repeats(self) -> bool:
        """Whether any place has several rows."""
        return len(self.places) < len(self.of_row)

    def forget(self) -> None:
        """Free the windows that have been kept."""
        self._kept: dict[float, list[Window]] = {}
        self._room = _KEPT

    def total(self, values: Floats) -> Floats:
        """Add up the values of the rows at each place."""
        return self._members @ values if self.repeats else values

    def rows_at(self, places: Indices) -> tuple[Indices, Any]:
        """Return the rows at some places, and which of those places each is at."""
        if not self.repeats:
            return places, slice(None)
        members = self._members[places]
        return members.indices, np.repeat(np.arange(len(places)), np.diff(members.indptr))

    def sums(
        self, bandwidth: float, values: Floats, query: Locations | None = None, power: int = 1
    ) -> Floats:
        """Weigh and add a row of values for each training place, there or at ``query``."""
        sums = np.empty((len(self.places if query is None else query), values.shape[1]))
        for places, part in self.batches(bandwidth, values, query, power):
            sums[places] = part
        return sums

    def batches(
        self, bandwidth: float, values: Floats, query: Locations | None = None, power: int = 1
    ) -> Iterator[tuple[Indices, Floats]]:
        """Yield places and their `sums`, as many at a time as are quick to work on."""
        places: list[Indices] = []
        sums: list[Floats] = []
        held = 0
        for window, radius in self._windows(bandwidth, query):
            near = values[window.near]
            step = max(32, _CACHED // max(1, len(near)))
            for start in range(0, len(radius), step):
                part = slice(start, start + step)
                weights = _weights(window.distances[part], radius[part, None], self.name)
                sums.append(_product(weights if power == 1 else weights**power, near))
            places.append(window.places)
            held += len(radius) * values.shape[1]
            if held >= 2 * _CACHED:
                yield np.concatenate(places), np.vstack(sums)
                places, sums, held = [], [], 0
        if places:
            yield np.concatenate(places), np.vstack(sums)

    def _windows(
        self, bandwidth: float, query: Locations | None
    ) -> Iterable[tuple[Window, Floats]]:
        """Return windows that cover the places, each with its places' kernel radii."""
        if query is not None:
            return self._open(bandwidth, query)
        size = len(self.places)
        if size * size <= _BLOCK and not self._kept:
            whole = Window(np.arange(size), slice(None), self.places.distances(), self.counts)
            self._kept[np.inf] = [whole]
        wide = [kept for kept in self._kept if bandwidth <= kept <= 2.5 * bandwidth]
        if windows := self._kept.get(min(wide, default=np.inf)):
            return ((each, self._radius(bandwidth, each)) for each in windows)
        return self._open_and_keep(bandwidth)

    def _radius(self, bandwidth: float, window: Window) -> Floats:
        if self.fixed:
            return np.full(len(window.places), float(bandwidth))
        return _widened(window.farthest(int(bandwidth)))

    def _open_and_keep(self, bandwidth: float) -> Iterator[tuple[Window, Floats]]:
        windows, room = [], self._room
        for window, radius in self._open(bandwidth, self.places):
            room -= window.distances.size
            if room >= 0:
                windows.append(window)
            yield window, radius
        if room >= 0:
            self._kept[bandwidth], self._room = windows, room

    def _open(self, bandwidth: float, query: Locations) -> Iterator[tuple[Window, Floats]]:
        known, counts, k = self.places, self.counts, int(bandwidth)
        compact, live = self.name == "bisquare", np.flatnonzero(counts)
        points, counts = known.points[live], counts[live]
        size = max(1, min(_BLOCK // len(live), 64 if compact else 256))
        kth = _kth
        if not self.fixed and min(len(live), 4 * len(query)) >= _COMPILED:
            from geot_sklearn.models._selection import kth  # loads Numba
        for places in compact_groups(query.points, size):
            part = query.points[places]
            # First a bound from the group's centre, then the reach of each of its places.
            centre = part.mean(axis=0, keepdims=True)
            spread, apart = cdist(centre, part).max(), cdist(centre, points)
            radius = bandwidth
            if not self.fixed:
                radius = _widened(known.to_distance(kth(apart, counts, k)[0] + spread))
            nearest = 0 if compact else known.to_distance(apart.min() + spread)
            reach = known.to_chord(nearest + REACH[self.name] * radius) + spread
            near = np.flatnonzero(apart[0] <= reach * (1 + 1e-9))
            chords = cdist(part, points[near])
            radii = np.full(len(part), float(bandwidth))
            if not self.fixed:
                radii = _widened(known.to_distance(kth(chords, counts[near], k)))
            nearest = 0 if compact else known.to_distance(chords.min(axis=1))
            reach = known.to_chord(nearest + REACH[self.name] * radii)
            used = (chords <= reach[:, None]).any(axis=0)
            if used.sum() < 0.9 * len(used):
                near, chords = near[used], chords.compress(used, axis=1)
            yield Window(places, live[near], known.to_distance(chords), counts[near]), radii


def _by_row(distances: Floats, counts: Indices) -> Floats:
    if (counts == 1).all():
        return distances
    return distances.take(np.repeat(np.arange(len(counts)), counts), axis=1)


def _kth(distances: Floats, counts: Indices, k: int) -> Floats:
    """Return each row's k-th least distance, where each column counts so many times."""
    if counts.sum() <= 3 * len(counts):
        return np.partition(_by_row(distances, counts), k - 1, axis=1)[:, k - 1]
    order, each = np.argsort(distances, axis=1), np.arange(len(distances))
    return distances[each, order[each, (counts[order].cumsum(axis=1) < k).sum(axis=1)]]


def _widened(farthest: Any) -> Any:
    return np.maximum(farthest * _WIDER, 1e-100)  # all neighbours may share the place


def _weights(distances: Floats, radius: Floats, name: str) -> Floats:
    weights = distances * (-1 / radius)
    if name == "exponential":
        return np.exp(weights, out=weights)
    if name == "gaussian":
        weights *= weights
        weights *= -0.5
        return np.exp(weights, out=weights)
    weights.clip(-1, 0, out=weights)
    weights *= weights
    weights -= 1
    weights *= weights
    return weights


def _product(weights: Floats, values: Floats) -> Floats:
    if values.shape[1] > 2:
        return weights @ values
    # BLAS would spend longer on packing so thin a product than on working it out.
    return np.transpose([weights @ column for column in values.T.copy()])

"""Kernel-weighted sums over the training places, at many places, in bounded memory.

Nearby places are taken together, with the training places that can reach them, so the
sums are small dense products. A search keeps these blocks of distances for reuse.
Where they are too many to keep, a compiled loop sums over each place's neighbours instead.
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
_BLOCK = 2_000_000  # distances in one block
_KEPT = 12_000_000  # distances that a search keeps
_CACHED = 65_536  # weights that stay in the processor's cache
_GROUP = 64  # nearby places that are taken together
_COMPILED = 8_000  # places; from here on, compiled loops are worth their loading
_NARROW = 1_000  # neighbours; for wider kernels, dense products beat the compiled loop
_TREE_COST = 20  # distances that can be measured while a tree returns one place
_WIDER = 1.0000001  # GWR4 and mgwr widen an adaptive kernel by this much


class DistanceBlock:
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
        self.clear_cache()

    @property
    def repeats(self) -> bool:
        """Whether any place has several rows."""
        return len(self.places) < len(self.of_row)

    def clear_cache(self) -> None:
        """Free the blocks that have been kept."""
        self._kept: dict[float, list[DistanceBlock]] = {}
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
        by_group = self._sums_by_block
        if self._suits_compiled_sums(bandwidth, query):
            by_group = self._compiled_sums
        for group, part in by_group(bandwidth, values, query, power):
            places.append(group)
            sums.append(part)
            held += part.size
            if held >= 2 * _CACHED:
                yield np.concatenate(places), np.vstack(sums)
                places, sums, held = [], [], 0
        if places:
            yield np.concatenate(places), np.vstack(sums)

    def _is_large(self, query: Locations) -> bool:
        return min(int(np.count_nonzero(self.counts)), 4 * len(query)) >= _COMPILED

    def _suits_compiled_sums(self, bandwidth: float, query: Locations | None) -> bool:
        """Tell whether the kernel is narrow, and its blocks would be too many to keep."""
        if self.fixed or self.name != "bisquare" or bandwidth > _NARROW:
            return False
        if query is None and self._kept_for(bandwidth):
            return False
        block_width = (np.sqrt(bandwidth) + 1.5 * np.sqrt(_GROUP)) ** 2  # for even places
        too_many = len(self.places) * block_width > self._room
        return too_many and self._is_large(self.places if query is None else query)

    def _compiled_sums(
        self, bandwidth: float, values: Floats, query: Locations | None, power: int
    ) -> Iterator[tuple[Indices, Floats]]:
        from geot_sklearn.models._selection import bisquare_sums  # loads Numba

        known = self.places
        query = known if query is None else query
        sphere = known.radius if known.geographic else 0.0
        values = np.ascontiguousarray(values, dtype=float)
        for places, near in self._candidates(bandwidth, query, 2 * _GROUP):
            axes = np.ascontiguousarray(known.points[near].T)
            yield (
                places,
                bisquare_sums(
                    query.points[places],
                    axes,
                    self.counts[near],
                    values[near],
                    int(bandwidth),
                    _WIDER,
                    sphere,
                    power,
                ),
            )

    def _sums_by_block(
        self, bandwidth: float, values: Floats, query: Locations | None, power: int
    ) -> Iterator[tuple[Indices, Floats]]:
        for block, radius in self._blocks(bandwidth, query):
            near = values[block.near]
            step = max(32, _CACHED // max(1, len(near)))
            for start in range(0, len(radius), step):
                part = slice(start, start + step)
                weights = _weights(block.distances[part], radius[part, None], self.name)
                yield (
                    block.places[part],
                    _product(weights if power == 1 else weights**power, near),
                )

    def _kept_for(self, bandwidth: float) -> list[DistanceBlock] | None:
        """Return kept blocks that are wide enough for a bandwidth, but not far too wide."""
        wide = [kept for kept in self._kept if bandwidth <= kept <= 2.5 * bandwidth]
        return self._kept.get(min(wide, default=np.inf))

    def _blocks(
        self, bandwidth: float, query: Locations | None
    ) -> Iterable[tuple[DistanceBlock, Floats]]:
        """Return blocks that cover the places, each with its places' kernel radii."""
        if query is not None:
            return self._distance_blocks(bandwidth, query)
        size = len(self.places)
        if size * size <= _BLOCK and not self._kept:
            whole = DistanceBlock(
                np.arange(size), slice(None), self.places.distances(), self.counts
            )
            self._kept[np.inf] = [whole]
        if blocks := self._kept_for(bandwidth):
            return ((each, self._radius(bandwidth, each)) for each in blocks)
        return self._blocks_to_keep(bandwidth)

    def _radius(self, bandwidth: float, block: DistanceBlock) -> Floats:
        if self.fixed:
            return np.full(len(block.places), float(bandwidth))
        return _widened(block.farthest(int(bandwidth)))

    def _blocks_to_keep(self, bandwidth: float) -> Iterator[tuple[DistanceBlock, Floats]]:
        blocks, room = [], self._room
        for block, radius in self._distance_blocks(bandwidth, self.places):
            room -= block.distances.size
            if room >= 0:
                blocks.append(block)
            yield block, radius
        if room >= 0:
            self._kept[bandwidth], self._room = blocks, room

    def _distance_blocks(
        self, bandwidth: float, query: Locations
    ) -> Iterator[tuple[DistanceBlock, Floats]]:
        known, k, compact = self.places, int(bandwidth), self.name == "bisquare"
        n_counted = int(np.count_nonzero(self.counts))
        size = max(1, min(_BLOCK // n_counted, _GROUP if compact else 4 * _GROUP))
        kth = _kth
        if not self.fixed and self._is_large(query):
            from geot_sklearn.models._selection import kth  # loads Numba
        for places, near in self._candidates(bandwidth, query, size):
            chords = cdist(query.points[places], known.points[near])
            radii = np.full(len(places), float(bandwidth))
            if not self.fixed:
                radii = _widened(known.to_distance(kth(chords, self.counts[near], k)))
            nearest = 0 if compact else known.to_distance(chords.min(axis=1))
            reach = known.to_chord(nearest + REACH[self.name] * radii)
            used = (chords <= reach[:, None]).any(axis=0)
            if used.sum() < 0.9 * len(used):
                near, chords = near[used], chords.compress(used, axis=1)
            yield (
                DistanceBlock(places, near, known.to_distance(chords), self.counts[near]),
                radii,
            )

    def _candidates(
        self, bandwidth: float, query: Locations, size: int
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield groups of nearby places, each with the training places that may reach it.

        The bound comes from the group's centre. While the candidates are few, a search tree
        finds them; measuring the distance to every place would take quadratic time.
        """
        counted = np.flatnonzero(self.counts)
        known = self.places if self.counts.all() else self.places.take(counted)
        groups, use_tree = compact_groups(query.points, size), False
        for start in range(0, len(groups), _GROUP):
            batch = groups[start : start + _GROUP]
            centres, spreads = _enclosing_balls(query.points, batch)
            reaches = self._reach(bandwidth, known, centres, spreads)
            for places, centre, reach in zip(batch, centres, reaches, strict=True):
                if use_tree:
                    near = known.tree.query_ball_point(centre, reach, return_sorted=False)
                else:
                    near = np.flatnonzero(cdist(centre[None], known.points)[0] <= reach)
                use_tree = _TREE_COST * len(near) < len(known)
                yield places, counted[near]

    def _reach(
        self, bandwidth: float, known: Locations, centres: Floats, spreads: Floats
    ) -> Floats:
        """Return how far from each centre the kernels of places within its spread can reach."""
        counts, radii = self.counts[self.counts > 0], np.full(len(centres), float(bandwidth))
        if not self.fixed:
            k = int(bandwidth)
            if _TREE_COST * k < len(known):  # the nearest k places hold the nearest k rows
                apart, which = known.tree.query(centres, np.arange(1, k + 1))
                farthest = apart[np.arange(len(apart)), (counts[which].cumsum(1) < k).sum(1)]
            else:
                farthest = np.concatenate(
                    [_kth(cdist(centre[None], known.points), counts, k) for centre in centres]
                )
            radii = _widened(known.to_distance(farthest + spreads))
        distances = REACH[self.name] * radii
        if self.name != "bisquare":  # weights only matter relative to the nearest place's
            distances += known.to_distance(known.tree.query(centres)[0] + spreads)
        return (known.to_chord(distances) + spreads) * (1 + 1e-9)


def _enclosing_balls(points: Floats, groups: list[Indices]) -> tuple[Floats, Floats]:
    """Return each group's centre, and the distance from there to its farthest point."""
    sizes, members = np.array([len(group) for group in groups]), points[np.concatenate(groups)]
    starts = np.cumsum(sizes) - sizes
    centres = np.add.reduceat(members, starts) / sizes[:, None]
    apart = np.linalg.norm(members - centres.repeat(sizes, axis=0), axis=1)
    return centres, np.maximum.reduceat(apart, starts)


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

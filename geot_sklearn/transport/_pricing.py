"""Finding the arcs of least reduced cost without looking at all of them.

The points of one side stand in a k-d tree with four children to a node. Each node
keeps a plane that lies above its points' potentials. A convex cost lies above its
tangent plane, so the difference of the two planes bounds the reduced costs in the
node. Along a transport ray both planes tilt alike, which is why this prunes where a
bound from the node's largest potential alone would not.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from geot_sklearn._common._compiled import compiled, inlined, n_threads
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._points import Formula
from geot_sklearn.space._crs import EARTH_RADIUS
from geot_sklearn.transport._levels import kd_order

_LEAF = 24  # the most points in a leaf
_CHUNK = 1_024  # queries that a thread takes at a time


def search_order(points: Floats, formula: Formula) -> Indices:
    """Return the order in which `cheapest` needs its points."""
    weights = np.ones(points.shape[1])
    if formula.timed:
        weights[-1] = (formula.early + formula.late) / (2 * formula.scale)
    return kd_order(np.ascontiguousarray(points), weights)


def cheapest(
    queries: Floats, points: Floats, potential: Floats, formula: Formula, count: int
) -> tuple[Any, Floats]:
    """Return for each query the ``count`` least values of ``cost(query, point) - potential``.

    The ``points`` are in `search_order`. Returns their positions and the values, ascending.
    With fewer than ``count`` points, the rest is -1 and inf.
    """
    depth = max(0, math.ceil(math.log(len(points) / _LEAF, 4)))
    nodes = _fit_planes(points, potential, depth)
    found = np.full((len(queries), count), -1, dtype=np.intp)
    values = np.full((len(queries), count), np.inf)
    potential = np.ascontiguousarray(potential)  # another layout would be compiled anew

    def search(start: int) -> None:
        part = slice(start, start + _CHUNK)
        _search(
            queries[part], points, potential, nodes, depth, formula, found[part], values[part]
        )

    starts = range(0, len(queries), _CHUNK)
    pool = ThreadPoolExecutor(min(len(starts), n_threads()))
    try:
        list(pool.map(search, starts) if len(starts) > 1 else map(search, starts))
    finally:
        pool.shutdown(cancel_futures=True)  # after Ctrl-C, start no more chunks
    return found, values


@compiled
def _fit_planes(points: Floats, potential: Floats, depth: int) -> Floats:
    """Describe each node by its box's centre and half-widths, and its plane.

    A row holds the centre, the half-widths, the plane's slope, the plane's height at
    the centre, and the largest potential.
    """
    size, width = points.shape
    nodes = np.zeros(((4 ** (depth + 1) - 1) // 3, 3 * width + 2))
    work = np.empty((width + 4, width))
    row = 0
    for level in range(depth + 1):
        for node in range(4**level):
            start, end = (node * size) >> (2 * level), ((node + 1) * size) >> (2 * level)
            for k in range(width):
                low, high = np.inf, -np.inf
                for p in range(start, end):
                    low, high = min(low, points[p, k]), max(high, points[p, k])
                nodes[row, k] = (low + high) / 2
                nodes[row, width + k] = max(high - nodes[row, k], nodes[row, k] - low)
            _least_squares(
                points, potential, start, end, nodes[row, 2 * width : 3 * width], work
            )
            height, largest = -np.inf, -np.inf
            for p in range(start, end):
                rest = potential[p]
                for k in range(width):
                    rest -= nodes[row, 2 * width + k] * (points[p, k] - nodes[row, k])
                height, largest = max(height, rest), max(largest, potential[p])
            nodes[row, 3 * width], nodes[row, 3 * width + 1] = height, largest
            row += 1
    return nodes


@compiled
def _least_squares(
    points: Floats, values: Floats, start: int, end: int, slope: Floats, work: Floats
) -> None:
    """Fit a slope by conjugate gradients, which leave it 0 across a line of points."""
    width = points.shape[1]
    mean, rest, step, image = width, width + 1, width + 2, width + 3  # rows after X'X
    work[:] = 0.0
    stride = 1 + (end - start) // 48
    for p in range(start, end, stride):
        for k in range(width):
            work[mean, k] += points[p, k] - points[start, k]
    for k in range(width):
        work[mean, k] = work[mean, k] / len(range(start, end, stride)) + points[start, k]
    for p in range(start, end, stride):
        for k in range(width):
            offset = points[p, k] - work[mean, k]
            work[rest, k] += offset * (values[p] - values[start])
            for other in range(width):
                work[k, other] += offset * (points[p, other] - work[mean, other])
    left = trace = 0.0
    for k in range(width):
        work[step, k] = work[rest, k]
        left += work[rest, k] ** 2
        trace += work[k, k]
    for _ in range(width):
        curvature = length = 0.0
        for k in range(width):
            work[image, k] = 0.0
            for other in range(width):
                work[image, k] += work[k, other] * work[step, other]
            curvature += work[step, k] * work[image, k]
            length += work[step, k] ** 2
        if not curvature > 1e-4 * trace * length:
            return
        before, left = left, 0.0
        for k in range(width):
            slope[k] += before / curvature * work[step, k]
            work[rest, k] -= before / curvature * work[image, k]
            left += work[rest, k] ** 2
        for k in range(width):
            work[step, k] = work[rest, k] + left / before * work[step, k]


@inlined
def _of_length(length: float, formula: Formula) -> float:
    if formula.spherical:
        length = 2 * EARTH_RADIUS * math.asin(min(length / (2 * EARTH_RADIUS), 1.0))
    return formula.scale * (length * length if formula.squared else length)


@inlined
def _cost(
    queries: Floats, q: int, points: Floats, p: int, space: int, formula: Formula
) -> float:
    total = 0.0
    for k in range(space):
        step = points[p, k] - queries[q, k]
        total += abs(step) if formula.manhattan else step * step
    cost = _of_length(total if formula.manhattan else math.sqrt(total), formula)
    if formula.timed:
        delay = points[p, space] - queries[q, space]
        return max(cost, formula.early * delay, -formula.late * delay)
    return cost


@inlined
def _bound(
    queries: Floats, q: int, nodes: Floats, n: int, space: int, formula: Formula
) -> float:
    """Return a value that ``cost - potential`` is not below anywhere in a node."""
    width = queries.shape[1]
    to_centre = to_box = 0.0
    for k in range(space):
        step = abs(nodes[n, k] - queries[q, k])
        gap = max(step - nodes[n, width + k], 0.0)
        to_centre += step if formula.manhattan else step * step
        to_box += gap if formula.manhattan else gap * gap
    if not formula.manhattan:
        to_centre, to_box = math.sqrt(to_centre), math.sqrt(to_box)
    cost = _of_length(to_centre, formula)
    least = formula.scale * (to_box * to_box if formula.squared else to_box)
    rate = 2 * math.sqrt(cost * formula.scale) if formula.squared else formula.scale
    if formula.spherical:
        cosine = 1 - (to_centre / (2 * EARTH_RADIUS)) ** 2
        if cosine < 1e-6:  # at the antipode the tangent stands upright
            return least - nodes[n, 3 * width + 1]
        rate /= math.sqrt(cosine)
    slack = 0.0
    if formula.timed:
        delay, half = nodes[n, space] - queries[q, space], nodes[n, width + space]
        least = max(least, formula.early * (delay - half), -formula.late * (delay + half))
        in_time = formula.early if delay > 0 else -formula.late
        if in_time * delay > cost:
            cost, rate = in_time * delay, 0.0
        else:
            in_time = 0.0
        slack = abs(in_time - nodes[n, 2 * width + space]) * half
    if not formula.manhattan:
        rate = rate / to_centre if to_centre > 0 else 0.0
    for k in range(space):
        step = nodes[n, k] - queries[q, k]
        tangent = math.copysign(rate, step) if formula.manhattan else rate * step
        slack += abs(tangent - nodes[n, 2 * width + k]) * nodes[n, width + k]
    return max(cost - nodes[n, 3 * width] - slack, least - nodes[n, 3 * width + 1])


@compiled
def _search(
    queries: Floats,
    points: Floats,
    potential: Floats,
    nodes: Floats,
    depth: int,
    formula: Formula,
    found: Any,
    values: Floats,
) -> None:
    size, last = len(points), found.shape[1] - 1
    space = points.shape[1] - formula.timed
    first_leaf = (4**depth - 1) // 3
    stack, bounds = np.empty(3 * depth + 2, np.int64), np.empty(3 * depth + 2)
    for q in range(len(queries)):
        stack[0], bounds[0], top = 0, -np.inf, 1
        worst = values[q, last]
        while top:
            top -= 1
            node = stack[top]
            if bounds[top] >= worst:
                continue
            if node < first_leaf:  # stack the children, the most promising on top
                base = top
                for child in range(4 * node + 1, 4 * node + 5):
                    bound = _bound(queries, q, nodes, child, space, formula)
                    if bound < worst:
                        place = top
                        while place > base and bounds[place - 1] < bound:
                            stack[place], bounds[place] = stack[place - 1], bounds[place - 1]
                            place -= 1
                        stack[place], bounds[place] = child, bound
                        top += 1
                continue
            leaf = node - first_leaf
            for p in range((leaf * size) >> (2 * depth), ((leaf + 1) * size) >> (2 * depth)):
                value = _cost(queries, q, points, p, space, formula) - potential[p]
                if value < worst:
                    place = last
                    while place and values[q, place - 1] > value:
                        values[q, place], found[q, place] = (
                            values[q, place - 1],
                            found[q, place - 1],
                        )
                        place -= 1
                    values[q, place], found[q, place] = value, p
                    worst = values[q, last]

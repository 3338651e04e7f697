"""A network simplex that starts from a given plan and can be resumed with new arcs.

POT's starts afresh at every call, which was four fifths of the time of a multiscale
solve. This one keeps its spanning tree.

The nodes are the sources, then the targets, then the dummy, which is the root. Each
node but the root stores the arc to its parent, which points up from a source and down
to a target. ``height`` is the potential, with the sign turned for targets, so an arc's
reduced cost is ``cost - height[source] + height[target]``. Arcs without flow always
point up, and ties for the leaving arc keep it so; that rules out cycling. Flows are
whole numbers, so ties are exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._compiled import compiled, inlined
from geot_sklearn.transport._levels import Units

# The columns of the table of nodes. NEXT and PREVIOUS run through the tree in preorder,
# and a subtree is the SIZE nodes from its top to LAST.
PARENT, SIZE, LAST, PREVIOUS, IS_SOURCE = range(5)
_BLOCK = 128  # arcs that compete for one pivot
_ROUNDING = 3e-14  # of the potentials; a smaller gain may not be real
_WORK = 30_000_000  # steps between two returns to Python, where Ctrl-C is heard


class SpanningTree:
    """A basis of the transport problem, and the pivots that improve it."""

    def __init__(
        self,
        plan: tuple[Indices, Indices, Units],
        cost: Floats,
        disposal: Floats,
        n_targets: int,
    ) -> None:
        """Build it from a plan without cycles, in which column ``n_targets`` is the dummy."""
        self._n_sources, self.pivots = len(disposal), 0
        rows, columns, mass = plan
        size = len(disposal) + n_targets + 1
        self._nodes, self._next, self._flow, self._cost = _grow(
            rows, columns + len(disposal), mass, cost, disposal, size
        )
        self._name = np.arange(size, dtype=np.int32)
        self._renumber()

    def improve(
        self, rows: Any, columns: Any, cost: Floats, tolerance: float
    ) -> Iterator[None]:
        """Pivot until no given arc has a reduced cost below ``-tolerance``.

        It yields several times a second, and counts its pivots in ``pivots``.
        """
        arcs = np.column_stack([rows, columns + self._n_sources]).astype(np.int32)
        position = np.zeros(3, dtype=np.int64)  # the next arc, arcs seen in vain, pivots
        while position[1] < len(cost):
            _pivot_for_a_while(
                self._nodes,
                self._next,
                self._flow,
                self._cost,
                self._height,
                self._place[arcs],
                cost,
                tolerance,
                position,
            )
            self._renumber()
            self.pivots = int(position[2])
            yield

    def plan(self) -> tuple[tuple[Indices, Indices, Units], Floats]:
        """Return the rows, columns and masses of the arcs with flow, and their costs."""
        used = np.flatnonzero(self._flow)
        ends = (
            self._name[used].astype(np.intp),
            self._name[self._nodes[used, PARENT]].astype(np.intp),
        )
        return (
            np.minimum(*ends),
            np.maximum(*ends) - self._n_sources,
            self._flow[used],
        ), self._cost[used]

    def potentials(self) -> tuple[Floats, Floats]:
        """Return the potentials of the sources and of the targets; the dummy's is 0."""
        height = self._height[self._place]
        return height[: self._n_sources], -height[self._n_sources : -1]

    def _renumber(self) -> None:
        """Store the nodes in preorder, so that walking a subtree reads memory in sequence.

        The potentials are summed afresh, which drops the rounding that pivots gather.
        """
        (
            self._nodes,
            self._next,
            self._flow,
            self._cost,
            self._height,
            self._name,
            self._place,
        ) = _in_preorder(self._nodes, self._next, self._flow, self._cost, self._name)


@compiled
def _grow(
    tails: Indices, heads: Indices, mass: Units, cost: Floats, disposal: Floats, size: int
) -> tuple[Any, Any, Units, Floats]:
    """Hang each part of a forest from the root, by an empty arc to the dummy if need be."""
    first, following = np.full(size, -1), np.empty(2 * len(mass), np.int64)
    for arc in range(len(mass)):
        following[2 * arc], first[tails[arc]] = first[tails[arc]], 2 * arc
        following[2 * arc + 1], first[heads[arc]] = first[heads[arc]], 2 * arc + 1
    nodes = np.zeros((size, 5), np.int32)
    nodes[:, PARENT], nodes[:, SIZE], nodes[: len(disposal), IS_SOURCE] = -2, 1, 1
    flow, cost_up = np.zeros(size, np.int64), np.zeros(size)
    order, stack = np.empty(size, np.int64), np.empty(size, np.int64)
    root, count = size - 1, 0
    for seed in range(-1, len(disposal)):
        if seed >= 0 and nodes[seed, PARENT] != -2:
            continue
        if seed < 0:
            stack[0], nodes[root, PARENT] = root, -1
        else:
            stack[0], nodes[seed, PARENT], cost_up[seed] = seed, root, disposal[seed]
        top = 1
        while top:
            top -= 1
            node = order[count] = stack[top]
            count += 1
            end = first[node]
            while end >= 0:
                arc = end // 2
                other = tails[arc] + heads[arc] - node
                if nodes[other, PARENT] == -2:
                    nodes[other, PARENT], flow[other], cost_up[other] = (
                        node,
                        mass[arc],
                        cost[arc],
                    )
                    stack[top] = other
                    top += 1
                end = following[end]
    successor = np.empty(size, np.uint32)
    for place in range(size - 1, -1, -1):
        node = order[place]
        successor[node] = order[(place + 1) % size]
        if place:
            nodes[nodes[node, PARENT], SIZE] += nodes[node, SIZE]
    return nodes, successor, flow, cost_up


@compiled
def _in_preorder(nodes: Any, successor: Any, flow: Units, cost: Floats, name: Any) -> Any:
    size = len(flow)
    moved, place = np.empty(size, np.int32), np.empty(size, np.int32)
    new_nodes, new_successor = np.empty_like(nodes), np.empty_like(successor)
    new_flow, new_cost, new_name = np.empty_like(flow), np.empty_like(cost), np.empty_like(name)
    height = np.zeros(size)
    node: Any = 0
    while nodes[node, PARENT] >= 0:
        node = nodes[node, PARENT]
    for new in range(size):
        moved[node] = place[name[node]] = new
        parent = moved[nodes[node, PARENT]] if new else -1
        new_nodes[new, PARENT], new_nodes[new, IS_SOURCE] = parent, nodes[node, IS_SOURCE]
        new_nodes[new, SIZE], new_nodes[new, LAST] = (
            nodes[node, SIZE],
            new + nodes[node, SIZE] - 1,
        )
        new_nodes[new, PREVIOUS], new_successor[new] = (new - 1) % size, (new + 1) % size
        new_flow[new], new_cost[new], new_name[new] = flow[node], cost[node], name[node]
        if new:
            height[new] = height[parent] + (
                cost[node] if nodes[node, IS_SOURCE] else -cost[node]
            )
        node = np.int64(successor[node])
    return new_nodes, new_successor, new_flow, new_cost, height, new_name, place


@compiled
def _pivot_for_a_while(
    nodes: Any,
    successor: Any,
    flow: Units,
    cost_up: Floats,
    height: Floats,
    arcs: Any,
    cost: Floats,
    tolerance: float,
    position: Any,
) -> None:
    """Scan the arcs in blocks, and let the best of each block enter the tree."""
    start, in_vain, work = position[0], position[1], _WORK
    while work > 0 and in_vain < len(cost):
        end = min(start + _BLOCK, len(cost))
        best, least = -1, -tolerance
        for arc in range(start, end):
            above, below = height[np.uint32(arcs[arc, 0])], height[np.uint32(arcs[arc, 1])]
            reduced = cost[arc] - (above - below)
            if reduced < least and reduced < -_ROUNDING * (abs(above) + abs(below)):
                best, least = arc, reduced
        in_vain = in_vain + end - start if best < 0 else 0
        work -= (end - start) // 8
        start = end if end < len(cost) else 0
        if best >= 0:
            work -= _pivot(
                nodes,
                successor,
                flow,
                cost_up,
                height,
                arcs[best, 0],
                arcs[best, 1],
                cost[best],
                least,
            )
            position[2] += 1
    position[0], position[1] = start, in_vain


@inlined
def _pivot(
    nodes: Any,
    successor: Any,
    flow: Units,
    cost_up: Floats,
    height: Floats,
    source: Any,
    target: Any,
    cost: float,
    reduced: float,
) -> int:
    """Push flow around the cycle that an arc closes, and swap it for one that runs dry."""
    left, right = np.int64(source), np.int64(target)
    left_flow = right_flow = np.int64(2**63 - 1)
    left_out = right_out = np.int64(-1)
    steps = 0
    while left != right:
        steps += 1
        if nodes[left, SIZE] < nodes[right, SIZE]:
            if nodes[left, IS_SOURCE] and flow[left] < left_flow:
                left_flow, left_out = flow[left], left
            left = np.int64(nodes[left, PARENT])
        else:
            if not nodes[right, IS_SOURCE] and flow[right] <= right_flow:
                right_flow, right_out = flow[right], right
            right = np.int64(nodes[right, PARENT])
    join, pushed = left, min(left_flow, right_flow)
    if right_flow <= left_flow:
        leaving, inner, outer, push_up, shift = right_out, target, source, pushed, -reduced
    else:
        leaving, inner, outer, push_up, shift = left_out, source, target, -pushed, reduced

    # The subtree under the leaving arc is cut off, and hung from `outer` by `inner`.
    count = nodes[leaving, SIZE]
    node, lost = np.int64(inner), 0
    while node != join:
        flow[node] += push_up if nodes[node, IS_SOURCE] else -push_up
        nodes[node, SIZE] -= lost
        lost = count if node == leaving else lost
        node = np.int64(nodes[node, PARENT])
    node = np.int64(outer)
    while node != join:
        flow[node] -= push_up if nodes[node, IS_SOURCE] else -push_up
        nodes[node, SIZE] += count
        node = np.int64(nodes[node, PARENT])
    tail = _rehang(nodes, successor, flow, cost_up, leaving, inner, outer, pushed, cost)

    # Only differences of potentials count, so the smaller side is the one to move.
    walker, back = np.uint32(inner), np.uint32(tail)
    if 2 * count > len(flow):
        walker, back = successor[tail], np.uint32(nodes[inner, PREVIOUS])
        count, shift = len(flow) - count, -shift
    for _ in range(count // 2):  # from both ends, as two chains of loads overlap
        height[walker] += shift
        height[back] += shift
        walker, back = successor[walker], np.uint32(nodes[back, PREVIOUS])
    if count % 2:
        height[walker] += shift
    return count + 4 * steps


@inlined
def _link(nodes: Any, successor: Any, first: Any, second: Any) -> None:
    successor[first], nodes[second, PREVIOUS] = second, first


@inlined
def _rehang(
    nodes: Any,
    successor: Any,
    flow: Units,
    cost_up: Floats,
    leaving: Any,
    inner: Any,
    outer: Any,
    new_flow: Any,
    new_cost: Any,
) -> int:
    """Turn the path from ``inner`` up to ``leaving`` over; return the subtree's last node."""
    before, old_last = nodes[leaving, PREVIOUS], nodes[leaving, LAST]
    node = np.int64(nodes[leaving, PARENT])
    while node >= 0 and nodes[node, LAST] == old_last:
        nodes[node, LAST] = before
        node = np.int64(nodes[node, PARENT])
    _link(nodes, successor, before, successor[old_last])

    # In the new preorder, each node on the path follows with what it had besides the path.
    total, size, parent = nodes[leaving, SIZE], nodes[leaving, SIZE], np.int64(outer)
    node = np.int64(inner)
    previous, last = nodes[node, PREVIOUS], nodes[node, LAST]
    tail, after = last, successor[last]
    while True:
        above, old_size = np.int64(nodes[node, PARENT]), nodes[node, SIZE]
        nodes[node, PARENT], nodes[node, SIZE] = parent, size
        flow[node], new_flow = new_flow, flow[node]
        cost_up[node], new_cost = new_cost, cost_up[node]
        if node == leaving:
            break
        above_previous, above_last = nodes[above, PREVIOUS], nodes[above, LAST]
        _link(nodes, successor, tail, above)
        tail = previous
        if above_last != last:
            above_after = successor[above_last]
            _link(nodes, successor, tail, after)
            tail, after = above_last, above_after
        parent, size, node = node, total - old_size, above
        previous, last = above_previous, above_last
    while node != outer:
        nodes[node, LAST] = tail
        node = np.int64(nodes[node, PARENT])

    _link(nodes, successor, tail, successor[outer])
    _link(nodes, successor, outer, inner)
    while node >= 0 and nodes[node, LAST] == outer:
        nodes[node, LAST] = tail
        node = np.int64(nodes[node, PARENT])
    return tail

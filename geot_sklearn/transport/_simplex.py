"""A network simplex that starts from a given flow and can be resumed with new arcs.

POT's starts afresh at every call, which was four fifths of the time of a multiscale
solve. This one keeps its spanning tree.

The last node is the root. Every other node stores the arc to its parent, which points
``up`` or down. ``height`` is the potential, so an arc's reduced cost is
``cost - height[tail] + height[head]``. Arcs without flow always point up, and ties for
the leaving arc keep it so; that rules out cycling. Flows are whole numbers, so ties are
exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from geot_sklearn._common._compiled import compiled, inlined, kernel
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._units import Units

# ``successor`` and ``previous`` run through the tree in preorder, and a subtree is the
# ``count`` nodes from its top to ``last``. The root is its own parent.
_FIELDS = [
    *((field, np.uint32) for field in ("parent", "last", "previous", "name")),
    *(("count", np.int32), ("up", np.bool_), ("flow", np.int64), ("cost", np.float64)),
]
# As a record, a node has its fields as attributes in plain Python too.
_NODE = np.dtype((np.record, np.dtype(_FIELDS, align=True)))
ROUNDING = 3e-14  # of the potentials; a smaller gain may not be real
_WORK = 30_000_000  # steps between two returns to Python, where Ctrl-C is heard


class SpanningTree:
    """A basis of a flow problem, and the pivots that improve it."""

    def __init__(
        self, flow: tuple[Indices, Indices, Units], cost: Floats, to_root: Floats
    ) -> None:
        """Build it from the tails, heads, masses and costs of arcs that form no cycle.

        ``to_root`` has, for every node, the cost of an arc from there to the root.
        """
        self.pivots = 0
        self._tree = grow(*flow, cost, to_root)

    def improve(
        self, tails: Indices, heads: Indices, cost: Floats, tolerance: float, block: int
    ) -> Iterator[None]:
        """Pivot until no given arc has a reduced cost below ``-tolerance``.

        ``block`` arcs compete for one pivot. It yields several times a second, and
        counts its pivots in ``pivots``.
        """
        position = np.zeros(3, dtype=np.int64)
        while position[1] < len(cost):
            nodes, successor, height, place = self._tree
            arcs = place[tails], place[heads], cost
            pivot_for_a_while(
                nodes, successor, height, *arcs, tolerance, block, _WORK, position
            )
            self._tree = in_preorder(nodes, successor)
            self.pivots = int(position[2])
            yield

    def flow(self) -> tuple[tuple[Indices, Indices, Units], Floats]:
        """Return the tails, heads and masses of the arcs with flow, and their costs."""
        tails, heads, mass, cost = used_arcs(self._tree[0])
        return (tails, heads, mass), cost

    def heights(self) -> Floats:
        """Return the potential of each node; the root's is 0."""
        return self._tree[2][self._tree[3]]


@compiled
def grow(tails: Indices, heads: Indices, mass: Units, cost: Floats, to_root: Floats) -> Any:
    """Hang each part of a forest from the root, if need be by an empty arc from its first node.

    Returns what `in_preorder` does.
    """
    size = len(to_root)
    first, following = np.full(size, -1), np.empty(2 * len(mass), np.int64)
    for arc in range(len(mass)):
        following[2 * arc], first[tails[arc]] = first[tails[arc]], 2 * arc
        following[2 * arc + 1], first[heads[arc]] = first[heads[arc]], 2 * arc + 1
    nodes = np.zeros(size, _NODE)
    order, stack = np.empty(size, np.int64), np.empty(size, np.int64)
    root, count = size - 1, 0
    for turn in range(size):
        seed = turn - 1 if turn else root
        if nodes[seed].count:
            continue
        _attach(nodes, seed, root, True, 0, to_root[seed])
        stack[0], top = seed, 1
        while top:
            top -= 1
            node = order[count] = stack[top]
            count += 1
            end = first[node]
            while end >= 0:
                arc = end // 2
                other = tails[arc] + heads[arc] - node
                if not nodes[other].count:
                    _attach(nodes, other, node, other == tails[arc], mass[arc], cost[arc])
                    stack[top] = other
                    top += 1
                end = following[end]
    successor = np.empty(size, np.uint32)
    for place in range(size - 1, -1, -1):
        node = order[place]
        successor[node] = order[(place + 1) % size]
        if place:
            nodes[nodes[node].parent].count += nodes[node].count
    return in_preorder(nodes, successor)


@inlined
def _attach(nodes: Any, child: int, parent: int, up: bool, flow: int, cost: float) -> None:
    node = nodes[child]
    node.name, node.parent, node.count = child, parent, 1
    node.up, node.flow, node.cost = up, flow, cost


@compiled
def in_preorder(nodes: Any, successor: Any) -> Any:
    """Store the nodes in preorder, so that walking a subtree reads memory in sequence.

    Returns the nodes, their successors, their heights and the place of each name. The
    heights are summed afresh, which drops the rounding that pivots gather.
    """
    size = len(nodes)
    place, height = np.empty(size, np.uint32), np.zeros(size)
    new_nodes, new_successor = np.empty(size, _NODE), np.empty(size, np.uint32)
    old = np.uint32(0)
    while nodes[old].parent != old:
        old = nodes[old].parent
    for new in range(size):
        new_nodes[new] = nodes[old]
        node = new_nodes[new]
        place[node.name] = new
        node.parent = place[nodes[node.parent].name]
        node.last, node.previous = new + node.count - 1, new - 1 if new else size - 1
        new_successor[new] = new + 1 if new + 1 < size else 0
        if new:
            height[new] = height[node.parent] + (node.cost if node.up else -node.cost)
        old = successor[old]
    return new_nodes, new_successor, height, place


@compiled
def used_arcs(nodes: Any) -> tuple[Indices, Indices, Units, Floats]:
    """Return the tails, heads, masses and costs of the arcs with flow."""
    size, count = len(nodes), 0
    tails, heads = np.empty(size, np.int64), np.empty(size, np.int64)
    mass, cost = np.empty(size, np.int64), np.empty(size)
    for place in range(size):
        node = nodes[place]
        ends = node.name, nodes[node.parent].name
        tails[count], heads[count] = ends if node.up else (ends[1], ends[0])
        mass[count], cost[count] = node.flow, node.cost
        count += node.flow > 0
    return tails[:count], heads[:count], mass[:count], cost[:count]


@kernel
def pivot_for_a_while(
    nodes: Any,
    successor: Any,
    height: Floats,
    tails: Any,
    heads: Any,
    cost: Floats,
    tolerance: float,
    block: int,
    work: int,
    position: Any,
) -> None:
    """Scan the arcs in blocks, and let the best of each block enter the tree.

    ``position`` holds the next arc, the arcs seen in vain, and the pivots so far.
    """
    start, in_vain = position[0], position[1]
    while work > 0 and in_vain < len(cost):
        end = min(start + block, len(cost))
        best, least = np.uint64(0), -tolerance
        for arc in range(np.uint64(start), np.uint64(end)):
            above, below = height[tails[arc]], height[heads[arc]]
            reduced = cost[arc] - (above - below) + ROUNDING * (abs(above) + abs(below))
            best = np.uint64(arc) if reduced < least else best
            least = min(least, reduced)
        in_vain += end - start
        work -= (end - start) // 8
        start = end if end < len(cost) else 0
        if least < -tolerance:
            work -= _pivot(nodes, successor, height, tails[best], heads[best], cost[best])
            position[2] += 1
            in_vain = 0
    position[0], position[1] = start, in_vain


@inlined
def _pivot(
    nodes: Any, successor: Any, height: Floats, tail: Any, head: Any, cost: float
) -> Any:
    """Push flow around the cycle that an arc closes, and swap it for one that runs dry."""
    never = np.int64(2**63 - 1)
    left, right, left_out, right_out = tail, head, tail, head
    left_flow = right_flow = never
    steps = 0
    while left != right:
        steps += 1
        if nodes[left].count < nodes[right].count:
            room = nodes[left].flow | (never * (not nodes[left].up))
            left_out = left if room < left_flow else left_out
            left_flow, left = min(room, left_flow), nodes[left].parent
        else:
            room = nodes[right].flow | (never * nodes[right].up)
            right_out = right if room <= right_flow else right_out
            right_flow, right = min(room, right_flow), nodes[right].parent
    join, pushed = left, min(left_flow, right_flow)
    reduced = cost - (height[tail] - height[head])
    if right_flow <= left_flow:
        leaving, inner, outer, push_up, shift = right_out, head, tail, pushed, -reduced
    else:
        leaving, inner, outer, push_up, shift = left_out, tail, head, -pushed, reduced

    # The subtree under the leaving arc is cut off, and hung from `outer` by `inner`.
    count = nodes[leaving].count
    node, lost = inner, 0
    while node != join:
        nodes[node].flow += push_up * (2 * nodes[node].up - 1)
        nodes[node].count -= lost
        lost = count if node == leaving else lost
        node = nodes[node].parent
    node = outer
    while node != join:
        nodes[node].flow -= push_up * (2 * nodes[node].up - 1)
        nodes[node].count += count
        node = nodes[node].parent
    last = _reattach_subtree(
        nodes, successor, leaving, inner, outer, inner == tail, pushed, cost
    )

    # Only differences of potentials count, so the smaller side is the one to move.
    walker, back = inner, last
    if 2 * count > len(nodes):
        walker, back = successor[last], nodes[inner].previous
        count, shift = len(nodes) - count, -shift
    for _ in range(count // 2):  # from both ends, as two chains of loads overlap
        height[walker] += shift
        height[back] += shift
        walker, back = successor[walker], nodes[back].previous
    height[walker] += shift * (count & 1)
    return np.int64(count) + 4 * steps


@inlined
def _link(nodes: Any, successor: Any, first: Any, second: Any) -> None:
    successor[first], nodes[second].previous = second, first


@inlined
def _reattach_subtree(
    nodes: Any,
    successor: Any,
    leaving: Any,
    inner: Any,
    outer: Any,
    up: bool,
    flow: Any,
    cost: float,
) -> Any:
    """Turn the path from ``inner`` up to ``leaving`` over; return the subtree's last node."""
    before, old_last = nodes[leaving].previous, nodes[leaving].last
    node = nodes[leaving].parent
    while nodes[node].last == old_last:
        nodes[node].last = before
        node = nodes[node].parent
    _link(nodes, successor, before, successor[old_last])

    # In the new preorder, each node on the path follows with what it had besides the path.
    total, size, parent, node = nodes[leaving].count, nodes[leaving].count, outer, inner
    previous, last = nodes[node].previous, nodes[node].last
    end, after = last, successor[last]
    while True:
        turned = nodes[node]
        above, old_size = turned.parent, turned.count
        turned.parent, turned.count = parent, size
        turned.up, up = up, not turned.up
        turned.flow, flow = flow, turned.flow
        turned.cost, cost = cost, turned.cost
        if node == leaving:
            break
        above_previous, above_last = nodes[above].previous, nodes[above].last
        _link(nodes, successor, end, above)
        end = previous
        if above_last != last:
            above_after = successor[above_last]
            _link(nodes, successor, end, after)
            end, after = above_last, above_after
        parent, size, node = node, total - old_size, above
        previous, last = above_previous, above_last
    while node != outer:
        nodes[node].last = end
        node = nodes[node].parent

    _link(nodes, successor, end, successor[outer])
    _link(nodes, successor, outer, inner)
    while nodes[node].last == outer:
        nodes[node].last = end
        node = nodes[node].parent
    return end

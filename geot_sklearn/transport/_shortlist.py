"""Solving a dense problem on the few arcs that are likely to be used.

A rough Sinkhorn iteration tells which those are. The network simplex then has a
fraction of the arcs to scan, and any that were wrongly left out are added.
"""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._plan import EXACT
from geot_sklearn.transport._pot import Basis, network_simplex, network_simplex_on

_MIN_LOCATIONS = 200  # locations on a side; with fewer, the whole matrix is as quick
_ARCS = 25  # for each location
_ROUNDS = 6


def solve_on_shortlist(cost: Floats, supply: Floats, demand: Floats) -> Basis:
    """Do what `network_simplex` does, on a shortlist of arcs where that works."""
    if min(cost.shape) < _MIN_LOCATIONS or not 0 < (largest := cost.max()) < np.inf:
        return network_simplex(cost, supply, demand)
    potential = _rough_potential(cost, largest, supply, demand)
    if not np.isfinite(potential).all():
        return network_simplex(cost, supply, demand)
    listed = np.zeros(cost.shape, dtype=bool)
    listed[_north_west_corner(supply, demand)] = True  # these alone carry a feasible plan
    reduced, found = np.empty(cost.shape), None
    for round_ in range(_ROUNDS + 1):
        np.subtract(cost, potential, out=reduced)
        reduced -= reduced.min(axis=1, keepdims=True)
        if found is not None:
            rows, columns, mass, _ = found
            if mass @ reduced[rows, columns] <= EXACT / 20 * (mass @ cost[rows, columns]):
                return found
        if round_ == _ROUNDS:
            break
        reduced -= reduced.min(axis=0)
        sample = reduced.ravel()[::37]
        rank = len(sample) * _ARCS * sum(cost.shape) // (cost.size * (2 if round_ else 1))
        listed |= reduced <= np.partition(sample, rank)[rank]
        arcs = np.divmod(np.flatnonzero(listed), len(demand))
        if len(arcs[0]) > cost.size / 2:  # so many ties that a shortlist saves nothing
            break
        found = network_simplex_on(*arcs, cost[arcs], supply, demand)
        potential = found[3]
    return network_simplex(cost, supply, demand)


def _rough_potential(cost: Floats, largest: float, supply: Floats, demand: Floats) -> Floats:
    """Return the targets' potentials after 40 over-relaxed Sinkhorn steps."""
    blur = 0.02 * largest
    kernel = np.empty(cost.shape, np.float32)
    np.divide(cost, -blur, out=kernel, casting="same_kind")
    np.exp(np.maximum(kernel, -35, out=kernel), out=kernel)
    given, wanted = ((mass / supply.sum()).astype(np.float32) for mass in (supply, demand))
    source, target = np.ones_like(given), np.ones_like(wanted)
    with np.errstate(all="ignore"):  # the caller looks at the outcome
        for power in (1, 1, *[1.8] * 37, 1):
            source *= (given / (kernel @ target) / source) ** power
            target *= (wanted / (source @ kernel) / target) ** power
        return blur * np.log(target / wanted, dtype=float)


def _north_west_corner(supply: Floats, demand: Floats) -> tuple[Indices, Indices]:
    """Return the arcs of the north-west corner rule."""
    ends = np.concatenate([np.cumsum(supply)[:-1], np.cumsum(demand)[:-1]])
    down = np.concatenate([[False], np.argsort(ends, kind="stable") < len(supply) - 1])
    return np.cumsum(down), np.cumsum(~down) - 1

"""The result of a transport solve."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._types import Floats, Indices, Penalty
from geot_sklearn.costs._ground import Ground
from geot_sklearn.metrics._options import Options, check_penalty, is_constant
from geot_sklearn.space._geometry import lines_between
from geot_sklearn.space._sites import Sites
from geot_sklearn.transport._plan import total_cost


class Posed(Protocol):
    """The problem that a result answers: its places and costs, ready for another solve."""

    options: Options
    paired: bool
    sources: Sites
    targets: Sites
    ground: Ground

    def resolve(self, penalty: Any) -> Any:
        """Return the value of "max" or "low", and any other penalty as it is."""

    def solve(
        self,
        observed: Floats,
        predicted: Floats,
        penalty: Any,
        rescale: str | None = None,
        weights: Floats | None = None,
    ) -> Transport:
        """Solve for other values."""

    def solve_local(
        self,
        observed: Floats,
        predicted: Floats,
        reach: str | float,
        weights: Floats | None = None,
    ) -> Any:
        """Solve for the local error of other values."""

    def solve_masses(
        self,
        observed: Floats,
        predicted: Floats,
        penalty: Any,
        excess: float,
        divisor: float,
        shifted: bool,
    ) -> Transport:
        """Solve for masses that are ready to move."""


class Transport:
    """The cheapest way to move predicted mass to where it was observed.

    It is read-only, and returned by `ot_transport` and its kin. All costs are divided
    as ``normalize`` asks; masses are not. Masses are the values after any clipping,
    rescaling and shifting, times any ``sample_weight``.

    Examples
    --------
    >>> from geot_sklearn import ot_transport
    >>> result = ot_transport([10, 20, 100], [100, 20, 12], [[0, 0], [3, 0], [3, 4]])
    >>> result
    Transport(error=450, transport_cost=440, imbalance=2, penalty=5)
    >>> result.error_at(0)
    440.0
    >>> result.flows()
       source  target  mass  unit_cost   cost
    0       0       2  88.0        5.0  440.0
    """

    _problem: Posed
    _solution: Any
    _observed: Floats
    _predicted: Floats
    _penalty: Any
    _imbalance: float
    _divisor: float
    _shifted: bool
    _moved: float | None = None

    def __init__(
        self,
        problem: Posed,
        observed: Floats,
        predicted: Floats,
        solution: Any,
        penalty: Any,
        imbalance: float,
        divisor: float,
        shifted: bool,
    ) -> None:
        vars(self).update(
            _problem=problem,
            _solution=solution,
            _observed=observed,
            _predicted=predicted,
            _penalty=penalty,
            _imbalance=imbalance,
            _divisor=divisor,
            _shifted=shifted,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A Transport is read-only; {name} cannot be set.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        penalty = f"{self.penalty:.6g}" if is_constant(self._penalty) else "per location"
        unit = f", unit={self.unit!r}" if self.unit else ""
        return (
            f"{type(self).__name__}(error={self.error:.6g}, transport_cost="
            f"{self.transport_cost:.6g}, imbalance={self.imbalance:.6g}, "
            f"penalty={penalty}{unit})"
        )

    @property
    def error(self) -> float:
        """The transport cost plus the penalty on the unmatched mass.

        It is NaN if the totals differ, and "max" or "low" was asked of a single place.
        """
        return self._error(self._penalty)

    @property
    def transport_cost(self) -> float:
        """The cost of the moves alone."""
        if self._moved is None:
            self._moved = total_cost(self._solution.mass, self._solution.unit_cost)
        return self._moved / self._divisor

    @property
    def lower_bound(self) -> float:
        """A value that the true error cannot be below, proved by a feasible dual."""
        return max(self.error - self._solution.gap / self._divisor, 0.0)

    @property
    def imbalance(self) -> float:
        """The predicted total minus the observed total."""
        return self._imbalance

    @property
    def penalty(self) -> float | Floats:
        """The cost φ of a unit of unmatched mass: a number, or one per location."""
        return self._problem.resolve(self._penalty)

    @property
    def unit(self) -> str:
        """The unit of the cost of moving a unit of mass, or "" if it is unknown."""
        return self._problem.ground.unit

    @property
    def observed(self) -> Floats:
        """The observed mass at each location."""
        return frozen(self._observed)

    @property
    def predicted(self) -> Floats:
        """The predicted mass at each location."""
        return frozen(self._predicted)

    @property
    def plan(self) -> sparse.csr_array:
        """The mass that goes from predicted location i to observed location j.

        Mass that stays put is on the diagonal.
        """
        found = self._solution
        arcs = found.mass, (found.rows, found.columns)
        return sparse.csr_array(arcs, shape=self._problem.ground.shape)

    @property
    def unmatched(self) -> Floats:
        """Predicted mass left over (positive) or observed mass not met (negative).

        It has one value per location and sums to `imbalance`. In an unpaired problem,
        the predicted locations come first and the observed ones follow.
        """
        leftover = self._solution.leftover
        return frozen(
            self._on_heavier_side(leftover if self._solution.surplus else 0 - leftover)
        )

    def error_at(self, penalty: Penalty) -> float:
        """Return the error under another penalty.

        Between constant penalties this needs no new solve.

        Parameters
        ----------
        penalty : "max", "low", float or array

        Returns
        -------
        float
        """
        penalty = check_penalty(penalty)
        if is_constant(penalty) and is_constant(self._penalty):
            return self._error(penalty)
        return self._problem.solve_masses(
            self._observed,
            self._predicted,
            penalty,
            self._imbalance,
            self._divisor,
            self._shifted,
        ).error

    def flows(self) -> pd.DataFrame:
        """Return the moves, the costliest first.

        Returns
        -------
        pandas.DataFrame
            ``source`` and ``target`` (labels, or else positions), ``mass``,
            ``unit_cost`` and ``cost``, which sums to `transport_cost`. Under a
            space-time cost also ``source_time`` and ``target_time``. Where the
            locations have shapes or a CRS it is a GeoDataFrame of lines.
        """
        rows, columns, mass, unit_cost = moves(self)
        start, end = self._problem.sources.take(rows), self._problem.targets.take(columns)
        table: dict[str, Any] = {
            "source": start.index.to_numpy(),
            "target": end.index.to_numpy(),
        }
        if start.times is not None:
            table |= {"source_time": start.times, "target_time": end.times}
        cost = mass * unit_cost / self._divisor
        flows = pd.DataFrame(table | {"mass": mass, "unit_cost": unit_cost, "cost": cost})
        if start.locations is None or end.locations is None:
            return flows
        crs = start.locations.crs
        if crs is None and start.locations.geometry is None:
            return flows
        import geopandas

        lines = lines_between(start.locations.coords, end.locations.coords, crs)
        return geopandas.GeoDataFrame(flows, geometry=lines, crs=crs)

    def contributions(self) -> pd.Series:
        """Return each location's share of the error.

        A move's cost is halved between its two ends, and the penalty falls where the
        unmatched mass lies.

        Returns
        -------
        pandas.Series
            It sums to `error`, and is ordered as `unmatched` is.
        """
        problem, found, shares = self._problem, self._solution, self._fines()
        offset = len(shares) - len(problem.targets)
        for ends in (found.rows, found.columns + offset):
            shares = shares + np.bincount(ends, found.mass * found.unit_cost / 2, len(shares))
        if problem.paired:
            index = problem.sources.index
            if problem.sources.times is not None:
                index = pd.MultiIndex.from_arrays([problem.sources.times, index])
        else:
            sides = np.repeat(["predicted", "observed"], problem.ground.shape)
            labels = problem.sources.index.append(problem.targets.index)
            index = pd.MultiIndex.from_arrays([sides, labels])
        return pd.Series(shares / self._divisor, index, name="contribution")

    def _error(self, penalty: Any) -> float:
        return self.transport_cost + self._fine(penalty)

    def _fine(self, penalty: Any) -> float:
        """Return what the difference between the totals costs."""
        if not self._imbalance:
            return 0.0
        if not is_constant(penalty):
            return float(self._solution.leftover @ penalty) / self._divisor
        price = self._problem.resolve(penalty)
        if not price and isinstance(penalty, str) and not self._problem.ground.largest:
            return math.nan  # there are no costs to take a penalty from
        return price * abs(self._imbalance) / self._divisor

    def _fines(self) -> Floats:
        """Return what the unmatched mass costs at each location."""
        return self._on_heavier_side(self._solution.leftover * self.penalty)

    def _on_heavier_side(self, values: Floats) -> Floats:
        if self._problem.paired:
            return values
        n_sources, n_targets = self._problem.ground.shape
        return np.pad(values, (0, n_targets) if self._solution.surplus else (n_sources, 0))


class Workings(NamedTuple):
    """What the rest of the package may know of a `Transport`, beyond its public face.

    Attributes
    ----------
    problem : Problem
    solution : Solution or LocalSolution
        The solver's own answer.
    penalty : "max", "low", float or ndarray
        As it was asked for.
    divisor : float
        What ``normalize`` divides the costs by.
    shift_matters : bool
        Whether negative values were shifted, and that may have changed the error.
    """

    problem: Posed
    solution: Any
    penalty: Any
    divisor: float
    shift_matters: bool


def workings(result: Transport) -> Workings:
    """Open a result to the figures, the comparisons and the losses."""
    matters = result._shifted and not result._solution.stayed
    return Workings(
        result._problem, result._solution, result._penalty, result._divisor, matters
    )


def moves(result: Transport) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the rows, columns, masses and unit costs of the moves, the costliest first."""
    problem, found = workings(result)[:2]
    arcs = np.flatnonzero(
        (found.rows != found.columns) | (found.unit_cost > 0) | (not problem.paired)
    )
    arcs = arcs[np.argsort(-(found.mass * found.unit_cost)[arcs], kind="stable")]
    return found.rows[arcs], found.columns[arcs], found.mass[arcs], found.unit_cost[arcs]


def frozen(array: Floats) -> Floats:
    """Return a view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view

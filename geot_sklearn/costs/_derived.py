"""Cost models that build on another cost."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_number
from geot_sklearn.costs._base import (
    CostModel,
    bind_cost,
    check_system,
    has_labels,
    is_timed,
    known_labels,
    matrix_shape,
)
from geot_sklearn.costs._ground import Ground, MatrixGround, check_memory
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.costs._resolve import Cost, as_cost_model
from geot_sklearn.space._sites import Sites


class _Derived(CostModel):
    base: Cost

    @cached_property
    def _base(self) -> CostModel:
        return as_cost_model(self.base)

    @property
    def _labels(self) -> pd.Index | None:
        return known_labels(self._base)

    @property
    def _labelled(self) -> bool:
        return has_labels(self._base)

    @property
    def _shape(self) -> tuple[int, ...] | None:
        return matrix_shape(self._base)

    @property
    def _timed(self) -> bool:
        return is_timed(self._base)

    def _check_system(self, crs: Any) -> None:
        check_system(self._base, crs)

    def _check(self, *positive: str) -> None:
        """Check the base and the named numbers now, rather than inside a search."""
        self._base  # noqa: B018
        for name in positive:
            check_number(getattr(self, name), name, positive=True)


@dataclass(frozen=True, eq=False)
class TravelTime(_Derived):
    """The time that a distance takes at a constant speed.

    Parameters
    ----------
    speed : float
        The distance covered in one ``unit`` of time, in the unit of ``base``. With a
        CRS that is metres, so walking at 5 km/h is ``speed=5_000``.
    base : cost, default "distance"
        The distances: anything that ``cost=`` accepts.
    unit : str, default "h"
        The unit of time that reports print.

    Examples
    --------
    >>> from geot_sklearn import ot_error
    >>> from geot_sklearn.costs import TravelTime
    >>> ot_error([0, 1], [1, 0], [[0, 0], [2_500, 0]], cost=TravelTime(5_000))
    0.5
    """

    speed: float
    base: Cost = "distance"
    _: KW_ONLY
    unit: str = "h"

    def __post_init__(self) -> None:
        self._check("speed")

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        return bind_cost(self._base, sources, targets, max_memory).scaled(
            1 / self.speed, self.unit
        )


@dataclass(frozen=True, eq=False)
class Price(_Derived):
    """A price for each unit of distance, or of another cost.

    Parameters
    ----------
    rate : float
        The price of moving a unit of mass over one unit of ``base``. With a CRS that
        is a metre, so $5 a kilometre is ``rate=0.005``.
    base : cost, default "distance"
        What is paid for: anything that ``cost=`` accepts.
    unit : str, default "$"
        The currency that reports print.

    Examples
    --------
    >>> from geot_sklearn import ot_error
    >>> from geot_sklearn.costs import Price
    >>> ot_error([0, 3], [3, 0], [[0, 0], [2_000, 0]], cost=Price(0.005))
    30.0
    """

    rate: float
    base: Cost = "distance"
    _: KW_ONLY
    unit: str = "$"

    def __post_init__(self) -> None:
        self._check("rate")

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        return bind_cost(self._base, sources, targets, max_memory).scaled(self.rate, self.unit)


@dataclass(frozen=True, eq=False)
class CutOff(_Derived):
    """Another cost up to a limit, and a fixed cost beyond it.

    The paper's cyclists walk up to 2 km to a bike; a longer walk loses the customer,
    which counts as 15 km. Missing routes lie beyond the limit too.

    Parameters
    ----------
    limit : float
        The largest cost that is kept as it is.
    beyond : float
        The cost of every other move; ``inf`` forbids them.
    base : cost, default "distance"
        Anything that ``cost=`` accepts.

    Examples
    --------
    >>> from geot_sklearn.costs import CutOff
    >>> CutOff(2_000, 15_000).matrix([[0, 0], [1_500, 0], [3_000, 0]]).loc[0].tolist()
    [0.0, 1500.0, 15000.0]
    """

    limit: float
    beyond: float
    base: Cost = "distance"

    def __post_init__(self) -> None:
        self._check("limit")
        if self.beyond != np.inf:
            check_number(self.beyond, "beyond")

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        check_memory(len(sources), len(targets), max_memory)
        ground = bind_cost(self._base, sources, targets, max_memory)
        costs = ground.matrix()
        return MatrixGround(np.where(costs <= self.limit, costs, self.beyond), ground.unit)


@dataclass(frozen=True, eq=False)
class SpaceTime(_Derived):
    """The longer of the travel time and the difference in time.

    Mass moves between times as well as places, and travels while it waits:
    ``max(base[i, j], weight * step * |t_observed - t_predicted|)``.

    Parameters
    ----------
    base : cost
        Travel times, such as `TravelTime` or a matrix.
    step : float, default 1
        The length of one unit of the times, in the unit of ``base``. The rows of a
        (time, location) array are one unit apart. Dates count in hours.
    early, late : float, default 1
        The weight on the time by which a prediction comes before, or after, the
        observation that it is moved to.

    Examples
    --------
    A unit of demand is predicted at the right station, but one step too soon:

    >>> from geot_sklearn import ot_error
    >>> from geot_sklearn.costs import SpaceTime, TravelTime
    >>> cost = SpaceTime(TravelTime(5_000), step=0.25)
    >>> ot_error([[0, 0], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [900, 0]], cost=cost)
    0.25
    """

    base: Cost
    step: float = 1.0
    _: KW_ONLY
    early: float = 1.0
    late: float = 1.0

    def __post_init__(self) -> None:
        self._check("step")
        check_number(self.early, "early")
        check_number(self.late, "late")
        if is_timed(self._base):
            raise ValueError("The base of SpaceTime is a space-time cost; give travel times.")

    @property
    def _timed(self) -> bool:
        return True

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        if sources.times is None or targets.times is None:
            raise ValueError("A space-time cost needs the time of each value.")
        ground = bind_cost(self._base, sources, targets, max_memory)
        early, late = float(self.early * self.step), float(self.late * self.step)
        if isinstance(ground, PointGround):
            return PointGround(
                np.column_stack([ground.sources, sources.times]),
                np.column_stack([ground.targets, targets.times]),
                ground.formula._replace(timed=True, early=early, late=late),
                ground.unit,
            )
        waits = Formula(early=early, late=late).of_delay(targets.times - sources.times[:, None])
        return MatrixGround(np.maximum(ground.matrix(), waits), ground.unit, ground.is_metric)

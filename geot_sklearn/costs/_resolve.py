"""From anything that ``cost=`` accepts to a cost model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from geot_sklearn._common._checks import as_floats, check_choice
from geot_sklearn._common._types import Floats, Values
from geot_sklearn.costs._base import CostModel, locations_of
from geot_sklearn.costs._ground import Ground, MatrixGround, check_memory
from geot_sklearn.costs._matrix import CostMatrix, checked_costs
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.space._crs import EARTH_RADIUS, is_lonlat
from geot_sklearn.space._sites import Sites

Cost: TypeAlias = (
    Literal["distance", "squared", "manhattan"]
    | CostModel
    | Callable[[Floats, Floats], Any]
    | Values
)


@dataclass(frozen=True)
class NamedCost(CostModel):
    """A cost given by name."""

    name: str

    def __post_init__(self) -> None:
        check_choice(self.name, "cost", ("distance", "squared", "manhattan"))

    def __repr__(self) -> str:
        return repr(self.name)

    def _check_system(self, crs: Any) -> None:
        if self.name == "manhattan" and is_lonlat(crs):
            raise ValueError(
                "cost='manhattan' has no meaning for lon/lat. Project the locations "
                "first, with to_crs(), or use cost='distance'."
            )

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        start = locations_of(sources, f"cost={self.name!r}")
        end = locations_of(targets, f"cost={self.name!r}")
        formula = Formula(self.name == "manhattan", start.geographic, self.name == "squared")
        self._check_system(start.crs)
        unit = start.unit + "²" * (formula.squared and start.unit != "")
        if (ratio := start.radius / EARTH_RADIUS) == 1:
            return PointGround(start.points, end.points, formula, unit)
        # A formula measures on the Earth, so another body is scaled to it and back.
        ground = PointGround(start.points / ratio, end.points / ratio, formula, unit)
        return ground.scaled(ratio**2 if formula.squared else ratio, unit)


@dataclass(frozen=True)
class FunctionCost(CostModel):
    """A cost given as a function of two coordinate arrays."""

    function: Callable[[Floats, Floats], Any]

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        start, end = (locations_of(side, "a cost function") for side in (sources, targets))
        check_memory(len(start), len(end), max_memory)
        values = as_floats(self.function(start.coords, end.coords), "cost", finite=False)
        if values.shape != (len(start), len(end)):
            raise ValueError(
                f"The cost function returned shape {values.shape}; it must return "
                f"{len(start), len(end)}, the cost from each row of its first argument "
                "to each row of its second."
            )
        return MatrixGround(checked_costs(values))


def as_cost_model(cost: Any) -> CostModel:
    """Turn anything that ``cost=`` accepts into a cost model."""
    if isinstance(cost, CostModel):
        return cost
    if isinstance(cost, str):
        return NamedCost(cost)
    return FunctionCost(cost) if callable(cost) else CostMatrix(cost)

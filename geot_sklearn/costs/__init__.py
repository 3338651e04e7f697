"""Cost models: what it costs to move a unit of mass, for ``cost=``."""

from geot_sklearn.costs._base import CostModel
from geot_sklearn.costs._derived import CutOff, Price, SpaceTime, TravelTime
from geot_sklearn.costs._matrix import CostMatrix
from geot_sklearn.costs._network import Network

__all__ = ["CostMatrix", "CostModel", "CutOff", "Network", "Price", "SpaceTime", "TravelTime"]

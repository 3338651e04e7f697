"""What every cost model can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import pandas as pd

from geot_sklearn._common._types import CRSLike, Places, Values
from geot_sklearn.costs._ground import MAX_MEMORY, Ground, check_memory
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import align, find_labels
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._sites import Sites, as_times


class CostModel(ABC):
    """What it costs to move a unit of mass: the base of every model in this module.

    A model is passed as ``cost=``, or as the ``base`` of another model. It is not
    meant for subclassing; for a cost of your own, pass a function or a matrix.

    Examples
    --------
    >>> from geot_sklearn.costs import CostModel, Price
    >>> isinstance(Price(0.005), CostModel)
    True
    """

    def matrix(
        self,
        coords: Places | None = None,
        *,
        labels: Values | None = None,
        times: Values | None = None,
        crs: CRSLike | None = None,
        max_memory: float = MAX_MEMORY,
    ) -> pd.DataFrame:
        """Return the costs between all locations, from rows to columns.

        Parameters
        ----------
        coords : array, DataFrame, GeoSeries or GeoDataFrame, optional
            The locations. Matrices and networks can do without.
        labels : sequence, optional
            The locations' labels, or the ones to select. By default those of
            ``coords``, or else all that the model knows.
        times : sequence, optional
            For `SpaceTime`: the times at which every location is taken.
        crs : optional
            The coordinate system of ``coords``.
        max_memory : float, default 1e9
            The largest matrix to build, in bytes.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from geot_sklearn.costs import Price
        >>> Price(2).matrix([[0, 0], [3, 4]])
              0     1
        0   0.0  10.0
        1  10.0   0.0
        """
        sites = self._sites(coords, crs, labels)
        index = sites.index
        check_timed(self, times is not None, "times")
        if times is not None:
            steps = pd.Index(as_pandas(times))
            index = pd.MultiIndex.from_product([steps, index])
            sites = sites.at_times(as_times(times, len(steps), "times"))
        check_memory(len(sites), len(sites), max_memory)
        return pd.DataFrame(self._bind(sites, sites, max_memory).matrix(), index, index)

    def _sites(self, coords: Any, crs: Any, labels: Any = None) -> Sites:
        """Return the places that ``coords`` or ``labels`` give, or all that are known."""
        labels = None if labels is None else pd.Index(as_pandas(labels))
        if coords is not None:
            locations = as_locations(align(coords, labels, "coords"), crs)
            if labels is not None and len(labels) != len(locations):
                raise ValueError(f"There are {len(labels)} labels for {len(locations)} coords.")
            labels = locations.labels if labels is None else labels
            return Sites.of(len(locations), locations, labels)
        labels = self._labels if labels is None else labels
        if labels is None:
            raise ValueError("coords is missing; this cost needs the locations.")
        return Sites.of(len(labels), labels=labels)

    def _check_system(self, crs: Any) -> None:
        """Refuse a coordinate system in which the cost has no meaning."""
        return

    def _by_id(self, sites: Sites) -> Sites:
        """Read labels as ids, which are also the positions in a matrix without labels."""
        known = self._labels
        if self._shape is None or known is None:
            return sites
        return replace(sites, rows=find_labels(sites.index, known, "cost"), n_given=len(known))

    @property
    def _labels(self) -> pd.Index | None:
        """The places that the model knows by itself; None if it needs coordinates."""
        return None

    @property
    def _labelled(self) -> bool:
        """Whether those places have labels, rather than positions."""
        return self._labels is not None

    @property
    def _shape(self) -> tuple[int, ...] | None:
        """The shape of the matrix behind the model, if there is one."""
        return None

    @property
    def _timed(self) -> bool:
        """Whether mass moves through time as well."""
        return False

    @abstractmethod
    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        """Return the costs between these places."""


# The rest of the package asks a model through these functions, which keeps its methods
# out of the public API.


def bind_cost(cost: CostModel, sources: Sites, targets: Sites, max_memory: float) -> Ground:
    """Return the costs between these places."""
    return cost._bind(sources, targets, max_memory)


def is_timed(cost: CostModel) -> bool:
    """Tell whether mass moves through time as well."""
    return cost._timed


def known_labels(cost: CostModel) -> pd.Index | None:
    """Return the places that the model knows by itself, or None if it needs coordinates."""
    return cost._labels


def has_labels(cost: CostModel) -> bool:
    """Tell whether the model finds places by label, as a labelled matrix or a network does."""
    return cost._labelled


def matrix_shape(cost: CostModel) -> tuple[int, ...] | None:
    """Return the shape of the matrix behind the model, if there is one."""
    return cost._shape


def cost_sites(cost: CostModel, coords: Any, crs: Any, labels: Any = None) -> Sites:
    """Return the places that ``coords`` or ``labels`` give, or all that the model knows."""
    return cost._sites(coords, crs, labels)


def sites_by_id(cost: CostModel, sites: Sites) -> Sites:
    """Read labels as ids, which are also the positions in a matrix without labels."""
    return cost._by_id(sites)


def check_system(cost: CostModel, crs: Any) -> None:
    """Refuse a coordinate system in which the cost has no meaning."""
    cost._check_system(crs)


def check_timed(cost: CostModel, given: bool, name: str) -> None:
    """Refuse times that the cost ignores, and the lack of times that it needs."""
    if given and not cost._timed:
        raise ValueError(f"{name} has no effect on this cost; use costs.SpaceTime, or drop it.")
    if cost._timed and not given:
        raise ValueError(f"A space-time cost needs {name}, the time of each value.")


def locations_of(sites: Sites, cost: str) -> Locations:
    """Return the locations that ``cost`` cannot do without."""
    if sites.locations is None:
        raise ValueError(f"coords is missing; {cost} needs it. Give coords, or a cost matrix.")
    return sites.locations

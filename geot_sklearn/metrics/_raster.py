"""The OT error between two rasters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from geot_sklearn._common._checks import refuse
from geot_sklearn._common._types import (
    CRSLike,
    Floats,
    Negative,
    Normalize,
    Penalty,
    Reach,
    Rescale,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters._pairs import Grid, read_grids, read_layer
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._detection import check_no_penalty
from geot_sklearn.metrics._inputs import check_weights
from geot_sklearn.metrics._local_result import LocalTransport
from geot_sklearn.metrics._options import Options, check_penalty
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import Sites


class RasterTransport(Transport):
    """A `Transport` between rasters, whose locations are the valid cells, row by row.

    Examples
    --------
    >>> import numpy as np
    >>> from geot_sklearn import raster_ot_transport
    >>> result = raster_ot_transport([[0, 0], [np.nan, 2]], [[2, 0], [np.nan, 0]])
    >>> result.n_missing
    1
    >>> result.to_grid(result.predicted - result.observed)
    array([[ 2.,  0.],
           [nan, -2.]])
    """

    def __init__(self, result: Transport, grid: Grid, valid: Any) -> None:
        vars(self).update(vars(result))
        self._x, self._y, self._valid = grid.x, grid.y, valid

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, n_missing={self.n_missing})"

    @property
    def n_missing(self) -> int:
        """The number of cells left out, because either raster lacks them."""
        return int((~self._valid).sum())

    def to_grid(self, values: Any) -> Floats:
        """Lay one value per location out on the grid.

        Parameters
        ----------
        values : array-like
            Such as `unmatched` or ``contributions()``.

        Returns
        -------
        ndarray
            Rows are y and columns are x; cells that were left out are NaN.
        """
        grid = np.full(self._valid.shape, np.nan)
        grid[self._valid] = values
        return grid


class LocalRasterTransport(RasterTransport, LocalTransport):
    """A `RasterTransport` of the local error, and so a `LocalTransport` as well.

    Examples
    --------
    >>> from geot_sklearn import raster_ot_transport
    >>> result = raster_ot_transport([[0, 1, 0, 0]], [[1, 0, 0, 1]], cell_size=30, reach=50)
    >>> result.misplaced, result.to_grid(result.unmatched)
    (30.0, array([[0., 0., 0., 1.]]))
    """


def raster_axes(result: RasterTransport) -> tuple[Floats, Floats]:
    """Return the centres of the grid's columns and of its rows."""
    return result._x, result._y


def raster_ot_error(
    observed: Values,
    predicted: Values,
    *,
    cell_size: float | tuple[float, float] | None = None,
    x: Values | None = None,
    y: Values | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    reach: Reach | None = None,
    sample_weight: Values | None = None,
) -> float:
    """Return the least cost of moving a predicted raster onto an observed one.

    A cell that either raster lacks is left out of both. If that drops any values, a
    warning gives the count, which `RasterTransport.n_missing` always holds.

    Parameters
    ----------
    observed, predicted : 2-D array, masked array or xarray.DataArray
        Amounts per cell, or booleans for extents such as a burnt area. NaN and masked
        cells are missing. The coordinates of two DataArrays must agree, in any order.
        Their CF attributes are decoded: packing, missing values and the axes' units.
    cell_size : float or (width, height), optional
        The size of a cell; 1 by default.
    x, y : array-like, optional
        Instead, the centres of the columns and of the rows. Lon/lat grids need them,
        unless they are DataArrays.
    penalty : "max", "low", float or 2-D array, default "max"
        As in `ot_error`; "max" and "low" are taken over the valid cells.
    crs : optional
        The coordinate system, unless a DataArray records one.
    cost, rescale, normalize, negative, rtol, max_memory
        As in `ot_error`.
    reach : "auto" or float, optional
        Return the `local_ot_error` with this reach instead, which needs no ``penalty``.
    sample_weight : 2-D array or xarray.DataArray, optional
        How many times each cell counts, such as its area or its population.

    Returns
    -------
    float

    Examples
    --------
    A fire was predicted one cell up and one cell left of where it burned:

    >>> from geot_sklearn import raster_ot_error
    >>> burned, forecast = [[False, False], [False, True]], [[True, False], [False, False]]
    >>> raster_ot_error(burned, forecast, cell_size=(30, 40))
    50.0
    >>> raster_ot_error(burned, forecast, cell_size=(30, 40), reach=45)
    45.0
    """
    options = Options(cost, 0.0, rescale, normalize, negative, rtol, max_memory, reach)
    return _solve(
        observed,
        predicted,
        (cell_size, x, y, crs),
        penalty,
        sample_weight,
        options,
        any_plan=True,
    ).error


def raster_ot_transport(
    observed: Values,
    predicted: Values,
    *,
    cell_size: float | tuple[float, float] | None = None,
    x: Values | None = None,
    y: Values | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    reach: Reach | None = None,
    sample_weight: Values | None = None,
) -> RasterTransport:
    """Return the cheapest plan that moves a predicted raster onto an observed one.

    Parameters
    ----------
    observed, predicted, cell_size, x, y, penalty, crs, reach, sample_weight
        As in `raster_ot_error`.
    cost, rescale, normalize, negative, rtol, max_memory
        As in `ot_error`.

    Returns
    -------
    RasterTransport
        With a ``reach``, a `LocalRasterTransport`.

    Examples
    --------
    >>> from geot_sklearn import raster_ot_transport
    >>> raster_ot_transport([[0, 0, 1]], [[1, 0, 0]], cell_size=30).error
    60.0
    """
    options = Options(cost, 0.0, rescale, normalize, negative, rtol, max_memory, reach)
    return _solve(observed, predicted, (cell_size, x, y, crs), penalty, sample_weight, options)


def _solve(
    observed: Values,
    predicted: Values,
    placement: tuple[Any, ...],
    penalty: Penalty,
    sample_weight: Values | None,
    options: Options,
    any_plan: bool = False,
) -> RasterTransport:
    """Solve on the cells that both rasters have. ``placement`` is cell_size, x, y and crs."""
    grid, values = read_grids(observed, predicted, *placement)
    has_observed, has_predicted = ~np.isnan(grid.values), ~np.isnan(values)
    valid = has_observed & has_predicted
    if not valid.any():
        raise ValueError("No cell has a value in both observed and predicted.")
    check_no_penalty(penalty, options.reach)

    def at_cells(layer: Any, name: str) -> Floats:
        cells = read_layer(layer, observed, predicted, grid.crs, name)
        refuse(
            cells, valid & ~(cells >= 0), name, "Each valid cell needs a number, at least 0."
        )
        return cells[valid]

    if not isinstance(penalty, Mapping) and np.ndim(penalty):
        penalty = at_cells(penalty, "penalty")
    weights = None
    if sample_weight is not None:
        weights = check_weights(at_cells(sample_weight, "sample_weight"))
    options.penalty = check_penalty(penalty)
    if options.negative == "raise":
        for name, cells in (("observed", grid.values), ("predicted", values)):
            refuse(cells, valid & (cells < 0), name, "Mask it, or use negative='clip'.")
    if one_sided := int((has_observed != has_predicted).sum()):
        warn(
            f"{(~valid).sum():,} of {valid.size:,} cells are missing and left out of both "
            f"rasters; {one_sided:,} of them have a value on one side."
        )
    rows, columns = np.nonzero(valid)
    centres = np.column_stack([grid.x[columns], grid.y[rows]])
    sites = Sites.of(len(centres), as_locations(centres, grid.crs, "the grid"))
    problem = Problem(options, sites, any_plan=any_plan)
    result = problem.transport(grid.values[valid], values[valid], weights)
    kind = RasterTransport if options.reach is None else LocalRasterTransport
    return kind(result, grid, valid)

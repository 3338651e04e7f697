"""Folds made of square or hexagonal blocks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._balance import deal
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SpatialSplitter,
    distinct_places,
    folds_of,
    generator,
    with_buffer,
)
from geot_sklearn.model_selection._splitters._variogram import variogram_range
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations


class SpatialBlockKFold(SpatialSplitter):
    """K folds of whole blocks, dealt at random and balanced by their number of rows.

    Use it to learn how a model does in regions that it has not seen.

    Parameters
    ----------
    n_splits : int, default 5
    block_size : float or "auto", default "auto"
        The width of a block, in metres if there is a CRS. The grid starts at the
        lowest x and y. "auto" is the `autocorrelation_range` of y, capped with a
        warning so that there are two blocks for each fold. Without y it gives about
        four blocks a fold, and without autocorrelation about four rows a block.
    shape : {"square", "hexagon"}, default "square"
        A hexagon's width is measured between opposite sides.
    buffer : float, default 0
        Training rows within this distance of a test row are left out.
    coords : columns of X, or fixed locations, optional
        The names or positions of the coordinate columns. Left out, the locations are
        ``geometry=`` sent by metadata routing, or else the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    random_state : int or RandomState, optional
        Left out, the folds are those of seed 0: the same at every call.

    Examples
    --------
    >>> import numpy as np
    >>> from geot_sklearn.model_selection import SpatialBlockKFold
    >>> X = [[x, y] for y in range(4) for x in range(6)]
    >>> cv = SpatialBlockKFold(3, block_size=2, coords=[0, 1])
    >>> folds = np.empty(24, dtype=int)
    >>> for number, (train, test) in enumerate(cv.split(X)):
    ...     folds[test] = number
    >>> print(folds.reshape(4, 6))
    [[2 2 0 0 1 1]
     [2 2 0 0 1 1]
     [1 1 0 0 2 2]
     [1 1 0 0 2 2]]
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        block_size: float | str = "auto",
        shape: str = "square",
        buffer: float = 0,
        coords: Any = None,
        crs: Any = None,
        random_state: Any = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        if block_size != "auto":
            check_number(block_size, "block_size", positive=True)
        check_choice(shape, "shape", ("square", "hexagon"))
        check_number(buffer, "buffer")
        as_crs(crs)
        self.block_size, self.shape, self.buffer = block_size, shape, buffer
        self.coords, self.crs, self.random_state = coords, crs, random_state

    def get_block_size(self, X: Any, y: Any = None, geometry: Any = None) -> float:
        """Return the block size that `split` uses on these data.

        Parameters
        ----------
        X, y, geometry
            As in `split`.

        Returns
        -------
        float
        """
        return self._size(self._locate(X, y, geometry), y)

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations = self._locate(X, y, geometry)
        size = self._size(locations, y)
        blocks = _blocks(locations.plane, size, self.shape)
        sizes = np.bincount(blocks)
        if len(sizes) < self.n_splits:
            raise ValueError(
                f"Blocks of {size:g} leave {len(sizes)} occupied blocks for {self.n_splits} "
                "folds. Use a smaller block_size, or fewer folds."
            )
        labels = deal(sizes, self.n_splits, generator(self.random_state))[blocks]
        return with_buffer(folds_of(labels, self.n_splits), locations, self.buffer)

    def _size(self, locations: Locations, y: Any) -> float:
        if self.block_size != "auto":
            return float(self.block_size)
        places = distinct_places(locations, self.n_splits)[0]
        plane = locations.plane

        def largest_with(count: int, size: float = np.inf) -> float:
            size = min(size, float(np.ptp(plane, axis=0).max()) or 1.0)
            for _ in range(300):
                if _blocks(plane, size, self.shape).max() + 1 >= min(count, len(places)):
                    break
                size *= 0.9
            return size

        if y is None:
            return largest_with(4 * self.n_splits)
        reach = variogram_range(y, locations)
        if reach == 0:
            sample = places.points[:: 1 + len(places) // 1000]
            spacing = np.median(places.tree.query(sample, k=2)[0][:, 1])
            return largest_with(4 * self.n_splits, 4 * float(spacing))
        size = largest_with(2 * self.n_splits, reach)
        if size < reach:
            found = (
                f"over {reach:,.6g}" if reach < np.inf else "over the whole area, like a trend"
            )
            warn(
                f"The target is autocorrelated {found}; the block size was capped at "
                f"{size:,.6g}{' m' * bool(locations.unit)} so that every fold has blocks."
            )
        return size


def _blocks(plane: Floats, size: float, shape: str) -> Indices:
    """Return each point's block; the occupied ones are numbered in sorted order."""
    # A point on an edge belongs to the block that starts there, whatever the rounding.
    x, y = ((axis - axis.min()) / size + 1e-9 for axis in plane.T)
    if shape == "square":
        column, row = np.floor(x), np.floor(y)
    else:  # the centres form two rectangular lattices, and the nearer one wins
        y = y / np.sqrt(3)
        even = (x - np.rint(x)) ** 2 + 3 * (y - np.rint(y)) ** 2
        odd = (x - np.floor(x) - 0.5) ** 2 + 3 * (y - np.floor(y) - 0.5) ** 2
        column, row = (
            np.where(even <= odd, 2 * np.rint(v), 2 * np.floor(v) + 1) for v in (x, y)
        )
    if (column.max() + 1) * (row.max() + 1) > 2**53:
        column, row = (np.unique(v, return_inverse=True)[1] for v in (column, row))
    return pd.factorize(column * (row.max() + 1) + row, sort=True)[0]

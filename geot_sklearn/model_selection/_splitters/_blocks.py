"""Folds made of square or hexagonal blocks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Seed,
)
from geot_sklearn.model_selection._splitters._base import Fold, folds_of, generator
from geot_sklearn.model_selection._splitters._buffers import (
    BufferFrom,
    with_buffer,
)
from geot_sklearn.model_selection._splitters._strata import Stratify, assign_folds, strata_of
from geot_sklearn.model_selection._splitters._tiling import BlockSplitter, Shape


class SpatialBlockKFold(BlockSplitter):
    """K folds of whole blocks, assigned at random and balanced by their number of rows.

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
    buffer_from : {"centroid", "edge"}, default "centroid"
        Whether the buffer is measured between the centroids of shapes or their edges.
    stratify : bool, a column of X, or array-like, default False
        Also give each fold its share of every class of y, of that column, or of those
        values; a Series is matched by label. Numbers with over 20 values are balanced by
        their quintiles. You get a warning if whole blocks leave a fold short of a class.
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
        block_size: float | Literal["auto"] = "auto",
        shape: Shape = "square",
        buffer: float = 0,
        buffer_from: BufferFrom = "centroid",
        stratify: Stratify = False,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        self.block_size, self.shape, self.stratify = block_size, shape, stratify
        self.buffer, self.buffer_from = buffer, buffer_from
        self.coords, self.crs, self.random_state = coords, crs, random_state
        self._check()

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations, strata = self._locate(X, y, geometry), strata_of(self.stratify, X, y)
        blocks, size = self._blocks(locations, y)
        if (count := blocks.max() + 1) < self.n_splits:
            raise ValueError(
                f"Blocks of {size:g} leave {count} occupied blocks for {self.n_splits} "
                "folds. Use a smaller block_size, or fewer folds."
            )
        labels = assign_folds(blocks, strata, self.n_splits, generator(self.random_state))
        folds = folds_of(labels, self.n_splits)
        return with_buffer(folds, locations, self.buffer, self.buffer_from)

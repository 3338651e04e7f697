"""Test sets of blocks drawn at random."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from sklearn.utils import _safe_indexing

from geot_sklearn._common._checks import check_count, check_number, preview
from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Features,
    Floats,
    Indices,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._base import Fold, generator
from geot_sklearn.model_selection._splitters._buffers import BufferFrom, with_buffer
from geot_sklearn.model_selection._splitters._strata import (
    Stratify,
    shares_of,
    strata_of,
    warn_of_scarce_classes,
)
from geot_sklearn.model_selection._splitters._tiling import BlockSplitter, Shape
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._containers import is_a, take_rows
from geot_sklearn.space._labels import labels_of


class SpatialShuffleSplit(BlockSplitter):
    """Test sets of whole blocks, each drawn afresh.

    As with scikit-learn's ``ShuffleSplit``, a row may be tested often or never, so it
    does not give one prediction for each row.

    Parameters
    ----------
    n_splits : int, default 10
    test_size : float or int, default 0.25
        The share of the rows to test, or their number. Whole blocks come as near to it
        as they can, with a warning if they miss it by half.
    block_size, shape, buffer, buffer_from, stratify, coords, crs, random_state : optional
        As in `SpatialBlockKFold`.

    Examples
    --------
    >>> from geot_sklearn.model_selection import SpatialShuffleSplit
    >>> X = [[x] for x in range(8)]
    >>> for train, test in SpatialShuffleSplit(2, block_size=2, coords=[0]).split(X):
    ...     print(train, test)
    [0 1 2 3 6 7] [4 5]
    [2 3 4 5 6 7] [0 1]
    """

    def __init__(
        self,
        n_splits: int = 10,
        *,
        test_size: float = 0.25,
        block_size: float | Literal["auto"] = "auto",
        shape: Shape = "square",
        buffer: float = 0,
        buffer_from: BufferFrom = "centroid",
        stratify: Stratify = False,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits")
        if isinstance(test_size, numbers.Integral):
            check_count(test_size, "test_size")
        else:
            check_number(test_size, "test_size", positive=True, below=1)
        self.test_size, self.block_size, self.shape = test_size, block_size, shape
        self.buffer, self.buffer_from, self.stratify = buffer, buffer_from, stratify
        self.coords, self.crs, self.random_state = coords, crs, random_state
        self._check()

    def _share(self, size: int) -> float:
        if self.test_size >= size:
            raise ValueError(
                f"test_size={self.test_size} leaves none of the {size} rows to train on."
            )
        return self.test_size if self.test_size < 1 else self.test_size / size

    def _parts(self, size: int, n_places: int) -> int:
        share = self._share(size)
        return max(2, min(n_places, round(1 / min(share, 1 - share))))

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations = self._locate(X, y, geometry)
        share, (blocks, size) = self._share(len(locations)), self._blocks(locations, y)
        if not blocks.any():
            raise ValueError(
                f"All rows lie in one block of {size:g}. Use a smaller block_size."
            )
        strata = strata_of(self.stratify, X, y)
        shares, rng = shares_of(blocks, strata), generator(self.random_state)
        draws = [_draw(shares, share, rng) for _ in range(self.n_splits)]
        worst = max((shares[drawn, 0].sum() for drawn in draws), key=lambda s: abs(s - share))
        if abs(worst - share) > max(min(share, 1 - share) / 2, 1 / len(blocks)):
            warn(
                f"Whole blocks put {worst:.0%} of the rows in a test set, where test_size "
                f"asks for {share:.0%}. Use a smaller block_size."
            )
        tested = [np.isin(blocks, drawn) for drawn in draws]
        warn_of_scarce_classes(strata, [np.flatnonzero(mask) for mask in tested])
        folds = ((np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in tested)
        return with_buffer(folds, locations, self.buffer, self.buffer_from)


def _draw(shares: Floats, wanted: float, rng: np.random.RandomState) -> Indices:
    """Take blocks in a random order until they hold the wanted share of the rows.

    The best of some such draws is kept, and no more: an optimum would be the same each time.
    """
    tries = 10 if shares.shape[1] == 1 else int(np.clip(1e6 // shares.size, 10, 200))
    best, least = np.arange(0), np.inf
    for _ in range(tries):
        order = rng.permutation(len(shares))
        misses = ((np.cumsum(shares[order[:-1]], axis=0) - wanted) ** 2).mean(axis=1)
        if misses.min() < least:
            best, least = order[: misses.argmin() + 1], misses.min()
        if least <= (0.01 * min(wanted, 1 - wanted)) ** 2:
            break
    return best


def spatial_train_test_split(
    X: Features,
    y: Values | None = None,
    *arrays: Values,
    test_size: float = 0.25,
    block_size: float | Literal["auto"] = "auto",
    shape: Shape = "square",
    buffer: float = 0,
    buffer_from: BufferFrom = "centroid",
    stratify: Stratify = False,
    coords: Coords | None = None,
    crs: CRSLike | None = None,
    random_state: Seed = None,
) -> list[Any]:
    """Split the rows once, into training blocks and test blocks.

    Parameters
    ----------
    X : array, DataFrame or GeoDataFrame
    y : array-like, optional
    *arrays : array-like
        More to split alike, such as weights.
    test_size : float or int, default 0.25
        The share of the rows to test, or their number, as in `SpatialShuffleSplit`.
    block_size, shape, buffer, buffer_from, stratify, coords, crs, random_state : optional
        As in `SpatialBlockKFold`. Rows in the buffer are in neither part.

    Returns
    -------
    list
        The training and the test part of each input: X_train, X_test, y_train, y_test.

    Examples
    --------
    >>> from geot_sklearn.model_selection import spatial_train_test_split
    >>> X = [[x] for x in range(8)]
    >>> spatial_train_test_split(X, block_size=2, buffer=1, coords=[0])
    [[[0], [1], [2], [7]], [[4], [5]]]
    """
    inputs = [X, *([] if y is None else [y]), *arrays]
    for values in inputs[1:]:
        _check_same_rows(X, values)
    cv = SpatialShuffleSplit(
        1,
        test_size=test_size,
        block_size=block_size,
        shape=shape,
        buffer=buffer,
        buffer_from=buffer_from,
        stratify=stratify,
        coords=coords,
        crs=crs,
        random_state=random_state,
    )
    (fold,) = cv.split(X, y)
    return [_take(values, rows) for values in inputs for rows in fold]


def _check_same_rows(X: Any, values: Any) -> None:
    if n_rows(values) != n_rows(X):
        raise ValueError(f"X has {n_rows(X)} rows, but another input has {n_rows(values)}.")
    ours, theirs = labels_of(X), labels_of(values)
    if ours is None or theirs is None or ours.equals(theirs):
        return
    if theirs.isin(ours).all():
        raise ValueError(
            f"X has the row labels {preview(ours)} and another input has {preview(theirs)}. "
            "Put them in one order, as with y.loc[X.index]."
        )


def _take(values: Any, rows: Indices) -> Any:
    if is_a(values, "xarray", "DataArray", "Dataset"):
        return take_rows(values, rows)
    return _safe_indexing(values.tocsr() if hasattr(values, "tocsr") else values, rows)

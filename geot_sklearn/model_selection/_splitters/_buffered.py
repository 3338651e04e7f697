"""A buffer around the test rows of any splitter."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv

from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Splitter,
)
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    WrappingSplitter,
    unchecked_folds,
)
from geot_sklearn.model_selection._splitters._buffers import (
    BufferFrom,
    check_buffer,
    with_buffer,
)
from geot_sklearn.space._crs import as_crs


class Buffered(WrappingSplitter):
    """Any splitter, minus the training rows near its test rows.

    Around ``LeaveOneOut()`` it is buffered leave-one-out, and around
    ``LeaveOneGroupOut()`` buffered leave-region-out.

    Parameters
    ----------
    cv : splitter, or a list of (train, test) positions or masks
    buffer : float
        Training rows within this distance of a test row are left out. It is in metres
        if there is a CRS.
    buffer_from : {"centroid", "edge"}, default "centroid"
        Whether the buffer is measured between the centroids of shapes or their edges.
    coords, crs : optional
        As in `SpatialBlockKFold`. By default those of ``cv``, if it has any.

    Examples
    --------
    >>> from sklearn.model_selection import LeaveOneOut
    >>> from geot_sklearn.model_selection import Buffered
    >>> X = [[0], [1], [2], [3], [4]]
    >>> for train, test in Buffered(LeaveOneOut(), 1.5, coords=[0]).split(X):
    ...     print("".join("T" if i in test else "#" if i in train else "." for i in range(5)))
    T.###
    .T.##
    #.T.#
    ##.T.
    ###.T
    """

    buffer_from: BufferFrom = "centroid"  # for pickles that lack it

    def __init__(
        self,
        cv: Splitter | Iterable[tuple[ArrayLike, ArrayLike]],
        buffer: float,
        *,
        buffer_from: BufferFrom = "centroid",
        coords: Coords | None = None,
        crs: CRSLike | None = None,
    ) -> None:
        if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
            raise ValueError(
                f"cv={cv!r} is no splitter; give one, such as KFold(5, shuffle=True)."
            )
        check_buffer(buffer, buffer_from)
        as_crs(crs)
        self.cv = cv if hasattr(cv, "split") else check_cv(cv)
        self.buffer, self.buffer_from = buffer, buffer_from
        self.coords, self.crs = coords, crs

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations = self._locate(X, y, geometry)
        folds = unchecked_folds(self.cv, X, y, groups, locations)
        return with_buffer(folds, locations, self.buffer, self.buffer_from)

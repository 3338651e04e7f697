"""A buffer around the test rows of any splitter."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

from geot_sklearn._common._checks import check_number
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SpatialSplitter,
    locations_of,
    unchecked_folds,
    with_buffer,
)
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations, as_locations


class Buffered(SpatialSplitter):
    """Any splitter, minus the training rows near its test rows.

    Around ``LeaveOneOut()`` it is buffered leave-one-out, and around
    ``LeaveOneGroupOut()`` buffered leave-region-out.

    Parameters
    ----------
    cv : splitter, or a list of (train, test) positions
    buffer : float
        Training rows within this distance of a test row are left out. It is in metres
        if there is a CRS.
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

    def __init__(self, cv: Any, buffer: float, *, coords: Any = None, crs: Any = None) -> None:
        if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
            raise ValueError(
                f"cv={cv!r} is no splitter; give one, such as KFold(5, shuffle=True)."
            )
        check_number(buffer, "buffer")
        as_crs(crs)
        self.cv = cv if hasattr(cv, "split") else check_cv(cv)
        self.buffer, self.coords, self.crs = buffer, coords, crs

    def get_n_splits(
        self, X: Any = None, y: Any = None, groups: Any = None, geometry: Any = None
    ) -> int:
        """Return the number of folds of the inner splitter.

        Parameters
        ----------
        X, y, groups, geometry
            As in `split`.

        Returns
        -------
        int
        """
        return self.cv.get_n_splits(X, y, groups)

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for ``geometry``, and for ``groups`` if the inner splitter does.

        Returns
        -------
        MetadataRequest
        """
        request = MetadataRequest(owner=type(self).__name__)
        for name in {
            "geometry",
            *get_routing_for_object(self.cv).consumes("split", ["groups"]),
        }:
            request.split.add_request(param=name, alias=True)
        return request

    def _locate(self, X: Any, y: Any, geometry: Any) -> Locations:
        if self.coords is not None or not isinstance(self.cv, SpatialSplitter):
            return super()._locate(X, y, geometry)
        return as_locations(locations_of(self.cv, X, y, geometry), self.crs)

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations = self._locate(X, y, geometry)
        folds = unchecked_folds(self.cv, X, y, groups, locations)
        return with_buffer(folds, locations, self.buffer)

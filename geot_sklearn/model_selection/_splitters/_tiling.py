"""Cutting the map into square or hexagonal blocks, and choosing their size."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, check_number
from geot_sklearn._common._types import (
    Features,
    Floats,
    Indices,
    Places,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._base import SeededSplitter, distinct_places
from geot_sklearn.model_selection._splitters._buffers import (
    check_buffer,
)
from geot_sklearn.model_selection._splitters._strata import check_stratify
from geot_sklearn.model_selection._splitters._variogram import variogram_range
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import slack

Shape: TypeAlias = Literal["square", "hexagon"]


class BlockSplitter(SeededSplitter):
    """A splitter that keeps the rows of a block together."""

    block_size: float | Literal["auto"]
    shape: Shape
    buffer: float

    def get_block_size(
        self, X: Features, y: Values | None = None, geometry: Places | None = None
    ) -> float:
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

    def _check(self) -> None:
        if self.block_size != "auto":
            check_number(self.block_size, "block_size", positive=True)
        check_choice(self.shape, "shape", ("square", "hexagon"))
        check_buffer(self.buffer, self.buffer_from)
        check_stratify(self.stratify)
        as_crs(self.crs)

    def _parts(self, size: int, n_places: int) -> int:
        """Return how many test sets make up the ``size`` rows."""
        return self.n_splits

    def _units(self, X: Any, y: Any, groups: Any, geometry: Any) -> Indices:
        return self._blocks(self._locate(X, y, geometry), y)[0]

    def _blocks(self, locations: Locations, y: Any) -> tuple[Indices, float]:
        size = self._size(locations, y)
        return tile(locations.plane, size, self.shape, slack(locations)), size

    def _size(self, locations: Locations, y: Any) -> float:
        if self.block_size != "auto":
            return float(self.block_size)
        places = distinct_places(locations, self._parts(len(locations), 2))[0]
        parts = self._parts(len(locations), len(places))
        plane, noise = places.plane, slack(locations)

        def largest_with(count: int, size: float = np.inf) -> float:
            size = min(size, float(np.ptp(plane, axis=0).max()) or 1.0)
            for _ in range(300):
                if tile(plane, size, self.shape, noise).max() + 1 >= min(count, len(places)):
                    break
                size *= 0.9
            return size

        if y is None:
            return largest_with(4 * parts)
        reach = variogram_range(y, locations)
        if reach == 0:
            sample = places.points[:: 1 + len(places) // 1000]
            spacing = np.median(places.tree.query(sample, k=2)[0][:, 1])
            return largest_with(4 * parts, 4 * float(spacing))
        size = largest_with(2 * parts, reach)
        if size < reach:
            found = (
                f"over {reach:,.6g}" if reach < np.inf else "over the whole area, like a trend"
            )
            unit = " m" if locations.unit else ""
            warn(
                f"The target is autocorrelated {found}; the block size was capped at "
                f"{size:,.6g}{unit} so that every fold has blocks."
            )
        return size


def tile(plane: Floats, size: float, shape: Shape, noise: float = 0) -> Indices:
    """Return each point's block; the occupied ones are numbered in sorted order."""
    # A point on an edge belongs to the block that starts there, whatever the rounding.
    x, y = ((axis - axis.min()) / size + max(1e-9, min(noise / size, 1e-6)) for axis in plane.T)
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

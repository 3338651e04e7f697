"""Between cells and coordinates on a regular grid.

These go through rasterio, because affine 3 deprecates the ``*`` that affine 2 needs.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats


def coordinates_at(transform: Any, rows: Any, columns: Any) -> Floats:
    """Return the x and y at fractional rows and columns; a cell's centre is at one half."""
    from rasterio.transform import xy

    rows, columns = np.broadcast_arrays(rows, columns)
    found = xy(transform, rows.ravel(), columns.ravel(), offset="ul")
    return np.reshape(found, (2, *rows.shape))


def cell_position(transform: Any, x: Any, y: Any) -> Floats:
    """Return the fractional rows and columns at x and y, as the inverse of `coordinates_at`."""
    from rasterio.transform import rowcol

    found = rowcol(transform, np.ravel(x), np.ravel(y), op=np.positive)  # it would round down
    return np.reshape(found, (2, *np.shape(x)))

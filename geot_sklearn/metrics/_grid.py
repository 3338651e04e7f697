"""Reading two rasters onto one grid."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._checks import as_floats, as_vector, check_number, refuse
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._geometry import as_crs

_LONGITUDE, _LATITUDE = ("lon", "longitude"), ("lat", "latitude")


class Grid(NamedTuple):
    """Cell values, NaN where missing, with the centres of the columns and rows."""

    values: Floats
    x: Any
    y: Any
    crs: Any


def read_grids(
    observed: Any, predicted: Any, cell_size: Any, x: Any, y: Any, crs: Any
) -> tuple[Grid, Floats]:
    """Return the observed grid, with all its coordinates, and the predicted values on it."""
    if hasattr(observed, "dims") and hasattr(predicted, "dims"):
        if set(observed.dims) == set(predicted.dims):
            predicted = predicted.transpose(*observed.dims)
        elif not (_names_axes(observed) and _names_axes(predicted)):
            raise ValueError(
                f"The grids do not line up: observed has the dimensions {observed.dims} "
                f"and predicted has {predicted.dims}. Rename them alike."
            )
    elif hasattr(observed, "dims") != hasattr(predicted, "dims"):
        # A plain array is laid out as the labelled one is.
        if np.shape(observed) == np.shape(predicted) and hasattr(observed, "dims"):
            predicted = observed.copy(data=as_floats(predicted, "predicted", finite=False))
        elif np.shape(observed) == np.shape(predicted):
            observed = predicted.copy(data=as_floats(observed, "observed", finite=False))
    first, second = _read(observed, "observed"), _read(predicted, "predicted")
    values = _line_up(first, second)
    crs = _one_crs([as_crs(crs), first.crs, second.crs])
    if crs is None and set(map(str.lower, map(str, getattr(observed, "dims", ())))) & {
        *_LONGITUDE
    }:
        warn(
            "The grid has no CRS, so distances are in degrees. For metres pass crs='EPSG:4326'."
        )
    own = first if first.x is not None else second
    return Grid(first.values, *_centres(own, cell_size, x, y, crs), crs), values


def _names_axes(array: Any) -> bool:
    names = {str(name).lower() for name in array.dims}
    return bool(names & {"x", *_LONGITUDE} and names & {"y", *_LATITUDE})


def _read(array: Any, name: str) -> Grid:
    if np.ndim(array) != 2 or not np.size(array):
        raise ValueError(f"{name} has shape {np.shape(array)}; give one 2-D layer of cells.")
    x = y = crs = None
    if hasattr(array, "dims"):
        first, last = array.dims
        if str(first).lower() in ("x", *_LONGITUDE) or str(last).lower() in ("y", *_LATITUDE):
            array = array.T
        if all(dim in array.coords for dim in array.dims):
            y, x = (as_vector(array[dim].values, f"{name}.{dim}") for dim in array.dims)
        elif any(array[key].ndim for key in array.coords):
            raise ValueError(
                f"{name} needs a coordinate along each of {array.dims}, or none. For a "
                "curved grid, pass the cells' values and centres to ot_error."
            )
        crs = _declared_crs(array)
        fill = array.attrs.get("_FillValue", array.attrs.get("nodata"))
        array = array.values if fill is None else np.ma.masked_equal(array.values, fill)
    values = as_floats(array, name, finite=False)
    refuse(values, np.isinf(values), name, "Mark missing cells with NaN or a mask.")
    return Grid(values, x, y, crs)


def _declared_crs(array: Any) -> Any:
    """Read the CRS that rioxarray or the CF conventions record."""
    for coordinate in array.coords.values():
        if wkt := coordinate.attrs.get("crs_wkt", coordinate.attrs.get("spatial_ref")):
            return as_crs(wkt)
    if "crs" in array.attrs:
        return as_crs(array.attrs["crs"])
    units = array[array.dims[1]].attrs.get("units", "")
    return as_crs(4326) if units in ("degrees_east", "degree_east", "degrees_E") else None


def _one_crs(candidates: list[Any]) -> Any:
    known = [crs for crs in candidates if crs is not None]
    for other in known[1:]:
        if not other.equals(known[0], ignore_axis_order=True):
            raise ValueError(
                f"The grids do not line up: {known[0].name!r} and {other.name!r} are both "
                "given as their CRS. Reproject one onto the other."
            )
    return known[0] if known else None


def _line_up(first: Grid, second: Grid) -> Floats:
    values = second.values
    if first.values.shape != values.shape:
        raise ValueError(
            f"The grids do not line up: observed has shape {first.values.shape} and "
            f"predicted has {values.shape}. Resample one onto the other."
        )
    for axis, (ours, theirs) in enumerate([(first.y, second.y), (first.x, second.x)]):
        if ours is None or theirs is None:
            continue
        order = np.argsort(theirs)[np.argsort(np.argsort(ours))]
        # Centres stored as float32 are off by a small part of a cell.
        step = np.diff(np.sort(ours)).min() if len(ours) > 1 else 1e-4 * abs(ours[0])
        apart = np.abs(theirs[order] - ours) > 0.01 * step
        if apart.any():
            raise ValueError(
                f"The grids do not line up: observed has {'yx'[axis]} = {ours[apart][0]:.10g} "
                f"where predicted has {theirs[order][apart][0]:.10g}. Resample one onto "
                "the other."
            )
        values = values.take(order, axis=axis)
    return values


def _centres(grid: Grid, cell_size: Any, x: Any, y: Any, crs: Any) -> tuple[Floats, Floats]:
    height, width = grid.values.shape
    if (x is None) != (y is None):
        raise ValueError("Give both x and y, the centres of the columns and of the rows.")
    if (grid.x is not None) + (x is not None) + (cell_size is not None) > 1:
        raise ValueError(
            "The cells are placed twice. Give one of: cell_size; x and y; a DataArray "
            "with coordinates."
        )
    if grid.x is not None and grid.y is not None:
        return grid.x, grid.y
    if x is not None:
        x, y = as_vector(x, "x"), as_vector(y, "y")
        if (len(y), len(x)) != (height, width):
            raise ValueError(
                f"x and y have {len(x)} and {len(y)} values, but the grid has {width} "
                f"columns and {height} rows."
            )
        return x, y
    if crs is not None and crs.is_geographic:
        raise ValueError(
            "A lon/lat grid needs x and y, since its cells shrink towards the poles."
        )
    if crs is not None and cell_size is None:
        raise ValueError(
            "crs needs cell_size, or x and y, to tell how far apart the cells are."
        )
    sizes = (
        [1.0 if cell_size is None else cell_size] * 2 if np.ndim(cell_size) == 0 else cell_size
    )
    if len(sizes) != 2:
        raise ValueError(
            f"cell_size={cell_size!r} is not valid; give a number or (width, height)."
        )
    across, down = (check_number(size, "cell_size", positive=True) for size in sizes)
    # As in an image, the first row is the top one.
    return np.arange(width, dtype=float) * across, np.arange(height, dtype=float)[::-1] * down

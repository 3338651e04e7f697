"""An observed and a predicted raster, read whole onto one grid for the OT errors."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._checks import as_floats, as_vector, check_number, refuse
from geot_sklearn._common._fills import likely_fills
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters._axes import axis_of, axis_values, declared_crs
from geot_sklearn._rasters._band_lists import single_band
from geot_sklearn._rasters._cf import cell_values, doubts_about, stored_values
from geot_sklearn._rasters._origin import warn_of_ignored_masks
from geot_sklearn._rasters._stack import describe_fills
from geot_sklearn.space._crs import as_crs, is_lonlat, same_system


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
    first, second = _read_both(observed, predicted, as_crs(crs), "predicted")
    values = _line_up(first, second, "predicted")
    dims = {
        str(dim).lower() for each in (observed, predicted) for dim in getattr(each, "dims", ())
    }
    if first.crs is None and dims & {"lon", "longitude"}:
        warn(
            "The grid has no CRS, so distances are in degrees. For metres pass crs='EPSG:4326'."
        )
    placed = first if first.x is not None else second
    return Grid(
        first.values, *_centres(placed, cell_size, x, y, placed.crs), placed.crs
    ), values


def read_layer(layer: Any, observed: Any, predicted: Any, crs: Any, name: str) -> Floats:
    """Return a further value for each cell of the grid that `read_grids` gave."""
    template = observed if hasattr(observed, "dims") else predicted
    if not hasattr(template, "dims"):  # there are no coordinates to match the layer's with
        layer = _one_layer(layer, name)
        layer = cell_values(layer) if hasattr(layer, "dims") else layer
    return _line_up(*_read_both(template, layer, crs, name), name)


def _read_both(observed: Any, other: Any, crs: Any, name: str) -> tuple[Grid, Grid]:
    observed, other = _one_layer(observed, "observed"), _one_layer(other, name)
    if hasattr(observed, "dims") and hasattr(other, "dims"):
        if set(observed.dims) == set(other.dims):
            other = other.transpose(*observed.dims)
        elif not (_names_axes(observed) and _names_axes(other)):
            raise ValueError(
                f"The grids do not line up: observed has the dimensions {observed.dims} "
                f"and {name} has {other.dims}. Rename them alike."
            )
    labelled = [array for array in (observed, other) if hasattr(array, "dims")]
    crs = _one_crs([crs, *map(_crs_of, labelled)])
    warn_of_ignored_masks(labelled)
    # A plain array is laid out as the labelled one is.
    transposed = [_is_transposed(array) for array in labelled] or [False]
    return _read(observed, transposed[0], crs, "observed"), _read(
        other, transposed[-1], crs, name
    )


def _one_layer(array: Any, name: str) -> Any:
    if hasattr(array, "dims") and np.ndim(array) > 2:  # a file's only band, or only time
        extra = [dim for dim in array.dims if array.sizes[dim] == 1 and not axis_of(array[dim])]
        array = array.squeeze(extra[: array.ndim - 2])
    if np.ndim(array) != 2 or not np.size(array):
        raise ValueError(f"{name} has shape {np.shape(array)}; give one 2-D layer of cells.")
    return single_band(array) if hasattr(array, "dims") else array


def _names_axes(array: Any) -> bool:
    return {axis_of(array[dim]) for dim in array.dims} == {"x", "y"}


def _is_transposed(array: Any) -> bool:
    first, last = (axis_of(array[dim]) for dim in array.dims)
    return first == "x" or last == "y"


def _crs_of(array: Any) -> Any:
    return declared_crs(array, array[array.dims[0 if _is_transposed(array) else 1]])


def _read(array: Any, transposed: bool, crs: Any, name: str) -> Grid:
    labelled, x, y = hasattr(array, "dims"), None, None
    values = as_floats(cell_values(array) if labelled else array, name, finite=False)
    refuse(values, np.isinf(values), name, "Mark missing cells with NaN or a mask.")
    if fills := likely_fills(stored_values(array)[~np.isnan(values)] if labelled else values):
        warn(f"{describe_fills(name, fills)} If that marks a gap, mask it or make it NaN.")
    if labelled:
        for message in doubts_about(array, values, name).values():
            warn(message)
        if all(dim in array.coords for dim in array.dims):
            y, x = (axis_values(array[dim], crs, f"{name}.{dim}") for dim in array.dims)
        elif any(array[key].ndim for key in array.coords):
            raise ValueError(
                f"{name} needs a coordinate along each of {array.dims}, or none. For a "
                "curved grid, pass the cells' values and centres to ot_error."
            )
    return Grid(values.T, y, x, crs) if transposed else Grid(values, x, y, crs)


def _one_crs(candidates: list[Any]) -> Any:
    known = [crs for crs in candidates if crs is not None]
    for other in known[1:]:
        if not same_system(other, known[0]):
            raise ValueError(
                f"The grids do not line up: {known[0].name!r} and {other.name!r} are both "
                "given as their CRS. Reproject one onto the other."
            )
    return known[0] if known else None


def _line_up(first: Grid, second: Grid, name: str) -> Floats:
    values = second.values
    if first.values.shape != values.shape:
        raise ValueError(
            f"The grids do not line up: observed has shape {first.values.shape} and "
            f"{name} has {values.shape}. Resample one onto the other."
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
                f"where {name} has {theirs[order][apart][0]:.10g}. Resample one onto "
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
            "The cells are placed twice. Give only one of these: cell_size, x and y, or a "
            "DataArray with coordinates."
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
    if is_lonlat(crs):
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

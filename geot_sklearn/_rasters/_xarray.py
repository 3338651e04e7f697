"""A DataArray or a Dataset as a stack of bands, and the way back onto its grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters._affine import cell_position
from geot_sklearn._rasters._axes import (
    axis_values,
    crs_variables,
    declared_crs,
    grid_dims,
    raster_axes,
)
from geot_sklearn._rasters._band_lists import split_bands, variables
from geot_sklearn._rasters._cf import cell_values, doubts_about, stored_values
from geot_sklearn._rasters._origin import warn_of_ignored_masks
from geot_sklearn._rasters._stack import (
    MOST_SAMPLED,
    Band,
    RasterStack,
    Window,
    blank_gaps,
    is_data,
)
from geot_sklearn.space._crs import as_crs

_MOST_READ = 1_000_000  # cells that `raster_cells` looks at, if some of them have data


class XarrayBand(Band):
    """A DataArray along one or both dimensions of the grid. A lazy one stays lazy."""

    def __init__(
        self, array: Any, name: Any, dims: Sequence[Any], missing: tuple[str, ...]
    ) -> None:
        super().__init__(missing)
        self._array, self._name, self._dims = array, name, dims
        self._warned_of: set[str] = set()

    def read(self, window: Window) -> Any:
        """Return the window's values, unpacked, with NaN for no data."""
        others = [dim for dim in self._array.dims if dim not in self._dims]
        if long := [dim for dim in others if self._array.sizes[dim] > 1]:
            raise ValueError(
                f"The band {self._name!r} also runs along {preview(long)}. Select one value "
                "there, with sel()."
            )
        part = _cut(self._array.squeeze(others, drop=True), self._dims, window)
        values = cell_values(part)
        for kind, message in doubts_about(part, values, f"the band {self._name!r}").items():
            if kind not in self._warned_of:
                self._warned_of.add(kind)
                warn(message)
        return self._screen(values, stored_values(part))


class XarrayStack(RasterStack):
    """The variables of a Dataset, or the bands of a DataArray.

    A coordinate can be read as a band too. ``crs`` takes the place of the raster's own.
    """

    def __init__(self, raster: Any, crs: Any = None, missing: tuple[str, ...] = ()) -> None:
        self._raster = raster
        self._x, self._y = raster_axes(raster)
        self._dims = rows, columns = grid_dims(self._x, self._y)
        self.name, self.shape = "the raster", (raster.sizes[rows], raster.sizes[columns])
        self.crs = declared_crs(raster, self._x) if crs is None else as_crs(crs)
        found = split_bands(raster, self._dims)
        warn_of_ignored_masks(array for _, array in found)
        self.names = [names[0] for names, _ in found]
        if len(set(self.names)) < len(self.names):
            raise ValueError(
                f"The raster's bands, {preview(self.names, 12)}, repeat a name. "
                f"{self._how_to_name()}"
            )
        self._other_names = {names[0]: names[1:] for names, _ in found}
        arrays = {**raster.coords, **{names[0]: array for names, array in found}}
        self.bands = {
            name: XarrayBand(array, name, self._dims, missing) for name, array in arrays.items()
        }

    def find(self, name: Any) -> Any:
        """Return the key of the band with this name, or else this description or number."""
        owners = [key for key, others in self._other_names.items() if name in others]
        return owners[0] if len(owners) == 1 and name not in self.bands else super().find(name)

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Return the x and y of the window's cells, each in the window's shape."""
        x, y = (
            axis_values(_cut(axis, self._dims, window), self.crs, f"The raster's {axis.name}")
            for axis in (self._x, self._y)
        )
        return x, y

    @cached_property
    def transform(self) -> Any:
        """The affine transform that gives all centres to within a hundredth of a cell."""
        from rasterio import Affine

        def centre(row: int, column: int) -> Floats:
            return np.ravel(
                self.centres(Window(slice(row, row + 1), slice(column, column + 1)))
            )

        def fits(transform: Any, window: Window) -> bool:
            found = cell_position(transform, *self.centres(window))
            return bool(
                np.abs(found - 0.5 - np.mgrid[window.rows, window.columns]).max() < 0.01
            )

        height, width = self.shape
        if min(height, width) > 1:
            first = centre(0, 0)
            across = (centre(0, width - 1) - first) / (width - 1)
            down = (centre(height - 1, 0) - first) / (height - 1)
            corner = first - (across + down) / 2
            transform = Affine(*np.column_stack([across, down, corner]).ravel())
            if not transform.is_degenerate and all(fits(transform, w) for w in self.windows()):
                return transform
        raise ValueError(
            "A GeoTIFF needs evenly spaced cells, at least two along each axis, and the "
            "raster's are not. Resample it, or save the result of predict_map with to_netcdf()."
        )

    def to_dataset(self, layers: Mapping[str, Any]) -> Any:
        """Return arrays of the grid's shape as a Dataset, with the raster's axes and CRS."""
        import xarray

        systems = crs_variables(self._raster)
        attrs = {key: value for key, value in self._raster.attrs.items() if key == "crs"}
        dataset = xarray.Dataset(
            {name: (self._dims, values, attrs) for name, values in layers.items()},
            {axis.name: axis.variable for axis in (self._y, self._x)} | systems,
            attrs,
        )
        for layer in dataset.values():
            if systems:
                layer.encoding["grid_mapping"] = next(iter(systems))
            if layer.dtype.kind == "f":  # in attrs, it would fail rioxarray on the booleans
                layer.encoding["_FillValue"] = np.nan
        return dataset

    def _how_to_name(self) -> str:
        return "Name them with rename(), or with assign_coords(band=[...])."


def _cut(array: Any, dims: Sequence[Any], window: Window) -> Any:
    """Load a window of an array, repeated along any dimension of the grid that it lacks."""
    variable = (
        array.variable.to_base_variable()
    )  # an index cannot be spread over two dimensions
    part = variable.isel(dict(zip(dims, window, strict=True)), missing_dims="ignore").compute()
    cut = type(array)(part.set_dims(dict(zip(dims, window.shape, strict=True))))
    cut.encoding = array.encoding
    return cut


def raster_cells(raster: Any, name: str) -> tuple[Floats, Any]:
    """Return the centres of the cells with data in every layer, and their CRS.

    Of many cells it returns a fixed sample. In a boolean layer, only true is data.
    """
    x, y = raster_axes(raster)
    crs, dims = declared_crs(raster, x), grid_dims(x, y)
    if x.ndim == 1:  # so that the sample does not depend on the order of rows and columns
        raster = raster.isel({axis.dims[0]: np.argsort(axis.values) for axis in (x, y)})
    stride = math.ceil(math.sqrt(math.prod(raster.sizes[dim] for dim in dims) / _MOST_READ))
    for step in dict.fromkeys([stride, 1]):
        part = raster.isel(dict.fromkeys(dims, slice(None, None, step or 1)))
        cells = np.flatnonzero(_has_data(part, dims))
        if len(cells):
            break
    else:
        raise ValueError(f"{name} has no cell with data in every layer.")
    if len(cells) > MOST_SAMPLED:
        cells = np.sort(np.random.RandomState(0).choice(cells, MOST_SAMPLED, replace=False))
    at = dict(zip(dims, np.divmod(cells, part.sizes[dims[1]]), strict=True))
    centres = [
        axis_values(part[axis.name], crs, f"{name}.{axis.name}")[
            tuple(at[dim] for dim in axis.dims)
        ]
        for axis in (x, y)
    ]
    return np.column_stack(centres), crs


def _has_data(raster: Any, dims: list[Any]) -> Any:
    found = np.ones([raster.sizes[dim] for dim in dims], dtype=bool)
    for layer in variables(raster, dims).values():
        if set(dims) <= set(layer.dims):
            layer = layer.transpose(..., *dims).compute()
            values = blank_gaps(cell_values(layer), stored_values(layer))
            found &= is_data(values).reshape(-1, *found.shape).all(axis=0)
    return found

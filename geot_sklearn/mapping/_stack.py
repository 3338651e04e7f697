"""An xarray raster as blocks of table rows, and the way back onto its grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._rasters import axis_values, declared_crs, raster_axes
from geot_sklearn.space._containers import decoded, is_a


class RasterTask(NamedTuple):
    """What a fitted model needs of a raster, and what it computes for the cells.

    Attributes
    ----------
    features : sequence
        The features to read, each from one band.
    named : bool
        Whether they have names. If not, the bands are taken in order.
    categorical : sequence
        The features whose numbers are class codes.
    empty : dict
        The names of the results, with the value of each in a cell without data.
    chunk_size : int
        The most cells to compute at once.
    compute : callable
        Takes a table of the features, the cells' centres and their CRS. Returns the results
        by name, each with a value for every cell.
    """

    features: Sequence[Any]
    named: bool
    categorical: Sequence[Any]
    empty: dict[str, Any]
    chunk_size: int
    compute: Callable[[pd.DataFrame, Floats, Any], dict[str, Any]]


def map_raster(task: RasterTask, raster: Any) -> Any:
    """Return the results for an xarray raster, as a Dataset on the same grid."""
    stack = Stack(raster, task.features, task.named)
    results = {name: np.full(stack.size, value) for name, value in task.empty.items()}
    for cells, table, centres in stack.blocks(task.chunk_size):
        for name, values in task.compute(table, centres, stack.crs).items():
            results[name][cells] = values
    return stack.to_grid(results)


class Stack:
    """The layers of a raster that hold the ``wanted`` features.

    Features that have no names, being the columns of an array, are taken in order.
    """

    def __init__(self, raster: Any, wanted: Sequence[Any], named: bool) -> None:
        self._x, self._y = raster_axes(raster)
        self._dims = list(dict.fromkeys([*self._y.dims, *self._x.dims]))
        self._shape = tuple(raster.sizes[dim] for dim in self._dims)
        self.crs = declared_crs(raster, self._x)
        variables = getattr(raster, "variables", raster.coords)
        self._systems = {
            key: raster[key].variable
            for key, each in variables.items()
            if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & each.attrs.keys()
        }
        self._attrs = {key: raster.attrs[key] for key in {"crs"} & raster.attrs.keys()}
        layers = _layers(raster, self._dims)
        self._mask = [] if wanted else [self._flat(*each) for each in layers.items()]
        if named:
            layers = {**raster.coords, **layers}
        elif wanted and len(layers) != len(wanted):
            raise ValueError(
                f"The raster has {len(layers)} layers for {len(wanted)} features. They "
                "have no names, so give one layer for each, in their order."
            )
        else:
            layers = dict(zip(wanted, layers.values(), strict=False))
        for name in wanted:
            if name not in layers:
                raise ValueError(
                    f"The raster has no layer {name!r}.{suggestion(name, layers)} Its layers "
                    f"are {preview(_layers(raster, self._dims), 12)}. Rename them."
                )
        self._layers = {name: self._flat(name, layers[name]) for name in wanted}

    def blocks(self, size: int) -> Iterator[tuple[Indices, pd.DataFrame, Floats]]:
        """Yield the numbers, features and centres of the cells that have all their features."""
        height, width = self._shape
        step = max(1, size // width)
        for start in range(0, height, step):
            rows = slice(start, min(start + step, height))
            cells = np.arange(rows.start * width, rows.stop * width)
            table = pd.DataFrame(
                {name: self._values(each, rows) for name, each in self._layers.items()}, cells
            )
            known = table.notna().all(axis=1).to_numpy()
            for layer in self._mask:
                values = self._values(layer, rows)
                known = known & (values if values.dtype == bool else pd.notna(values))
            if known.any():
                centres = [
                    axis_values(self._block(axis, rows), self.crs, "The raster").ravel()[known]
                    for axis in (self._x, self._y)
                ]
                yield cells[known], table[known], np.column_stack(centres)

    @property
    def size(self) -> int:
        """The number of cells."""
        return self._shape[0] * self._shape[1]

    def to_grid(self, columns: dict[str, Any]) -> Any:
        """Return a Dataset of one value for each cell, in the raster's coordinate system."""
        import xarray

        coords = {axis.name: axis.variable for axis in (self._y, self._x)} | self._systems
        grid = xarray.Dataset(
            {
                name: (self._dims, values.reshape(self._shape))
                for name, values in columns.items()
            },
            coords,
            self._attrs,
        )
        for layer in grid.values():
            layer.attrs.update(self._attrs)
            if self._systems:
                layer.encoding["grid_mapping"] = next(iter(self._systems))
        return grid

    def _flat(self, name: Any, layer: Any) -> Any:
        others = [dim for dim in layer.dims if dim not in self._dims]
        if long := [dim for dim in others if layer.sizes[dim] > 1]:
            raise ValueError(
                f"The layer {name!r} also runs along {preview(long)}. Select one, with sel()."
            )
        return layer.squeeze(others, drop=True)

    def _values(self, layer: Any, rows: slice) -> Any:
        return decoded(self._block(layer, rows)).values.ravel()

    def _block(self, layer: Any, rows: slice) -> Any:
        """Read some rows of a layer, repeated along any axis that it lacks."""
        down, across = self._dims
        part = layer.isel({down: rows}, missing_dims="ignore").compute()
        sizes = {down: rows.stop - rows.start, across: self._shape[1]}
        part = type(part)(part.variable)  # a coordinate cannot be spread over the other
        lacking = {dim: size for dim, size in sizes.items() if dim not in part.dims}
        return part.expand_dims(lacking).transpose(down, across)


def _layers(raster: Any, dims: list[Any]) -> dict[Any, Any]:
    """Return the variables of a Dataset, or the bands of a DataArray, by name."""
    if is_a(raster, "xarray", "Dataset"):
        layers = {key: each for key, each in raster.items() if set(dims) & set(each.dims)}
        if len(layers) != 1:
            return layers
        (raster,) = layers.values()  # which may hold all the bands
    along = [dim for dim in raster.dims if dim not in dims]
    along = [dim for dim in along if raster.sizes[dim] > 1] or along
    described = raster.attrs.get("long_name")
    if len(along) != 1:
        return {raster.name or described: raster}
    (dim,), count = along, raster.sizes[along[0]]
    names = raster[dim].values.tolist()
    if count == 1 and raster.name not in (None, "band_data"):
        names = [raster.name]
    elif not isinstance(names[0], str) and np.size(described) == count and described:
        names = np.atleast_1d(described).tolist()
    elif raster[dim].dtype.kind == "M":
        return {raster.name: raster}
    if len(set(names)) < count:
        raise ValueError(f"The raster's layers, {preview(names, 12)}, repeat a name.")
    return {name: _band(raster, dim, position) for position, name in enumerate(names)}


def _band(raster: Any, dim: Any, position: int) -> Any:
    """Select a band, with its own packing where rioxarray lists that band by band."""
    keys = {"scales": "scale_factor", "offsets": "add_offset"}
    own = {new: raster.attrs[old][position] for old, new in keys.items() if old in raster.attrs}
    return raster.isel({dim: position}, drop=True).assign_attrs(own)

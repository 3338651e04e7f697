"""Applying a fitted model to the cells of a raster stack, one window at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters import RasterStack, Window, XarrayStack
from geot_sklearn._rasters._stack import describe_fills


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
    stack = XarrayStack(raster)
    bands = find_bands(task, stack)
    results = {name: np.full(stack.shape, value) for name, value in task.empty.items()}
    for window in stack.windows():
        for name, values in map_window(task, stack, bands, window)[0].items():
            results[name][window] = values
    warn_of_fills(stack, "mask it with where()")
    return stack.to_dataset(results)


def find_bands(task: RasterTask, stack: RasterStack) -> dict[Any, Any]:
    """Return the band of each feature."""
    if task.named or not task.features:
        return {feature: stack.find(feature) for feature in task.features}
    if len(stack.names) != len(task.features):
        raise ValueError(
            f"There are {len(stack.names)} bands in {stack.name} for {len(task.features)} "
            "features. The features have no names, so give one band for each, in their order."
        )
    return dict(zip(task.features, stack.names, strict=True))


def map_window(
    task: RasterTask, stack: RasterStack, bands: dict[Any, Any], window: Window
) -> tuple[dict[str, Any], Any]:
    """Return the results in the window's shape, and mark the cells that have all features.

    A model without features is applied to the cells that have data in every band.
    """
    size = int(np.prod(window.shape))
    table = pd.DataFrame(
        {feature: stack.bands[band].read(window).ravel() for feature, band in bands.items()},
        pd.RangeIndex(size),
    )
    complete = table.notna().all(axis=1).to_numpy()
    if not bands:
        complete = stack.has_data(stack.names, window).ravel()
    results = {name: np.full(size, value) for name, value in task.empty.items()}
    cells = np.flatnonzero(complete)
    if len(cells):
        centres = np.stack(stack.centres(window), axis=-1).reshape(size, 2)
        for start in range(0, len(cells), task.chunk_size):
            chunk = cells[start : start + task.chunk_size]
            for name, values in task.compute(
                table.iloc[chunk], centres[chunk], stack.crs
            ).items():
                results[name][chunk] = values
    shaped = {name: values.reshape(window.shape) for name, values in results.items()}
    return shaped, complete.reshape(window.shape)


def warn_of_fills(stack: RasterStack, remedy: str) -> None:
    """Warn of the values read so far that look like undeclared nodata."""
    for name, band in stack.bands.items():
        if fills := band.likely_fills():
            warn(
                f"{describe_fills(f'The band {name!r}', fills)} If that marks a gap, {remedy}."
            )

"""Writing the map of a raster stack to a file, for `write_map` and for the command."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn import __version__
from geot_sklearn._common._parallel import with_progress
from geot_sklearn._common._types import Floats
from geot_sklearn._rasters import GEOTIFF_SUFFIXES, RasterStack, Window, geotiff_writer
from geot_sklearn.io._writing import SUFFIXES, write_table
from geot_sklearn.mapping._stack import map_window

if TYPE_CHECKING:
    from geot_sklearn.mapping._regressor import MapRegressor

Write: TypeAlias = Callable[[Window, Floats], None]  # takes all the results of one window

_THUMBNAIL = 500  # cells along the longer side
_MOST_ROWS = 5_000_000  # cells that may be written as a table, which is held in memory


class StreamedMap(NamedTuple):
    """How many cells were predicted and are inside the area, and every few cells to draw."""

    predicted: int
    inside: int
    thumbnail: Any


def check_format(stack: RasterStack, path: Path, argument: str) -> None:
    """Refuse a format that cannot hold the map. The user gave ``path`` as ``argument``."""
    suffix, suffixes = path.suffix.lower(), (*GEOTIFF_SUFFIXES, *SUFFIXES)
    if suffix not in suffixes:
        raise ValueError(f"{argument} {path} must end in one of {', '.join(suffixes)}.")
    if suffix not in GEOTIFF_SUFFIXES and math.prod(stack.shape) > _MOST_ROWS:
        raise ValueError(
            f"There are {math.prod(stack.shape):,} cells in {stack.name}, too many for a "
            "table. Write a .tif."
        )
    if suffix == ".geojson" and stack.crs is None:
        raise ValueError(
            f"GeoJSON is in lon/lat, but {stack.name} has no CRS. Give one, or write a .tif."
        )


def stream_map(
    model: MapRegressor,
    stack: RasterStack,
    bands: dict[Any, Any],
    path: Path,
    target: str | None = None,
    model_name: str | None = None,
) -> StreamedMap:
    """Predict and write window by window. ``bands`` gives the band of each feature."""
    task, windows = model._raster_task(), stack.windows()
    step = math.ceil(max(stack.shape) / _THUMBNAIL)
    few = np.full((len(task.empty), *(math.ceil(size / step) for size in stack.shape)), np.nan)
    predicted = inside = 0
    with _writer(path, stack, task.empty, _tags(model, target, model_name)) as write:
        for window in with_progress(windows, len(windows), "Mapping"):
            results, complete = map_window(task, stack, bands, window)
            values = np.where(complete, np.array(list(results.values()), dtype=float), np.nan)
            write(window, values)
            predicted += int(complete.sum())
            inside += int(results["inside"].sum())
            kept = values[
                :, -window.rows.start % step :: step, -window.columns.start % step :: step
            ]
            top, left = (math.ceil(each.start / step) for each in window)
            few[:, top : top + kept.shape[1], left : left + kept.shape[2]] = kept
        if not predicted:
            raise ValueError(
                f"No cell of {stack.name} has data in all the bands that are used."
            )
    layers = dict(zip(task.empty, few, strict=True))
    return StreamedMap(predicted, inside, _thumbnail(stack, layers, step))


def _tags(model: MapRegressor, target: str | None, model_name: str | None) -> dict[str, str]:
    """Return what a GeoTIFF records of its making."""
    tags = {
        "target": target or getattr(model, "target_name_", None),
        "model": model_name or " ".join(repr(model.estimator).split()),
        "level": model.level,
        "version": __version__,
        "statistic": getattr(model, "statistic_", None),
        "TIFFTAG_SOFTWARE": f"geot_sklearn {__version__}",
    }
    return {key: text for key, value in tags.items() if value and (text := str(value).strip())}


def _writer(
    path: Path, stack: RasterStack, empty: dict[str, Any], tags: dict[str, str]
) -> AbstractContextManager[Write]:
    if path.suffix.lower() in GEOTIFF_SUFFIXES:
        return geotiff_writer(path, stack, list(empty), tags)
    return _table_writer(path, stack, empty)


@contextmanager
def _table_writer(path: Path, stack: RasterStack, empty: dict[str, Any]) -> Iterator[Write]:
    """Collect the cells that have a result, and write them as points at the end."""
    import geopandas

    parts = []

    def collect(window: Window, values: Floats) -> None:
        predicted = ~np.isnan(values).all(axis=0)
        parts.append(np.array([*stack.centres(window), *values])[:, predicted])

    yield collect
    cells = pd.DataFrame(np.hstack(parts).T, columns=["x", "y", *empty])
    flags = {name: "int8" for name, value in empty.items() if isinstance(value, bool)}
    points = geopandas.points_from_xy(cells["x"], cells["y"], crs=stack.crs)
    write_table(geopandas.GeoDataFrame(cells.astype(flags), geometry=points), path, layer="map")


def _thumbnail(stack: RasterStack, layers: dict[str, Floats], step: int) -> Any:
    """Return every ``step``-th cell as a Dataset; its x and y are 2-D, as it may be rotated."""
    import xarray

    dims = ("row", "column")
    x, y = stack.centres(Window(*(slice(0, size, step) for size in stack.shape)))
    return xarray.Dataset(
        {name: (dims, values) for name, values in layers.items()},
        {"x": (dims, x), "y": (dims, y)},
        {} if stack.crs is None else {"crs": stack.crs},
    )

"""From a fitted model and rasters to a map on disk, however large."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import preview
from geot_sklearn._common._files import check_writable
from geot_sklearn._common._types import CRSLike
from geot_sklearn._rasters import (
    GridMismatchError,
    RasterStack,
    XarrayStack,
    is_raster,
    open_stack,
)
from geot_sklearn.io._writing import check_destination
from geot_sklearn.mapping._regressor import MapRegressor
from geot_sklearn.mapping._stack import find_bands, warn_of_fills
from geot_sklearn.mapping._streaming import check_format, stream_map

if TYPE_CHECKING:
    import xarray

File: TypeAlias = str | os.PathLike[str]


def write_map(
    model: MapRegressor,
    rasters: File | Sequence[File] | xarray.Dataset | xarray.DataArray,
    path: File,
    *,
    resample: bool = False,
    categorical: Sequence[Any] = (),
    missing: float | Sequence[float] = (),
    crs: CRSLike | None = None,
) -> None:
    """Predict every cell of some rasters, and write the map window by window.

    This is `MapRegressor.predict_map` for rasters that need not fit in memory. An existing
    file is replaced only after the new one has been read back whole.

    Parameters
    ----------
    model : MapRegressor
        A fitted one.
    rasters : path, list of paths, or xarray Dataset or DataArray
        A band for each feature. In a file, a band is named by its description, or else after
        the file.
    path : path
        A ``.tif`` gets a float32 band for each result of `MapRegressor.predict_map`, and
        records the target, the model, the level and the version. A ``.gpkg``, ``.geojson``,
        ``.csv`` or ``.parquet`` gets a point for each predicted cell.
    resample : bool, default False
        Whether to align files of other resolutions or coordinate systems to the first.
    categorical : list of features, optional
        Those to resample by the nearest cell, since their numbers are class codes. Features
        that had a categorical dtype in ``fit`` need not be listed.
    missing : float or list of float, optional
        Stored values that mark a gap although the rasters do not declare them, such as -9999.
    crs : optional
        The coordinate system of the rasters, if they have none.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np, pandas as pd, rasterio, xarray
    >>> from geot_sklearn.mapping import MapRegressor, write_map
    >>> from geot_sklearn.models import LinearRegressor
    >>> X = pd.DataFrame({"height": np.arange(30.0)})
    >>> model = MapRegressor(LinearRegressor()).fit(X, 2 * X["height"])
    >>> axes = {"y": [15, 5], "x": [5, 15]}
    >>> raster = xarray.DataArray([[1, 2], [3, np.nan]], axes, name="height")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_map(model, raster, f"{folder}/map.tif")
    ...     with rasterio.open(f"{folder}/map.tif") as file:
    ...         print(file.read(1).tolist())
    [[2.0, 4.0], [6.0, nan]]
    """
    if not isinstance(model, MapRegressor):
        raise TypeError(
            f"model is a {type(model).__name__}. Wrap it in a MapRegressor, and fit that."
        )
    check_is_fitted(model)
    path, task = Path(path), model._raster_task()
    codes = [categorical] if isinstance(categorical, str) else list(categorical)
    if unknown := [name for name in codes if name not in task.features]:
        raise ValueError(
            f"categorical has {preview(unknown)}, but the features are "
            f"{preview(task.features, 20)}."
        )
    check_writable(path)
    check_destination(path, "map")
    markers = tuple(repr(float(value)) for value in np.ravel(missing))
    with _open(rasters, path, crs, markers, resample) as stack:
        check_format(stack, path, "The path")
        bands = find_bands(task, stack)
        stack.select(
            list(bands.values()), [bands[name] for name in (*task.categorical, *codes)]
        )
        stream_map(model, stack, bands, path)
        warn_of_fills(stack, "pass it as missing")


@contextmanager
def _open(
    rasters: Any, output: Path, crs: Any, missing: tuple[str, ...], resample: bool
) -> Iterator[RasterStack]:
    if is_raster(rasters):
        if resample:
            raise ValueError("resample is for files; an xarray raster is already on one grid.")
        parts = [rasters, *getattr(rasters, "data_vars", {}).values()]
        _refuse_overwriting([str(part.encoding.get("source")) for part in parts], output)
        yield XarrayStack(rasters, crs, missing)
        return
    paths = [rasters] if isinstance(rasters, str | os.PathLike) else rasters
    paths = list(paths) if isinstance(paths, Sequence | Iterator) else []
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise ValueError(
            "rasters must be one or more paths, or an xarray object with coordinates along x "
            "and y. For a table, use predict_map."
        )
    _refuse_overwriting(paths, output)
    try:
        with open_stack([Path(each) for each in paths], crs, missing, resample) as stack:
            yield stack
    except GridMismatchError as error:
        raise ValueError(f"{error} Pass resample=True to align them to the first.") from None


def _refuse_overwriting(inputs: Sequence[File], output: Path) -> None:
    for each in inputs:
        if output.exists() and os.path.isfile(each) and output.samefile(each):
            raise ValueError(
                f"{output} is one of the rasters. Choose another name for the map."
            )

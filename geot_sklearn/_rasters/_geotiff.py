"""Writing a GeoTIFF window by window, so that a failure leaves the old file whole."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geot_sklearn._common._files import replacing, write_failure
from geot_sklearn._common._types import Floats
from geot_sklearn._rasters import _stack
from geot_sklearn._rasters._formats import require_rasterio
from geot_sklearn._rasters._stack import RasterStack, Window

GEOTIFF_SUFFIXES = (".tif", ".tiff")
# Statistics and georeferencing, overviews, masks and attribute tables. A GIS would apply those
# of the old file to the new one.
_SIDE_FILES = (
    *(".aux.xml", ".aux", ".ovr", ".ovr.aux.xml"),
    *(".msk", ".msk.aux.xml", ".msk.ovr", ".vat.dbf", ".vat.cpg"),
)


@contextmanager
def geotiff_writer(
    path: Path, like: RasterStack, names: Sequence[str], tags: Mapping[str, str]
) -> Iterator[Callable[[Window, Floats], None]]:
    """Yield a function that writes a window of all bands, as float32 with NaN for no data.

    GDAL reports no error that happens while it flushes and closes a file. So the draft takes
    the place of ``path`` only after every window and tag has been read back.
    """
    rasterio = require_rasterio()
    checksums: list[tuple[Window, int]] = []

    def write(window: Window, bands: Floats) -> None:
        with np.errstate(over="ignore"):  # what is too large for float32 becomes infinite
            stored = np.ascontiguousarray(bands, dtype="float32")
        file.write(stored, window=window.ranges)
        checksums.append((window, zlib.crc32(stored.data)))

    def read_back(draft: Path) -> None:
        with rasterio.open(draft, driver="GTiff") as written:
            if (
                written.descriptions != tuple(names)
                or not tags.keys() <= written.tags().keys()
                or bool(written.crs) != (like.crs is not None)
                or written.nodata is None
            ):
                raise OSError("its header is incomplete")
            for window, checksum in checksums:
                if zlib.crc32(written.read(window=window.ranges).data) != checksum:
                    raise OSError("its cells differ")

    profile = _profile(like, len(names))
    with replacing(path, read_back=read_back, side_files=_side_files) as draft:
        try:
            with rasterio.open(draft, "w", **profile) as file:
                file.descriptions = tuple(names)
                file.update_tags(**tags)
                yield write
        except rasterio.errors.RasterioError as error:
            raise write_failure(
                path, f"the disk may be full ({error.__cause__ or error})"
            ) from error


def _profile(like: RasterStack, count: int) -> dict[str, Any]:
    return {
        "driver": "GTiff",
        "height": like.shape[0],
        "width": like.shape[1],
        "count": count,
        "dtype": "float32",
        "nodata": np.nan,
        "crs": like.crs and like.crs.to_wkt(),
        "transform": like.transform,
        "compress": "deflate",
        "predictor": 3,
        "tiled": True,
        "blockxsize": _stack.TILE,
        "blockysize": _stack.TILE,
        "bigtiff": "if_safer",
    }


def _side_files(path: Path) -> list[Path]:
    """List the side files that ``path`` may have; GDAL also looks for them in capitals."""
    suffixes = [*_SIDE_FILES, ".AUX", ".OVR", ".MSK"]
    return [path.with_name(path.name + suffix) for suffix in suffixes]

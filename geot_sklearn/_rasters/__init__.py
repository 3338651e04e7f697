"""One reading of any raster, file or xarray: axes, bands, masks, scales and windows.

A `RasterStack` is a grid with named bands, which are read a `Window` at a time. `FileStack`
and `XarrayStack` are its two kinds. rasterio and xarray are imported only when needed.
"""

from geot_sklearn._rasters._axes import axis_values, declared_crs, is_raster, raster_axes
from geot_sklearn._rasters._files import FileStack, GridMismatchError, open_stack
from geot_sklearn._rasters._formats import is_raster_file
from geot_sklearn._rasters._geotiff import GEOTIFF_SUFFIXES, geotiff_writer
from geot_sklearn._rasters._stack import RasterStack, Window
from geot_sklearn._rasters._xarray import XarrayStack, raster_cells

__all__ = [
    "GEOTIFF_SUFFIXES",
    "FileStack",
    "GridMismatchError",
    "RasterStack",
    "Window",
    "XarrayStack",
    "axis_values",
    "declared_crs",
    "geotiff_writer",
    "is_raster",
    "is_raster_file",
    "open_stack",
    "raster_axes",
    "raster_cells",
]

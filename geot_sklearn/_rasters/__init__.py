"""One reading of any raster, file or xarray: axes, bands, masks, scales and windows."""

from geot_sklearn._rasters._axes import (
    axis_values,
    declared_crs,
    is_raster,
    raster_axes,
    raster_cells,
)

__all__ = ["axis_values", "declared_crs", "is_raster", "raster_axes", "raster_cells"]

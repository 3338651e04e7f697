"""Moved to `geot_sklearn._rasters`."""

from geot_sklearn._rasters import axis_values, declared_crs, is_raster, raster_axes

__all__ = ["axis_values", "declared_crs", "is_raster", "raster_axes"]

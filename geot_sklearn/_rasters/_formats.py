"""Opening a local raster file, with no driver that could be led to another file."""

from __future__ import annotations

import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from geot_sklearn._rasters._axes import is_degrees_east
from geot_sklearn.space._crs import as_crs

# GDAL's drivers for each suffix. These formats hold their own cells, with at most side files
# of the same name. Others, such as VRT, can point to any file or address.
_DRIVERS = {
    **dict.fromkeys((".tif", ".tiff"), ("GTiff",)),
    ".asc": ("AAIGrid", "GRASSASCIIGrid"),
    ".img": ("HFA", "ENVI"),
    **dict.fromkeys((".nc", ".nc4"), ("netCDF",)),
    ".grd": ("RRASTER", "GSAG", "GSBG", "GS7BG", "netCDF"),  # of R, Surfer and GMT
    # EHdr comes last because it also accepts some of ENVI's headers, and misreads them.
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), ("ENVI", "EHdr")),
    ".envi": ("ENVI",),
    ".sdat": ("SAGA",),
    ".rst": ("RST",),
    ".jp2": ("JP2OpenJPEG",),
    ".hgt": ("SRTMHGT",),
}
RASTER_SUFFIXES = tuple(_DRIVERS)


def is_raster_file(path: Path) -> bool:
    """Tell a raster from a table by its suffix."""
    return path.suffix.lower() in _DRIVERS


def require_rasterio() -> Any:
    """Return the module rasterio, or say how to install it."""
    try:
        import rasterio
        import xarray  # noqa: F401
    except ImportError:
        raise ValueError(
            'Rasters need the extra "rasters": run pip install ".[rasters]" in the clone, '
            "or pip install rasterio xarray."
        ) from None
    return rasterio


def open_datasets(path: Path, cleanup: ExitStack) -> list[Any]:
    """Return the file as a rasterio dataset, or one for each gridded variable of a NetCDF."""
    if not is_raster_file(path):
        raise ValueError(
            f"{path.name} is not in a raster format that is read: {', '.join(_DRIVERS)}. "
            "Convert it with gdal_translate."
        )
    if not path.is_file():
        raise ValueError(f"There is no file {path}.")
    _check_mask_file(path.resolve())
    file = cleanup.enter_context(_open(path.resolve(), _DRIVERS[path.suffix.lower()], path))
    datasets = [file]
    if file.driver == "netCDF" and not file.count:
        # rasterio's own list of subdatasets drops the quotes that a path may need.
        listed = file.tags(ns="SUBDATASETS")
        sources = [source for key, source in listed.items() if key.endswith("_NAME")]
        datasets = [cleanup.enter_context(_open(each, ("netCDF",), path)) for each in sources]
    datasets = [
        each
        for each in datasets
        if each.count and not (each.transform.is_identity or each.transform.is_degenerate)
    ]
    if not datasets:
        raise ValueError(
            f"{path.name} does not say where its cells lie, or they are not evenly spaced. "
            "Georeference it first, or warp it onto a regular grid."
        )
    return datasets


def dataset_crs(dataset: Any) -> Any:
    """Return the CRS of a rasterio dataset as a `pyproj.CRS`, or None."""
    if dataset.crs:
        return as_crs(dataset.crs.to_wkt())
    # GDAL gives no CRS to a NetCDF that has only longitudes and latitudes.
    units = [unit for key, unit in dataset.tags().items() if key.endswith("#units")]
    return as_crs(4326) if any(map(is_degrees_east, units)) else None


def _open(source: Path | str, drivers: tuple[str, ...], path: Path) -> Any:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    for driver in drivers:
        if driver == "netCDF" and isinstance(source, Path) and not _is_whole_netcdf(source):
            continue
        with suppress(RasterioError), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)  # it is refused instead
            return rasterio.open(source, driver=driver)
    raise ValueError(
        f"{path.name} is damaged, lacks its header file, or is not the raster that its "
        "name says."
    )


def _check_mask_file(path: Path) -> None:
    """Refuse a mask that is no TIFF: GDAL would open it with any driver, VRT included."""
    for mask in (path.with_name(path.name + suffix) for suffix in (".msk", ".MSK")):
        if mask.is_file():
            with mask.open("rb") as file:
                if file.read(4) not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
                    raise ValueError(
                        f"{mask.name}, the mask of {path.name}, is not a TIFF, and is never "
                        "opened. Remove or replace it."
                    )


def _is_whole_netcdf(path: Path) -> bool:
    """Tell whether a file is a NetCDF; refuse one that takes data from other files.

    NetCDF-4 is HDF5, whose links, virtual datasets and external storage GDAL would follow.
    """
    with path.open("rb") as file:
        start = file.read(4)
    if start != b"\x89HDF":
        return start.startswith(b"CDF")  # the classic format, which has no links
    try:
        import h5py
    except ImportError:
        raise ValueError(f"{path.name} is a NetCDF-4 file, so run pip install h5py.") from None

    def if_elsewhere(name: str, link: Any) -> str | None:
        item = content[name] if isinstance(link, h5py.HardLink) else None
        stored_elsewhere = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return name if stored_elsewhere or isinstance(link, h5py.ExternalLink) else None

    try:
        with h5py.File(path, "r") as content:
            variable = content.visititems_links(if_elsewhere)
    except (OSError, KeyError, RuntimeError):
        return False
    if variable is not None:
        raise ValueError(
            f"{path.name} keeps {variable!r} in another file, which is never opened. Save a "
            "copy that holds its own data, as with nccopy."
        )
    return True

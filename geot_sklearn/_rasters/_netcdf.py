"""Refusing the NetCDF grids that GDAL would put in the wrong place.

GDAL takes a variable's last dimension for x, whatever it is called. It may also keep the
numbers of axes in kilometres beside a CRS in metres.
"""

from __future__ import annotations

import math
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from geot_sklearn._rasters._axes import axis_of, unit_ratio

_REMEDY = "Or open it with xarray, and give that to write_map in Python."


def check_axes(path: Path, dataset: Any, crs: Any) -> None:
    """Refuse a variable that is stored as (x, y), or in another unit than that of its CRS."""
    name, tags = dataset.tags(1).get("NETCDF_VARNAME"), dataset.tags()
    axes = [
        SimpleNamespace(
            name=dimension,
            attrs={
                key.partition("#")[2]: value
                for key, value in tags.items()
                if key.partition("#")[0].rpartition("/")[2] == dimension
            },
        )
        for dimension in _dimensions(path, name)[-2:]
    ]
    if len(axes) == 2 and (axis_of(axes[0]) == "x" or axis_of(axes[1]) == "y"):
        raise ValueError(
            f"{path.name} stores {name!r} along ({axes[0].name}, {axes[1].name}), but the "
            f"last two dimensions must be y and then x. Transpose it. {_REMEDY}"
        )
    for axis in axes if crs is not None else ():
        unit = str(axis.attrs.get("units", ""))
        if not math.isclose(unit_ratio(unit, crs, f"The axis {axis.name} of {path.name}"), 1):
            raise ValueError(
                f"The axis {axis.name} of {path.name} is in {unit!r}, but its CRS counts in "
                f"{crs.axis_info[0].unit_name}. Convert the axes. {_REMEDY}"
            )


def _dimensions(path: Path, name: str | None) -> list[str]:
    """Return the names of a variable's dimensions, which GDAL does not pass on."""
    with path.open("rb") as file:
        start = file.read(4)
    if start in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        with netcdf_file(path, mmap=True) as content:
            return list(getattr(content.variables.get(name), "dimensions", ()))
    if start != b"\x89HDF":
        raise ValueError(
            f"The order of the axes of {path.name}, a CDF-5 file, cannot be checked. Convert "
            f"it with nccopy -k nc4. {_REMEDY}"
        )
    import h5py

    def if_named(key: str, item: Any) -> list[str] | None:
        if isinstance(item, h5py.Dataset) and key.rpartition("/")[2] == name:
            return [dim[0].name.rpartition("/")[2] if len(dim) else "" for dim in item.dims]
        return None

    with h5py.File(path, "r") as content:
        return content.visititems(if_named) or []

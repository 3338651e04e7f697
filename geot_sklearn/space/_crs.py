"""What a coordinate system says about distances.

Every system that pyproj can describe is one of four kinds: lengths on a plane, angles
on a sphere, a placeholder that says nothing, or something that is no map and is refused.
pyproj is imported only once there is a system to read.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn

EARTH_RADIUS = 6_371_008.8  # the mean radius, in metres


class Measure(NamedTuple):
    """How to measure in a system.

    Attributes
    ----------
    factor : float
        The metres in one unit, or on a sphere the radians; 0 for a placeholder.
    radius : float
        That of the sphere, in metres; 0 on a plane.
    flattening : float
        That of a body other than the Earth.
    """

    factor: float
    radius: float = 0.0
    flattening: float = 0.0


def as_crs(crs: Any) -> Any:
    """Return ``crs`` as a `pyproj.CRS`; None for None, and with a warning for a placeholder."""
    if crs is None:
        return None
    crs = _cached_crs(crs) if isinstance(crs, str | int) else _parse(crs)
    found = measure(crs)
    if not found.factor:
        warn(
            f"The CRS {crs.name!r} does not say what the coordinates measure, so distances "
            "are planar, in their own unit. If you know the real CRS, give it."
        )
        return None
    if found.flattening > 0.01:
        warn(
            f"The body of {crs.name!r} is flattened by {found.flattening:.0%}, but distances "
            "are measured on a sphere of its mean radius. Project the locations to do better."
        )
    return crs


def is_placeholder(crs: Any) -> bool:
    """Tell whether a `pyproj.CRS` only stands in for a missing one, or is None."""
    return crs is None or not measure(crs).factor


def is_lonlat(crs: Any) -> bool:
    """Tell whether a `pyproj.CRS` counts in angles; ``is_geographic`` misses some that do."""
    return crs is not None and measure(crs).radius > 0


def degrees_per_unit(crs: Any) -> float:
    """Return the size of a lon/lat system's unit, which may be a grad or a radian."""
    factor = math.degrees(measure(crs).factor)
    return 1.0 if math.isclose(factor, 1) else factor


def same_system(one: Any, other: Any) -> bool:
    """Tell whether two systems give x and y one meaning, whatever they say of heights."""
    return bool(
        one.equals(other, ignore_axis_order=True)
        or _horizontal(one).to_2d().equals(_horizontal(other).to_2d(), ignore_axis_order=True)
    )


def converter(source: Any, target: Any, name: str) -> Callable[[Floats], Floats]:
    """Return the function that takes x and y from one system to another, or refuse."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(
            f"{name} is in {source.name!r}, which cannot be converted to the "
            f"{target.name!r} of the other locations. Give both in one CRS."
        ) from None
    before, after = (-1 if _stays_lat_lon(crs) else 1 for crs in (source, target))
    return lambda xy: np.column_stack(transformer.transform(*xy.T[::before])[::after])


def _stays_lat_lon(crs: Any) -> bool:
    """Tell the planets' systems that ``always_xy`` leaves with the latitude first."""
    first, second = (axis.direction for axis in crs.axis_info[:2])
    return is_lonlat(crs) and first == "north" and (second == "west" or not crs.is_geographic)


def measure(crs: Any) -> Measure:
    """Return how to measure in a `pyproj.CRS`, or refuse it."""
    return _measure(crs.srs)  # hashing the CRS itself would write out its WKT each time


@lru_cache(maxsize=32)
def _measure(text: str) -> Measure:
    whole = _parse(text)
    crs = _horizontal(whole)
    system = crs.to_json_dict().get("coordinate_system", {})
    kind, axes = system.get("subtype"), crs.axis_info[:2]
    undefined = not crs.is_projected and re.match(r"(gcs_)?undefined", crs.name.lower())
    if undefined or kind == "ordinal":
        return Measure(0)
    if crs.is_geocentric:
        raise ValueError(
            f"The CRS {whole.name!r} is geocentric: its x and y are no map. Convert the "
            "locations to lon/lat first, as with to_crs(4326)."
        )
    angles = kind in ("ellipsoidal", "spherical") and crs.ellipsoid is not None
    level = len(axes) == 2 and not {axis.direction for axis in axes} & {"up", "down"}
    if not (level and (angles or kind == "Cartesian")):
        raise ValueError(
            f"The CRS {whole.name!r} has no x and y of a map, but the axes "
            f"{[axis.name for axis in crs.axis_info]}. Give the horizontal CRS."
        )
    factor, second = (axis.unit_conversion_factor for axis in axes)
    if not (0 < factor < math.inf and (angles or _is_length(system["axis"][0].get("unit")))):
        return Measure(0)
    if not math.isclose(factor, second):
        raise ValueError(
            f"The CRS {whole.name!r} counts one axis in {axes[0].unit_name} and the other "
            f"in {axes[1].unit_name}. Convert the locations to a CRS with one unit."
        )
    if not angles:
        return Measure(factor)
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    if math.isclose(major, EARTH_RADIUS, rel_tol=0.01):
        return Measure(factor, EARTH_RADIUS)
    return Measure(factor, (2 * major + minor) / 3, 1 - minor / major)


def _is_length(unit: Any) -> bool:
    if not isinstance(unit, dict):
        return bool(unit == "metre")
    name = unit["name"].lower()
    # GDAL writes a unit that it does not know as 1; PROJ calls any odd length "unknown".
    unknown = name in ("unknown", "unnamed", "") and unit.get("conversion_factor") == 1
    no_length = re.match(r"degree|grad|radian|pixel|unity", name)
    return unit["type"] == "LinearUnit" and not (unknown or no_length)


def _horizontal(crs: Any) -> Any:
    """Strip a system of its heights, times and datum shifts."""
    while crs.is_bound or crs.is_compound:
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    return crs


def _parse(crs: Any) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"crs={crs!r} is not a known coordinate system; give one such as 'EPSG:4326'."
        ) from None


_cached_crs = lru_cache(maxsize=32)(_parse)

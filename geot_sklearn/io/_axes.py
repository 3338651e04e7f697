"""Telling coordinates by the names of their columns."""

from __future__ import annotations

import re
from typing import NamedTuple

from geot_sklearn.io._names import bare, words

_USUAL_NAMES = {
    "lon": r"(decimal)?(lon|long|lng|longitude?)(dd|deg|wgs84)?",
    "lat": r"(decimal)?(lat|latitude?)(dd|deg|wgs84)?",
    "x": r"(point|coord|utm|centroid)?(x|easting)(coord|coordinate|utm|m)?",
    "y": r"(point|coord|utm|centroid)?(y|northing)(coord|coordinate|utm|m)?",
}
_LON, _LAT = "lon|long|lng|longitude?|longitudine", "lat|latitude?|latitudine"
_AXIS_WORDS = {
    "lon": f"{_LON}|langengrad|intptlon[0-9]{{2}}",
    "lat": f"{_LAT}|breitengrad|intptlat[0-9]{{2}}",
    "x": "x|easting|rechtswert|ostwert|coordsx1",
    "y": "y|northing|hochwert|nordwert|coordsx2",
}
# Words that GIS tools add to a coordinate's name, as in centroid_lon or POINT_X.
_QUALIFIERS = (
    "centroid|cent|center|centre|point|pt|intpt|inside|coords?|coordinates?|pos|position|gps"
    "|geo|geom|geometry|location|loc|site|station|decimal|utm(?:[0-9]{1,2}[ns]?)?|wgs(?:84)?"
    "|nad83|lv95|lv03|(?:epsg)?(?:4326|3857)"
)
_UNIT = "dd|dms|degrees?|deg|m|metres|meters|ft|feet"
_SHAPES = r"wkt|geometry|geom|thegeom"


class Axis(NamedTuple):
    """What a column's name says of it."""

    axis: str  # lon, lat, x or y
    doubt: int  # 0 for the usual names, 1 for a tool's, 2 for any name with lon or lat in it
    rest: str  # the name's other words, which the second coordinate must share


def axis_of(name: str) -> Axis | None:
    """Return the axis that a column is named after, if any."""
    letters = _letters(name)
    for axis, pattern in _USUAL_NAMES.items():
        if re.fullmatch(pattern, letters):
            return Axis(axis, 0, "")
    for axis, pattern in _AXIS_WORDS.items():
        if re.fullmatch(
            f"(?:{_QUALIFIERS}){{0,2}}(?:{pattern})(?:{_QUALIFIERS}|{_UNIT}){{0,3}}", letters
        ):
            return Axis(axis, 1, "")
    if name in ("_CX", "_CY"):  # Stata's centroids
        return Axis(name[-1].lower(), 1, "")
    # Any name with the word lon or lat counts. x and y do not: pandas appends them in a merge.
    parts = words(name)
    for axis, pattern in (("lon", _LON), ("lat", _LAT)):
        rest = [part for part in parts if not re.fullmatch(pattern, part)]
        if len(rest) == len(parts) - 1:
            return Axis(axis, 2, " ".join(part for part in rest if len(part) > 1))
    return None


def names_shapes(name: str) -> bool:
    """Tell whether a column is called as one of shapes usually is."""
    return bool(re.fullmatch(_SHAPES, _letters(name)))


def names_a_coordinate(name: str) -> bool:
    """Tell whether a column is called as the coordinates of a row usually are."""
    found = axis_of(name)
    return names_shapes(name) or (found is not None and found.doubt < 2)


def _letters(name: str) -> str:
    return re.sub(r"\W", "", bare(name))

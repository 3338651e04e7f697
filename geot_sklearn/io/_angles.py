"""Longitudes and latitudes in degrees, minutes and seconds."""

from __future__ import annotations

import re

_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}"
    rf"(?:(?: ?(?:[°º˚d:-]|deg) ?| ){_PART}"
    rf"(?:(?: ?['′’´m:-] ?| ){_PART}"
    r""" ?(?:["″”]|['′’´]{2}|(?<=[0-9])s(?= ?[NSEW]))?| ?['′’´m])?"""
    r"| ?(?:[°º˚d]|deg))? ?([NSEWnsew]?)"
)


def read_angle(text: str) -> tuple[float, str] | None:
    """Return signed degrees, and "x" or "y" if a hemisphere tells the axis; or None."""
    match = _ANGLE.fullmatch(text.replace("−", "-"))
    if match is None:
        return None
    before, *written, after = match.groups()
    parts = [part.replace(",", ".") for part in written if part is not None]
    values = [float(part) for part in parts]
    if after == "s" and "m" in text and len(parts) == 3:  # seconds, as in 45d24m16s
        after = ""
    # Seconds may have been rounded up to 60.
    beyond = any(value > 60 for value in values[1:]) or values[0] > 360
    if (before and after) or beyond or any("." in part for part in parts[:-1]):
        return None
    side = before or after.upper()
    degrees = sum(value / 60**k for k, value in enumerate(values))
    axis = {"N": "y", "S": "y", "E": "x", "W": "x"}.get(side, "")
    return -degrees if side in ("-", "S", "W") else degrees, axis

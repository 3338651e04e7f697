"""The numbers that programs write in place of a missing value, in tables and in rasters."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats

_FILLS = (
    *(-999, -9999, -99999, -999999, -9999999, -99999999, -999.9, -9999.9, -999.99, -9999.99),
    *(-(10**9 // 9) * digit for digit in (2, 3, 5, 6, 8, 9)),  # the US census
    *(-32767, -32768, -2147483647, -2147483648),  # the ends of a raster's type
)
_FILLS_IF_FAR = (-99, -99.9, -99.99, 999, 9999, 99999, 999999, 999.9, 9999.9, 32767, 65535)
_HUGE = 1e20  # from here on no measure, but a fill value such as -3.4e38


def equals_marker(values: Floats, markers: tuple[str, ...]) -> Any:
    """Mark the numbers that ``markers`` name, also where float32 has rounded them."""
    found = np.zeros(len(values), dtype=bool)
    for text in markers:
        try:
            marker = float(text)
        except ValueError:
            continue
        found |= values == marker
        if _HUGE <= abs(marker) < np.inf:  # of which nobody types every digit
            found |= np.abs(values / marker - 1) < 0.01
        else:
            found |= values == float(np.float32(marker))
    return found


def likely_fills(values: Floats) -> list[float]:
    """Return the extreme values that programs write in place of a gap."""
    rest, found = np.unique(values[np.isfinite(values)]), []
    for end in (0, -1):
        while len(rest) and (fill := _as_fill(rest[end], np.delete(rest, end))) is not None:
            found.append(fill)
            rest = np.delete(rest, end)
    return found


def _as_fill(value: float, others: Floats) -> float | None:
    if abs(value) >= _HUGE * 0.999:
        alone = np.count_nonzero(np.abs(others) >= _HUGE * 1e-3) < 2
        return float(f"{value:.3g}" if abs(value) < 1e308 else value) if alone else None
    far = len(others) > 1 and np.abs(others - value).min() > 3 * (
        others[-1] / 2 - others[0] / 2
    )
    for fill in (*_FILLS, *(_FILLS_IF_FAR if far else ())):
        if value in (fill, float(np.float32(fill))) and (far or not (others < value).any()):
            return fill
    return None

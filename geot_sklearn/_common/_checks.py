"""Checks of plain arguments, shared by every public entry point."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats


def as_floats(values: Any, name: str, *, finite: bool = True) -> Floats:
    """Convert to float64. Missing values become NaN, which ``finite`` refuses."""
    dtypes = [values.dtype] if hasattr(values, "dtype") else getattr(values, "dtypes", [])
    for dtype in dtypes:
        dtype = getattr(getattr(dtype, "categories", None), "dtype", dtype)
        if getattr(dtype, "kind", "f") in "cmM":
            raise ValueError(f"{name} has dtype {dtype}; convert it to real numbers.")
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        elif hasattr(values, "iloc"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it has dtype {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}.") from None
    if finite and not np.isfinite(array).all():
        refuse(array, ~np.isfinite(array), name, "Drop or fill such rows first.")
    return array


def as_vector(values: Any, name: str) -> Floats:
    """Convert a non-empty sequence or single column to finite float64."""
    array = as_floats(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; give one value per location.")
    if not array.size:
        raise ValueError(f"{name} is empty; give at least one value.")
    return array


def refuse(array: Floats, bad: NDArray[np.bool_], name: str, remedy: str) -> None:
    """Raise an error that names the first entry marked ``bad``, if there is one."""
    if not bad.any():
        return
    first = np.unravel_index(np.argmax(bad), bad.shape)
    value = "NaN" if np.isnan(array[first]) else f"{array[first]:g}"
    axes = zip(("row", "column", "layer"), first, strict=False)
    place = ", ".join(f"{axis} {position}" for axis, position in axes)
    problem = f"has {value} at {place}" if place else f"is {value}"
    raise ValueError(f"{name} {problem}. {remedy}")


def check_choice(value: Any, name: str, choices: Collection[str | None]) -> None:
    """Refuse a value that is none of the ``choices``."""
    if not (isinstance(value, str | None) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(
            f"{name}={value!r} is not known.{suggestion(value, choices)} "
            f"Choose one of {listed}."
        )


def check_number(
    value: Any, name: str, *, positive: bool = False, below: float = math.inf
) -> float:
    """Return a finite number that is at least 0, or above 0 if ``positive``."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and 0 <= value < below and (value > 0 or not positive)):
        wanted = "above 0" if positive else "of at least 0"
        limit = f" and below {below:g}" if below < math.inf else ""
        raise ValueError(f"{name}={value!r} is not valid; give a number {wanted}{limit}.")
    return float(value)


def check_count(value: Any, name: str, *, minimum: int = 1) -> int:
    """Return a whole number of at least ``minimum``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < minimum:
        raise ValueError(
            f"{name}={value!r} is not valid; give a whole number of at least {minimum}."
        )
    return int(value)


def suggestion(value: Any, choices: Iterable[Any]) -> str:
    """Return " Did you mean ...?" if one of the ``choices`` is close to ``value``."""
    spelt = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(value).casefold(), spelt, n=1)
    return f" Did you mean {spelt[close[0]]!r}?" if close else ""


def preview(items: Iterable[Any], limit: int = 5) -> str:
    """List the first few ``items`` for a message."""
    plain = [item.item() if isinstance(item, np.generic) else item for item in items]
    more = f" and {len(plain) - limit:,} more" if len(plain) > limit else ""
    return ", ".join(map(repr, plain[:limit])) + more or "none"

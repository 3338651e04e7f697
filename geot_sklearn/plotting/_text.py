"""Numbers, units and verdicts, worded alike in the terminal, figures and reports."""

from __future__ import annotations

import math
import platform
from importlib import metadata
from typing import Any

import pandas as pd

from geot_sklearn._common._plain import plain as plain

_HEADINGS = {
    "rmse": "RMSE",
    "mse": "MSE",
    "r2": "R²",
    "bias": "Bias",
    "moran_i": "Moran's I",
    "ot_balanced": "OT balanced",
    "ot_zero": "OT φ = 0",
    "ot_low": "OT φ low",
    "ot_max": "OT φ max",
    "ot": "OT given φ",
    "ot_hotspots": "OT hot spots",
}
_PACKAGES = ("geot_sklearn", "scikit-learn", "numpy", "scipy", "pandas", "POT", "spreg")


def number(value: float) -> str:
    """Show three or more significant digits."""
    return column([value])[0]


def column(values: Any, digits: int = 3) -> list[str]:
    """Show numbers with the same decimals, enough for the largest to have ``digits``."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    if largest and not 1e-4 <= largest < 1e15:
        spec = ".2e"
    else:
        spec = f"z,.{max(0, digits - 1 - math.floor(math.log10(largest))) if largest else 0}f"
    return ["–" if math.isnan(value) else format(value, spec) for value in values]


def display_unit(unit: str, size: float) -> tuple[float, str]:
    """Return a factor and a unit: kilometres, where ``size`` metres would read badly."""
    if unit == "m" and size >= 5_000:
        return 1e-3, "km"
    return (1e-6, "km²") if unit == "m²" and size >= 5_000**2 else (1.0, unit)


def with_unit(value: float, unit: str) -> str:
    """Show a cost in the unit that suits it."""
    factor, unit = display_unit(unit, value)
    return f"{number(value * factor)} {unit}".rstrip()


def labelled(label: str, unit: str) -> str:
    """Add a unit, if there is one, to a heading."""
    return f"{label} ({unit})" if unit else label


def score_table(
    scores: pd.DataFrame, unit: str, spread: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Format scores as text under headings with units, with their spread if it is known."""
    errors = [name for name in scores if name.startswith("ot")]
    factor, unit = display_unit(unit, scores[errors].max().min())
    table = {}
    for name in scores:
        scale = factor if name in errors else 1.0
        values = scores[name] * scale
        if spread is not None and name in spread:
            values = pd.concat([values, spread[name].reindex(scores.index) * scale])
        if name in ("r2", "moran_i") and values.abs().max() < 1e3:
            cells = ["–" if math.isnan(value) else f"{value:z.3f}" for value in values]
        else:
            cells = column(values, 3 if name == "bias" else 4)
        means, spreads = cells[: len(scores)], cells[len(scores) :] or ["–"] * len(scores)
        table[labelled(_HEADINGS[name], unit if name in errors else "")] = [
            mean if extra == "–" else f"{mean} ± {extra}"
            for mean, extra in zip(means, spreads, strict=True)
        ]
    return pd.DataFrame(table, scores.index)


def unit_note(unit: str, target: str = "the target") -> str:
    """Say what the OT columns count."""
    length = "the unit shown" if unit else "those of the coordinates or costs"
    return f"OT errors are in units of {target} × {length}; lower is better."


def verdict(
    errors: pd.Series, ranges: pd.DataFrame, largest: float, unit: str, remark: str = ""
) -> str:
    """Name the model with the least of ``errors``, and those that other penalties favour."""
    errors = errors.dropna()
    best = errors.idxmin()
    at = "the given φ" if errors.name == "ot" else "φ max"
    if len(errors) == 1:
        return f"{best} has an OT error of {with_unit(errors[best], unit)} at {at}."
    tied = errors.index[errors <= errors[best] * (1 + 1e-9)]
    if len(tied) > 1:
        return f"{' and '.join(map(str, tied))} tie for the least OT error at {at}."
    text = f"{best} has the least OT error at {at}{remark}"
    first, *later = ranges.index[ranges["start"] <= largest]
    if not later and first == best:
        return f"{text}, and at every φ from 0 to max."
    spans = "".join(
        f", then {name} from {with_unit(ranges.loc[name, 'start'], unit)}" for name in later
    )
    return f"{text}; from φ = 0 the best is {first}{spans}."


def versions() -> str:
    """List the releases that a result depends on."""
    found = [f"Python {platform.python_version()}"]
    for name in _PACKAGES:
        try:
            found.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            found.append(f"{name} (not installed)")
    return ", ".join(found)

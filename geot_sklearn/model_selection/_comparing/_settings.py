"""What it takes to repeat a comparison, as text."""

from __future__ import annotations

import platform
from functools import cache
from typing import Any

from geot_sklearn.metrics._options import is_constant
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._ranking import RankingResult
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.plotting._text import with_unit

_PACKAGES = ("geot_sklearn", "scikit-learn", "numpy", "scipy", "pandas", "POT")


def one_line(value: Any) -> str:
    """Spell a model or a splitter without its line breaks."""
    return " ".join(repr(value).split())


def metric_settings(
    sample: Sample, problem: Problem, n_scored: int, result: RankingResult
) -> dict[str, str]:
    """Say what was scored, and how."""
    options, locations = problem.options, sample.sites.locations
    crs = None if locations is None else locations.crs
    settings = {
        "rows scored": f"{n_scored:,} of {len(sample.observed):,}",
        "crs": "none" if crs is None else crs.to_string() if crs.to_authority() else crs.name,
        "cost": repr(options.cost),
        "penalty": repr(options.penalty) if is_constant(options.penalty) else "per location",
        **{
            name: repr(getattr(options, name))
            for name in ("rescale", "normalize", "negative", "rtol")
        },
        "reach": with_unit(result.reach, problem.ground.unit),
        "baseline": result.baselines.index[0],
    }
    if sample.weights is not None:
        settings["weights"] = f"one for each row, {sample.weights.sum():,.6g} in all"
    if sample.time_index is not None:
        settings["time slices"] = f"{len(sample.time_index):,}"
    settings["versions"] = _versions()
    return settings | {"scope": result.scope, "criterion": result.choice.criterion}


@cache  # looking them up takes longer than a small comparison
def _versions() -> str:
    """List the releases that a result depends on."""
    from importlib import metadata

    found = [f"Python {platform.python_version()}"]
    for name in _PACKAGES:
        try:
            found.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            found.append(f"{name} (not installed)")
    return ", ".join(found)

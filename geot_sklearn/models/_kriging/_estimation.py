"""Finding the covariance with the greatest restricted likelihood."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from geot_sklearn._common._types import Floats
from geot_sklearn.models._kriging._covariance import Covariance
from geot_sklearn.models._kriging._likelihood import DriftFit, Likelihood
from geot_sklearn.models._kriging._observations import Observations


@dataclass(frozen=True)
class Settings:
    """What the user has fixed; None is to be estimated. Variances are in y's unit, squared."""

    smoothness: float
    anisotropy: tuple[float, float] | None
    length_scale: float | None
    partial_sill: float | None
    nugget: float | None


class CovarianceFit(NamedTuple):
    """A covariance, with the partial sill and the drift that go with it."""

    covariance: Covariance
    partial_sill: float
    drift: DriftFit
    n_parameters: int  # those that were searched for


class _Parameter(NamedTuple):
    """A parameter that is searched for as ``log(value + offset)``.

    An offset puts 0 within reach. Without it the search for a nugget of 0 creeps down the
    log scale for dozens of steps.
    """

    low: float
    high: float
    starts: tuple[float, ...]
    offset: float = 0.0

    def to_log(self, values: tuple[float, ...]) -> list[float]:
        """Put values on the scale of the search."""
        return [math.log(value + self.offset) for value in values]

    def from_log(self, logarithm: float) -> float:
        """Take a value off the scale of the search."""
        at_low = logarithm <= self.to_log((self.low,))[0]
        return self.low if at_low else math.exp(logarithm) - self.offset


_STRETCH = _Parameter(1 / 20, 20, (1.0,))

_REACH = 2.5  # of one search, on the log scale
_MOST_MOVES = 20  # enough to cross the widest bounds


def fit_covariance(likelihood: Likelihood, candidates: list[Settings]) -> CovarianceFit:
    """Estimate each candidate's free parameters, and return the fit with the least BIC."""
    observed, stages = likelihood.observations, likelihood.for_search()
    fits = [_Search(observed, settings).run(stages, likelihood) for settings in candidates]
    if not observed.unit:
        return fits[0]
    penalty = np.log(observed.n_rows)
    criteria = [
        fit.drift.deviance(fit.partial_sill / observed.unit**2) + penalty * fit.n_parameters
        for fit in fits
    ]
    return fits[int(np.argmin(criteria))]


class _Search:
    """Minimises the deviance over the free parameters, which are on a log scale.

    The partial sill is never among them. It is fixed, or follows from a fixed nugget, or
    has a closed form.
    """

    def __init__(self, observed: Observations, settings: Settings) -> None:
        self.observed, self.settings = observed, settings
        self.free: dict[str, _Parameter] = {}
        if settings.length_scale is None:
            self.free["length_scale"] = _length_scales(self.observed)
        self.free |= _nuggets(observed, settings)
        if settings.anisotropy is None:
            self.free["stretch"] = self.free["shear"] = _STRETCH

    def run(self, stages: list[Likelihood], final: Likelihood) -> CovarianceFit:
        """Search each stage from the last one's result, and fit the drift by ``final``."""
        free = self.free.values()
        starts = np.array(list(itertools.product(*(each.to_log(each.starts) for each in free))))
        best = starts[0]
        if self.free and self.observed.unit:
            best = min(starts, key=lambda values: self._deviance(values, stages[0]))
            for stage in stages:
                best = self._descend(best, stage)
        covariance = self._covariance(best)
        drift = final.fit_drift(covariance)
        return CovarianceFit(covariance, self._sill(covariance, drift), drift, len(self.free))

    def _descend(self, values: Floats, likelihood: Likelihood) -> Floats:
        """Return the minimum, searching within a box that moves along with the result.

        The deviance levels off at long length scales and large nuggets. An optimiser that
        may leap there finds no slope, and stays.
        """
        low, high = np.array(
            [each.to_log((each.low, each.high)) for each in self.free.values()]
        ).T
        for _ in range(_MOST_MOVES):
            start, box = values, np.clip([values - _REACH, values + _REACH], low, high)
            # The default step of the finite differences would magnify rounding errors.
            options = {"eps": 1e-5, "ftol": 1e-9, "gtol": 1e-6, "maxls": 10}
            values = minimize(
                self._deviance, start, (likelihood,), "L-BFGS-B", bounds=box.T, options=options
            ).x
            if np.abs(values - start).max() < 0.99 * _REACH:
                break
        return values

    def _deviance(self, values: Floats, likelihood: Likelihood) -> float:
        """Return the deviance for each degree of freedom."""
        covariance = self._covariance(values)
        drift = likelihood.fit_drift(covariance)
        sill = self._sill(covariance, drift) / self.observed.unit**2
        return drift.deviance(sill) / drift.freedom

    def _sill(self, covariance: Covariance, drift: DriftFit) -> float:
        if self.settings.partial_sill is not None:
            return self.settings.partial_sill
        if self.settings.nugget:
            return self.settings.nugget / covariance.nugget
        return self.observed.unit**2 * drift.squares / drift.freedom

    def _covariance(self, values: Floats) -> Covariance:
        settings, logs = self.settings, dict(zip(self.free, values.tolist(), strict=True))
        free = {name: self.free[name].from_log(value) for name, value in logs.items()}
        fixed_nugget = (settings.nugget or 0.0) / (settings.partial_sill or 1.0)
        covariance = Covariance(
            settings.smoothness,
            settings.length_scale or free["length_scale"],
            free.get("row_nugget", fixed_nugget),
            free.get("place_nugget", 0.0),
        )
        if settings.anisotropy is not None:
            ratio, angle = settings.anisotropy
            return replace(covariance, axis_ratio=ratio, angle=angle)
        # Unlike a ratio and an angle, these two vary smoothly through the isotropic case.
        ratio = float(np.exp(np.hypot(logs["stretch"], logs["shear"])))
        angle = float(np.degrees(np.arctan2(logs["shear"], logs["stretch"])) / 2 % 180)
        major = settings.length_scale or covariance.length_scale * ratio**0.5
        return replace(covariance, length_scale=major, axis_ratio=ratio, angle=angle)


def _length_scales(observed: Observations) -> _Parameter:
    """Return the length scales that the places can tell apart.

    Far below their spacing the field looks like a nugget, and far beyond their extent
    the variogram is a straight line whatever the length scale.
    """
    points = observed.points
    some = points[:: 1 + len(points) // 2_000]
    spacing = np.median(KDTree(points, balanced_tree=False).query(some, k=[2])[0])
    extent = 2 * np.linalg.norm(points, axis=1).max()
    return _Parameter(spacing / 2, 5 * extent, tuple(np.geomspace(spacing, extent, 5)[1:-1]))


def _nuggets(observed: Observations, settings: Settings) -> dict[str, _Parameter]:
    """Return the nuggets to search for, as multiples of the partial sill.

    If one of the two is fixed, however far from the data's variance, the bounds still let
    the other reach that variance.
    """
    variance = observed.unit**2 or 1.0
    if settings.nugget is not None:
        if settings.nugget == 0 or settings.partial_sill is not None:
            return {}
        ratio = settings.nugget / variance
        return {"row_nugget": _Parameter(1e-6 * ratio, 1e4 * max(ratio, 1), (ratio, 5 * ratio))}
    size = 1.0 if settings.partial_sill is None else max(1.0, variance / settings.partial_sill)
    nugget = _Parameter(0.0, 1e4 * size, (0.1 * size, size), offset=1e-3)
    if not observed.n_repeats:
        return {"row_nugget": nugget}
    # Rows that differ at one place prove that there is noise, and tell about how much.
    ratio = observed.within_variance / (settings.partial_sill or variance)
    starts = (ratio, 3 * ratio) if ratio > 0 else nugget.starts
    return {
        "row_nugget": _Parameter(1e-4 * starts[0], 1e4 * max(size, starts[0]), starts),
        "place_nugget": nugget._replace(starts=(0.1 * size,)),
    }

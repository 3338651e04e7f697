"""The likelihood of rho, with the coefficients and the variance concentrated out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.interpolate import KroghInterpolator
from scipy.optimize import minimize_scalar

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._lag import Process

_END = 1e-4  # how near rho may come to an end of its range without a warning
_MAX_STEPS = 12
_SETTLED = 2e-7  # a step this small leaves an error that is smaller still
_FEW_ROWS = 16  # rows, so few that the default neighbours are bound to be most of them


def most_likely_rho(squares: Callable[[float], float], process: Process, y: Floats) -> float:
    """Maximise the likelihood over the stable range, given the sum of squares at each rho."""
    if squares(0) <= 1e-26 * (y @ y):  # nothing is left to explain
        return 0.0

    def misfit(share: float) -> float:
        return float(len(y) / 2 * np.log(max(squares(share * process.upper), 1e-300)))

    def search(lower: float) -> float:
        def loss(share: float) -> float:
            return misfit(share) - process.log_determinant(share * process.upper)

        return process.upper * _minimum(loss, lower / process.upper, 1)

    share = _by_interpolation(misfit, process) if process.is_large else None
    # The range reaches at least this far, and its true end is slow to find.
    rho = search(-process.upper) if share is None else share * process.upper
    if rho < -0.9 * process.upper:
        rho = search(process.lower)
    end = process.lower if rho < -0.9 * process.upper else process.upper
    if rho / end < 1 - _END:
        return rho
    if rho < 0 and process.n_neighbors > len(y) / 2:
        # The mean of nearly all other rows is a constant less the row's own value.
        if len(y) > _FEW_ROWS:
            warn(
                "Nearly all rows are one another's neighbours, so rho cannot be estimated "
                "and is set to 0. Use fewer neighbors, a narrower band or more places."
            )
        return 0.0
    warn(
        f"rho = {rho:.6g} lies at the end of its stable range, {end:.6g}: the neighbours "
        "all but determine the target, so standard errors and effects mean little. "
        "Try more neighbors, or features that take up the trend."
    )
    return rho


def _minimum(loss: Callable[[float], float], lower: float, upper: float) -> float:
    return float(minimize_scalar(loss, bounds=(lower, upper), options={"xatol": 1e-8}).x)


def _by_interpolation(misfit: Callable[[float], float], process: Process) -> float | None:
    """Return the most likely rho as a share of its upper end, or None if that fails.

    A log-determinant takes a sparse factorisation, but is smooth in rho. So the likelihood
    is maximised with a curve through the exact values so far, and the next exact value is
    taken there. That needs about a third as many as Brent's search.
    """
    # log|A| / share² varies little, and the first term of its series gives it at 0.
    ratios = {0.0: -process.trace_of_square * process.upper**2 / 2}
    losses = {0.0: misfit(0.0)}
    for _ in range(_MAX_STEPS):
        best = min(losses, key=losses.__getitem__)
        nodes = sorted(ratios, key=lambda share: abs(share - best))[:4]
        curve = KroghInterpolator(
            np.sqrt(1 - np.array(nodes)), [ratios[each] for each in nodes]
        )
        share = _minimum(
            lambda share, curve=curve: (
                misfit(share) - share**2 * float(curve(np.sqrt(1 - share)))
            ),  # type: ignore[misc]
            max((each for each in losses if each < best), default=-1.0),
            min((each for each in losses if each > best), default=1.0),
        )
        share = min(share, 1 - (1 - best) / 50)  # the curve misses the plunge at the end
        if abs(share - best) < _SETTLED and len(nodes) > 2:
            return share
        if share in losses or not 1e-3 < abs(share) < 1 - _END:
            break
        log_determinant = process.log_determinant(share * process.upper)
        ratios[share], losses[share] = (
            log_determinant / share**2,
            misfit(share) - log_determinant,
        )
    return None


def rho_information(traces: Floats, size: int) -> float:
    """Return the determinant's part of rho's Fisher information, net of the variance."""
    return float(traces[1] + traces[2] - 2 * traces[0] ** 2 / size)

"""The likelihood of rho, with the coefficients and the variance concentrated out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._lag import Process

_END = 1e-4  # how near rho may come to an end of its range without a warning
_HANDFUL = 16  # rows, so few that the default neighbours are bound to be most of them


def most_likely_rho(squares: Callable[[float], float], process: Process, y: Floats) -> float:
    """Maximise the likelihood over the stable range, given the sum of squares at each rho."""
    if squares(0) <= 1e-26 * (y @ y):  # nothing is left to explain
        return 0.0

    def search(lower: float) -> float:
        def loss(share: float) -> float:
            rho = share * process.upper
            return len(y) / 2 * np.log(max(squares(rho), 1e-300)) - process.log_determinant(rho)

        bounds, options = (lower / process.upper, 1), {"xatol": 1e-8}
        return process.upper * float(minimize_scalar(loss, bounds=bounds, options=options).x)

    # The range reaches at least this far, and its true end is dear to find.
    rho = search(-process.upper)
    if rho < -0.9 * process.upper:
        rho = search(process.lower)
    end = process.lower if rho < -0.9 * process.upper else process.upper
    if rho / end < 1 - _END:
        return rho
    if rho < 0 and process.n_neighbors > len(y) / 2:
        # The mean of nearly all other rows is a constant less the row's own value.
        if len(y) > _HANDFUL:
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


def rho_information(traces: Floats, size: int) -> float:
    """Return what the determinant tells about rho, once the variance is estimated too."""
    return float(traces[1] + traces[2] - 2 * traces[0] ** 2 / size)

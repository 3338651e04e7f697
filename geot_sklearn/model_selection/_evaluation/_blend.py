"""The weights of the blend of models that has the least squared error."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats


def blend_weights(
    predictions: Floats, observed: Floats, weights: Floats | None = None
) -> Floats:
    """Return a weight for each column of ``predictions``; they are at least 0 and sum to 1."""
    from scipy.optimize import nnls  # slow to load, and most comparisons blend nothing

    residuals = predictions - observed[:, None]
    if weights is not None:
        residuals = residuals * np.sqrt(weights)[:, None]
    sizes = np.linalg.norm(residuals, axis=0)
    if not sizes.min():
        return (np.arange(len(sizes)) == sizes.argmin()).astype(float)
    # With weights that sum to 1, the blend's residuals are the blend of the residuals. The
    # least ||Rw||² + (Σw - 1)² over w ≥ 0 lies at a multiple of the weights that are sought.
    system = np.vstack([np.linalg.qr(residuals / sizes.min(), mode="r"), np.ones(len(sizes))])
    found = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0]
    return found / found.sum()

"""Simulated data."""

from __future__ import annotations

import numpy as np
from sklearn.utils import check_random_state

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn._common._types import Floats, Seed


def make_imbalanced_residuals(
    n_locations: int = 200, *, mu: float = 0.0, sigma: float = 2.0, random_state: Seed = None
) -> tuple[Floats, Floats, Floats]:
    """Simulate predictions that run high in the west and low in the east.

    This is the paper's synthetic study. Locations are uniform on [0, 100]² and
    observations are N(10, 3). Residuals are N(mu, sigma) left of x = 50 and
    N(-mu, sigma) right of it. Both sides are clipped at 0.

    Parameters
    ----------
    n_locations : int, default 200
    mu : float, default 0
        The imbalance between the two halves.
    sigma : float, default 2
        The standard deviation of the residuals within each half.
    random_state : int or RandomState, optional

    Returns
    -------
    y_true, y_pred : ndarray of shape (n_locations,)
    coords : ndarray of shape (n_locations, 2)

    Examples
    --------
    >>> from geot_sklearn import ot_error
    >>> from geot_sklearn.datasets import make_imbalanced_residuals
    >>> even = make_imbalanced_residuals(random_state=0)
    >>> split = make_imbalanced_residuals(mu=1.5, sigma=1, random_state=0)
    >>> ot_error(*split, penalty=0) > 3 * ot_error(*even, penalty=0)
    True
    """
    size = check_count(n_locations, "n_locations")
    mu, sigma = check_number(mu, "mu"), check_number(sigma, "sigma")
    rng = check_random_state(random_state)
    coords = rng.uniform(0, 100, (size, 2))
    observed = rng.normal(10, 3, size).clip(min=0)
    residuals = rng.normal(np.where(coords[:, 0] < 50, mu, -mu), sigma)
    return observed, (observed + residuals).clip(min=0), coords

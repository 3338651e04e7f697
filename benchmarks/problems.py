"""The inputs that several benchmarks share, and the dense peer."""

import numpy as np
from scipy.spatial.distance import cdist


def make_problem(size: int, kind: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return observed and predicted values and their points, with "noise" or "trend" errors."""
    rng = np.random.default_rng(0)
    xy, observed = rng.uniform(0, 100, (size, 2)), rng.uniform(20, 40, size)
    residuals = rng.normal(0.05, 2, size)
    if kind == "trend":
        residuals += 2 * np.sin(xy[:, 0] / 16) * np.cos(xy[:, 1] / 23)
    return observed, observed + residuals, xy


def with_dummy(cost: np.ndarray, penalty: float) -> np.ndarray:
    extended = np.full((len(cost) + 1,) * 2, penalty)
    extended[:-1, :-1] = cost
    return extended


def dense_solve(observed: np.ndarray, predicted: np.ndarray, extended: np.ndarray) -> float:
    """Solve the (n + 1)² problem with one call of POT, with no cap on its iterations."""
    import ot

    excess = predicted.sum() - observed.sum()
    supply, demand = np.append(predicted, max(-excess, 0)), np.append(observed, max(excess, 0))
    total = supply.sum()
    return total * ot.emd2(supply / total, demand / total, extended, numItermax=2**60)


def dense_error(observed: np.ndarray, predicted: np.ndarray, xy: np.ndarray) -> float:
    cost = cdist(xy, xy)
    return dense_solve(observed, predicted, with_dummy(cost, cost.max()))

"""The inputs that several benchmarks share, and the peers."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

KINDS, LAYOUTS = ("noise", "trend"), ("uniform", "clustered")


def make_points(size: int, layout: str, rng: np.random.Generator) -> np.ndarray:
    """Return points on [0, 100]²: "uniform", "clustered" about 12 centres, or a "grid"."""
    if layout == "grid":
        side = round(size**0.5)
        return np.column_stack(np.divmod(np.arange(size), side)) * (100 / side)
    if layout == "uniform":
        return rng.uniform(0, 100, (size, 2))
    centres = np.random.default_rng(1).uniform(0, 100, (12, 2))
    return centres[rng.integers(12, size=size)] + rng.normal(0, 4, (size, 2))


def make_values(
    xy: np.ndarray, kind: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return observed and predicted values, with "noise" or "trend" errors."""
    observed, residuals = rng.uniform(20, 40, len(xy)), rng.normal(0.05, 2, len(xy))
    if kind == "trend":
        residuals += 2 * np.sin(xy[:, 0] / 16) * np.cos(xy[:, 1] / 23)
    return observed, observed + residuals


def make_problem(
    size: int, kind: str, layout: str = "uniform", seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return observed and predicted values and their points."""
    rng = np.random.default_rng(seed)
    xy = make_points(size, layout, rng)
    return *make_values(xy, kind, rng), xy


def make_streets(n_nodes: int) -> tuple[sparse.coo_array, np.ndarray]:
    """Return a bent street grid and its nodes' points.

    A tenth of the blocks' sides are missing and a fifth are one-way. Only the nodes that
    can all reach each other are kept.
    """
    rng = np.random.default_rng(0)
    side = int(np.ceil((1.02 * n_nodes) ** 0.5))
    xy = make_points(side * side, "grid", rng) + rng.uniform(-30, 30, (side * side, 2)) / side
    nodes = np.arange(side * side).reshape(side, side)
    starts = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    ends = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    draw = rng.random(len(starts))
    forth, back = draw > 0.2, (draw > 0.1) & (draw < 0.9)
    starts, ends = np.append(starts[forth], ends[back]), np.append(ends[forth], starts[back])
    graph = sparse.csr_array(
        (np.linalg.norm(xy[starts] - xy[ends], axis=1), (starts, ends)),
        shape=(side * side,) * 2,
    )
    parts = sparse.csgraph.connected_components(graph, connection="strong")[1]
    kept = np.flatnonzero(parts == np.bincount(parts).argmax())
    return graph[kept][:, kept].tocoo(), xy[kept]


def residual_cost(
    observed: np.ndarray, predicted: np.ndarray, xy: np.ndarray, reach: float | None = None
) -> float:
    """Give POT the residuals alone; return the transport cost, or the local error."""
    import ot

    residuals = predicted - observed
    over, under, excess = residuals > 0, residuals < 0, residuals.sum()
    if excess < 0:
        residuals, over, under, excess = -residuals, under, over, -excess
    supply, demand = residuals[over], np.append(-residuals[under], excess)
    cost = np.zeros((len(supply), len(demand)))
    cost[:, :-1] = cdist(xy[over], xy[under])
    if reach is not None:
        np.minimum(cost, reach, out=cost)
    moved = ot.emd2(supply, demand, cost, numItermax=2**60)
    return moved if reach is None else moved + reach / 2 * excess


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

"""Answers that share no code with the package."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def linprog_error(observed, predicted, cost, penalty=0.0):
    """Solve partial OT as a plain linear program; None if it is infeasible."""
    observed, predicted, cost = (np.asarray(a, float) for a in (observed, predicted, cost))
    excess = predicted.sum() - observed.sum()
    if excess < 0:
        observed, predicted, cost = predicted, observed, cost.T
    n, m = cost.shape
    extended = np.column_stack([cost, np.broadcast_to(penalty, n)]).ravel()
    out = sparse.kron(sparse.eye(n), np.ones((1, m + 1)))
    into = sparse.kron(np.ones((1, n)), sparse.eye(m + 1))
    allowed = np.isfinite(extended)
    solved = linprog(
        extended[allowed],
        A_eq=sparse.vstack([out, into]).tocsc()[:, allowed],
        b_eq=np.concatenate([predicted, observed, [abs(excess)]]),
    )
    return solved.fun if solved.status == 0 else None


def haversine(first, second):
    """Great-circle distances in metres between two arrays of lon, lat."""
    lon1, lat1 = np.radians(np.asarray(first, float)).T[:, :, None]
    lon2, lat2 = np.radians(np.asarray(second, float)).T
    h = np.sin((lat2 - lat1) / 2) ** 2
    h = h + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(h.clip(max=1)))


def assert_marginals(result):
    """The plan and the unmatched mass account for both sides, location by location."""
    plan, unmatched = result.plan, result.unmatched
    n, m = plan.shape
    close = {"rtol": 0, "atol": 1e-12 * (result.observed.sum() + result.predicted.sum())}
    assert (plan.data >= 0).all()
    left, short = unmatched[:n].clip(min=0), -unmatched[-m:].clip(max=0)
    np.testing.assert_allclose(plan.sum(axis=1) + left, result.predicted, **close)
    np.testing.assert_allclose(plan.sum(axis=0) + short, result.observed, **close)


def linprog_local(residuals, cost, reach):
    """Maximise f @ residuals over f[i] - f[j] <= cost[i, j] and |f| <= reach / 2."""
    cost = np.asarray(cost, float)
    rows, columns = np.nonzero(np.isfinite(cost) & ~np.eye(len(cost), dtype=bool))
    unit = sparse.eye(len(cost), format="csr")
    solved = linprog(
        -np.asarray(residuals, float),
        A_ub=unit[rows] - unit[columns],
        b_ub=cost[rows, columns],
        bounds=(-reach / 2, reach / 2),
    )
    return -solved.fun


def kernel_square(residuals, costs, reach):
    """Return the square of the kernel error, from the whole matrix."""
    residuals = np.asarray(residuals, dtype=float)
    return (np.outer(residuals, residuals) * np.exp(-2 * np.asarray(costs) / reach)).sum()

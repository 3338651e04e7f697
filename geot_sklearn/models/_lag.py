"""Spatial weights between rows, held as weights between their places.

All rows at a place have the same neighbours, but for themselves. So W is never built:
its products, determinant and inverse follow from a matrix with one column a place,
and take time and memory that are linear in the rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigs, splu

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.models._probes import probes
from geot_sklearn.space._places import ByPlace

_DENSE = 200  # places; up to here, all eigenvalues are computed
_LARGE = 20_000  # places


@dataclass(frozen=True, eq=False)
class Lag:
    """The weight of each reference row for each query row; ``lag @ values`` applies them.

    Attributes
    ----------
    reference : ByPlace
    weights : sparse matrix
        For each group of query rows, the weight of a single row at each place.
    group : ndarray of int
        Each query row's row in ``weights``.
    own : ndarray
        For each group, the part of ``weights`` that falls on the row itself, and is
        taken off again.
    """

    reference: ByPlace
    weights: sparse.csr_array
    group: Indices
    own: Floats

    def __matmul__(self, values: Floats) -> Floats:
        return self.apply(values, values)

    def apply(self, values: Floats, query_values: Floats) -> Floats:
        """Return the lags of the reference ``values``, leaving out each query row's own."""
        lags = (self.between @ self.reference.mean(values))[self.group]
        if not self.own.any():
            return lags
        return lags - (self.own[self.group] * query_values.T).T

    @cached_property
    def between(self) -> sparse.csr_array:
        """The weight of each whole place."""
        return self.weights @ sparse.diags_array(self.reference.counts.astype(float))


class Process:
    """The matrix ``A = I - rho W`` of rows that are one another's neighbours.

    W maps values that are constant at each place to such values, by a small matrix. It
    multiplies a row's departure from the mean of its place by minus its ``own`` weight.
    """

    def __init__(self, lag: Lag) -> None:
        self.lag, self._counts, self._own = lag, lag.reference.counts, lag.own
        self._small = (lag.between - sparse.diags_array(lag.own)).tocsc()

    @cached_property
    def upper(self) -> float:
        """The upper end of the stable range: the inverse of the largest eigenvalue."""
        sums = self._small.sum(axis=1)
        if np.ptp(sums) < 1e-12 * sums.max():
            return 1 / float(sums.mean())
        try:
            return 1 / (self._eigenvalues("LR").max() or 1.0)
        except ArpackError:  # no eigenvalue exceeds the largest row sum
            return 1 / float(sums.max())

    @cached_property
    def lower(self) -> float:
        """The lower end of the stable range: the inverse of the least eigenvalue."""
        try:
            least = min(self._eigenvalues("SR").min(), -self._own.max())
        except ArpackError:  # no eigenvalue is larger in size than the largest
            return -self.upper
        return 1 / least if least * self.upper < -1e-9 else -self.upper

    @property
    def n_neighbors(self) -> float:
        """How many equal weights would be as concentrated as those of a typical row."""
        weights, counts = self.lag.weights, self._counts
        squares = weights**2 @ counts - self._own**2
        return float(counts @ self._small.sum(axis=1) ** 2 / (counts @ squares))

    @property
    def is_large(self) -> bool:
        """Whether factorising A takes far longer than all the rest of a fit."""
        return len(self._own) > _LARGE

    @property
    def trace_of_square(self) -> float:
        """The trace of WW."""
        return float((self._small * self._small.T).sum() + (self._counts - 1) @ self._own**2)

    def log_determinant(self, rho: float) -> float:
        """Return log|A|."""
        within = (self._counts - 1) @ np.log1p(rho * self._own)
        return float(np.log(np.abs(self._factors(rho).U.diagonal())).sum() + within)

    def solve(self, rho: float, values: Floats) -> Floats:
        """Return ``A⁻¹ values``."""
        place, means = self.lag.group, self.lag.reference.mean(values)
        within = (values - means[place]) / (1 + rho * self._own[place])
        return self._factors(rho).solve(means)[place] + within

    def traces(self, rho: float) -> Floats:
        """Return the traces of G, GG and G'G, where ``G = W A⁻¹``."""
        within = -self._own / (1 + rho * self._own)
        traces: Floats = np.array([within, within**2, within**2]) @ (self._counts - 1.0)
        factors, root = self._factors(rho), np.sqrt(self._counts)[:, None]
        for block in probes(len(root)):
            once = self._small @ factors.solve(block / root)
            twice = self._small @ factors.solve(once)
            once, twice = once * root, twice * root
            traces += [np.vdot(block, once), np.vdot(block, twice), np.vdot(once, once)]
        return traces

    def _factors(self, rho: float) -> Any:
        system = sparse.eye_array(len(self._own), format="csc") - rho * self._small
        # Most links run both ways and the diagonal is strong, which halves the fill.
        return splu(system, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})

    def _eigenvalues(self, which: str) -> Floats:
        """Return real parts of eigenvalues, among which is that at one end."""
        size = len(self._own)
        if not self._small.nnz:
            return np.zeros(1)
        if size <= _DENSE:
            return np.linalg.eigvals(self._small.toarray()).real
        start = np.random.default_rng(0).uniform(0.5, 1.5, size)
        return eigs(self._small, 1, which=which, v0=start, ncv=40, tol=1e-10)[0].real

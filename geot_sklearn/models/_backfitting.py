"""Fitting one local coefficient at a time to what the others leave over."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.models._bandwidth import BandwidthSearch
from geot_sklearn.models._local import LocalRegression
from geot_sklearn.models._probes import probes
from geot_sklearn.space._locations import Locations

_SETTLED = 5  # sweeps for which the bandwidths must stay the same before the search ends
_NO_WEIGHT = 1e-250


class Backfitting:
    """The terms of a multiscale GWR, starting from those of the best GWR.

    Each coefficient is ``Σ w x r / Σ w x²`` over its column x and the part r of the target
    that is left to it. Keeping those sums' terms lets it be evaluated at any place.
    """

    def __init__(self, local: LocalRegression) -> None:
        self._local, self._kernel = local, local.kernel
        self._columns = np.ascontiguousarray(local.design.T)
        self._squares = [self._kernel.total(local.weights * x**2) for x in self._columns]
        self._start = BandwidthSearch(local.aicc, local.kernel, len(self._columns)).quick()
        self.coefficients = local.fit(self._start).coefficients
        self.undetermined = np.zeros(self.coefficients.shape, dtype=bool)
        self.residuals = local.residuals(self.coefficients)
        self.history: list[list[float]] = []
        self._products = np.zeros_like(self.coefficients)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "untold" in state:  # its name in older pickles
            self.undetermined = vars(self).pop("untold")

    def run(self, given: list[float | None], tol: float, max_iter: int) -> bool:
        """Sweep until the terms settle, searching the bandwidths that are not ``given``."""
        local, place = self._local, self._kernel.of_row
        centred = local.y - np.average(local.y, weights=local.weights)
        noise = 1e-24 * (local.weights @ local.y**2)
        for _ in range(max_iter):
            recent = self.history[-_SETTLED - 1 :]
            settled = len(recent) > _SETTLED and recent.count(recent[-1]) == len(recent)
            # With nothing left to explain, a search would follow rounding errors.
            exact = local.weights @ self.residuals**2 <= noise
            bandwidths, before = [], self.coefficients.copy()
            for j, x in enumerate(self._columns):
                partial = self.residuals + x * self.coefficients[place, j]
                self._products[:, j] = self._kernel.total(local.weights * x * partial)
                last = recent[-1][j] if recent else None
                bandwidth = given[j] or (last if settled else None)
                if bandwidth is None:
                    bandwidth = (
                        (last or self._start) if exact else self._search(j, partial, last)
                    )
                self.coefficients[:, j], self.undetermined[:, j] = self._smooth(j, bandwidth)[
                    :2
                ]
                self.residuals = partial - x * self.coefficients[place, j]
                bandwidths.append(bandwidth)
            self.history.append(bandwidths)
            change = ((self.coefficients - before) ** 2 * np.transpose(self._squares)).sum()
            fitted = local.weights @ (centred - self.residuals) ** 2
            if change / local.size <= tol**2 * fitted + noise:
                return True
        return False

    def at(self, places: Locations, of_row: Indices, design: Floats) -> tuple[Floats, Any]:
        """Return the coefficients of new rows, and which no training row reaches.

        A row whose x² exceeds the weighted sum of all those nearby, as with a rare dummy,
        would magnify the local noise. It gets only that share of the local departure.
        """
        kernel, counted = self._kernel, self._local.weights > 0
        coefficients, undetermined = np.empty_like(design), np.empty(design.shape, dtype=bool)
        for j, bandwidth in enumerate(self.history[-1]):
            seen = kernel.total(counted * self._columns[j] ** 2)
            values = np.c_[self._products[:, j], self._squares[j], seen, kernel.counts]
            products, squares, seen, weight = kernel.sums(bandwidth, values, places)[of_row].T
            undetermined[:, j] = squares <= _NO_WEIGHT
            overall = self._products[:, j].sum() / self._squares[j].sum()
            departure = (products - overall * squares) / np.where(
                undetermined[:, j], np.inf, squares
            )
            asked = design[:, j] ** 2 * np.minimum(weight, 1)
            share = np.divide(seen, asked, out=np.ones(len(seen)), where=asked > seen)
            coefficients[:, j] = overall + share * departure
        return coefficients, undetermined

    def variances_and_traces(self, conversion: Floats) -> tuple[Floats, Floats]:
        """Return the variances of ``coefficients @ conversion``, and each term's trace.

        The coefficients are linear in the target, so repeating the sweeps on unit
        targets shows how each row moves them (Yu et al. 2020).
        """
        local, place = self._local, self._kernel.of_row
        root, columns = np.sqrt(local.weights)[:, None], self._columns[:, :, None]
        variances, traces = np.zeros(self.coefficients.shape), np.zeros(len(columns))
        for block in probes(len(place)):
            rest = np.divide(block, root, out=np.zeros_like(block), where=root > 0)
            moved = local.refit(self._start, rest).transpose(1, 0, 2).copy()
            for x, coefficient in zip(columns, moved, strict=True):
                rest -= x * coefficient[place]
            for bandwidths in self.history:
                for j, x in enumerate(columns):
                    rest += x * moved[j][place]
                    products = self._kernel.total(root**2 * x * rest)
                    moved[j] = self._ratios(j, bandwidths[j], products)[0]
                    rest -= x * moved[j][place]
            variances += (np.tensordot(conversion.T, moved, 1) ** 2).sum(axis=2).T
            traces += [
                np.vdot(block * root * x, moved[j][place]) for j, x in enumerate(columns)
            ]
        return variances, traces

    def _search(self, j: int, partial: Floats, last: float | None) -> float:
        def aicc(bandwidth: float) -> float:
            coefficients, _, trace = self._smooth(j, bandwidth)
            fitted = self._columns[j] * coefficients[self._kernel.of_row]
            return self._local.criterion(partial - fitted, trace)

        return BandwidthSearch(aicc, self._kernel, 1).quick(last)

    def _smooth(self, j: int, bandwidth: float) -> tuple[Floats, Any, float]:
        """Return a term's coefficients, where no row reaches, and its trace."""
        ratios, weight = self._ratios(j, bandwidth, self._products[:, [j]])
        return ratios[:, 0], np.isinf(weight), float((self._squares[j] / weight).sum())

    def _ratios(self, j: int, bandwidth: float, products: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients, and their denominators: inf where no row reaches."""
        squares = self._squares[j]
        sums = self._kernel.sums(bandwidth, np.column_stack([squares, products]))
        undetermined = sums[:, 0] <= _NO_WEIGHT
        weight = np.where(undetermined, np.inf, sums[:, 0])
        ratios = sums[:, 1:] / weight[:, None]
        if undetermined.any():
            ratios[undetermined] = products.sum(axis=0) / squares.sum()
        return ratios, weight

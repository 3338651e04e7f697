"""The result of a local transport solve."""

from __future__ import annotations

from geot_sklearn._common._types import Floats, Penalty
from geot_sklearn.metrics._options import check_penalty, is_constant
from geot_sklearn.metrics._result import Transport, frozen


class LocalTransport(Transport):
    """The cheapest way to move each error to an opposite one nearby, or to write it off.

    It is a `Transport` whose ``penalty``, half the `reach`, is paid on every unit that
    is written off. ``flows()`` lists the moves, all of which cost less than the reach.

    Examples
    --------
    >>> from geot_sklearn import local_ot_transport
    >>> stations = [[0, 0], [3, 0], [3, 4]]
    >>> result = local_ot_transport([10, 20, 100], [10, 110, 12], stations, reach=4.5)
    >>> result
    LocalTransport(error=356.5, misplaced=352, wrong_total=4.5, reach=4.5)
    >>> result.unmatched
    array([0., 2., 0.])
    >>> float(result.potential @ (result.predicted - result.observed))
    356.5
    """

    def __repr__(self) -> str:
        unit = f", unit={self.unit!r}" if self.unit else ""
        return (
            f"{type(self).__name__}(error={self.error:.6g}, misplaced={self.misplaced:.6g}, "
            f"wrong_total={self.wrong_total:.6g}, reach={self.reach:.6g}{unit})"
        )

    @property
    def reach(self) -> float:
        """The cost from which writing two opposite errors off is cheaper than a move."""
        return 2 * self._penalty

    @property
    def misplaced(self) -> float:
        """The part of the error that is mass in the wrong place, moved or written off."""
        return self._solution.misplaced / self._divisor

    @property
    def wrong_total(self) -> float:
        """The rest of the error: half the reach times the size of the `imbalance`."""
        return self._fine(self._penalty)

    @property
    def unmatched(self) -> Floats:
        """The mass written off at each location: positive if too much was predicted.

        It sums to `imbalance`.
        """
        return frozen(self._solution.unmatched)

    @property
    def potential(self) -> Floats:
        """The optimal dual f: what a unit more of predicted mass would cost at each location.

        It lies within half the reach of 0, and ``normalize`` does not divide it. Under
        a metric cost, the error is ``potential @ (predicted - observed)``.
        """
        return frozen(self._solution.potential)

    def error_at(self, penalty: Penalty) -> float:
        """Return the error with another price on the wrong total, at the same reach.

        Parameters
        ----------
        penalty : "max", "low" or float

        Returns
        -------
        float
            `misplaced` plus the penalty times the size of the `imbalance`.
        """
        penalty = check_penalty(penalty)
        if not is_constant(penalty):
            raise ValueError(
                "The local error has one price for all locations. Give one number as the "
                "penalty, or use ot_transport."
            )
        return self._error(penalty)

    def _error(self, penalty: str | float) -> float:
        return self.misplaced + self._fine(penalty)

    def _fines(self) -> Floats:
        return self._penalty * (self._solution.spare + self._solution.lacking)

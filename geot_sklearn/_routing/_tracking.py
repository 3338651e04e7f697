"""Telling which of its rows a meta-estimator has handed to one of its parts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geot_sklearn._common._types import Indices
from geot_sklearn._routing._matching import match_rows
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import column, without
from geot_sklearn.space._columns import NoLocationsError, n_rows


class UntracedRowsError(NoLocationsError):
    """Nothing proves which rows a part was given, so they get no locations."""


@dataclass(eq=False)
class Call:
    """One call of a method of a meta-estimator, as the proxies of its parts see it.

    Attributes
    ----------
    rows, X, y
        The rows of the call, and the arguments that the meta-estimator got.
    fitting : bool
    folds : list of ndarray
        The training and test rows that its ``cv`` has made.
    seen : tuple or None
        The last X that a part was fitted on, and which rows those were.
    proofs : list of bool
        For each time that a part was called, whether its rows were proved or assumed.
    finished : bool
        A proxy that still holds a finished call was hidden from the next one.
    """

    rows: RowLocations
    X: Any = None
    y: Any = None
    fitting: bool = False
    folds: list[Indices] = field(default_factory=list)
    seen: tuple[Any, Indices] | None = None
    proofs: list[bool] = field(default_factory=list)
    finished: bool = False


@dataclass(frozen=True)
class RowTracker:
    """For a meta-estimator that is known to hand on all its rows, in their order."""

    owner: str

    def strip(self, X: Any) -> Any:
        """Return X as the part should see it."""
        return X

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Return the rows that the part was given, or refuse."""
        if n_rows(X) != len(call.rows):
            raise self.refusal()
        return call.rows

    def refusal(self) -> UntracedRowsError:
        """Return the error for rows that cannot be traced."""
        return UntracedRowsError(
            f"{self.owner} passes on rows that cannot be traced to their locations: it "
            "reorders, resamples or alters them, and their values repeat or are new. Keep "
            "the coordinates as columns of X that it does not change, and name them in the "
            "coords of the model, splitter or scorer within it; or use a setting that keeps "
            "all rows or all columns."
        )


@dataclass(frozen=True)
class NumberTracker(RowTracker):
    """For one that picks rows to fit, and never reads X: a column holds the row numbers."""

    position: int = -1

    def strip(self, X: Any) -> Any:
        """Remove the column of numbers."""
        return without(X, [self.position])

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Read the numbers."""
        numbers = column(X, self.position).astype(np.float64)
        if not ((numbers % 1 == 0) & (numbers >= 0) & (numbers < len(call.rows))).all():
            raise self.refusal()
        return call.rows.take(numbers.astype(np.intp))


@dataclass(frozen=True)
class ValueTracker(RowTracker):
    """For any other meta-estimator, whose X must stay as it is: see `match_rows`.

    Attributes
    ----------
    keeps_columns : bool
        Whether a part's columns can be compared with the meta-estimator's.
    trusted : bool
        Whether it is scikit-learn's, which never gives one row another's target.
    """

    keeps_columns: bool = True
    trusted: bool = False

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Recognise the rows. To predict, assume their order and have the caller test it."""
        rows = match_rows(call, X, y, keeps_columns=self.keeps_columns, trusted=self.trusted)
        call.proofs.append(rows is not None)
        if rows is not None:
            if y is not None:
                call.seen = X, rows
            return call.rows.take(rows)
        if not call.fitting or (self.trusted and y is None and not call.folds):
            return super().follow(call, X, y)
        raise self.refusal()

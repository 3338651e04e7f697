"""Telling which of its rows a meta-estimator has handed to one of its parts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._types import Indices
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import column, width, without, without_shapes
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._geometry import geometry_columns


class LostRows(ValueError):
    """The rows cannot be told apart, so they cannot be given their locations."""


@dataclass(eq=False)
class Call:
    """One call of a meta-estimator: its rows, its arguments, and the folds that it made.

    A stand-in that still holds a call when it is ``over`` was hidden from the next one.
    """

    atlas: RowLocations
    X: Any = None
    y: Any = None
    folds: list[Indices] = field(default_factory=list)
    over: bool = False


@dataclass(frozen=True)
class Trail:
    """For a meta-estimator that hands on all its rows, in their order."""

    owner: str

    def strip(self, X: Any) -> Any:
        """Return X as the part should see it."""
        return X

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Return the atlas of the rows that the part was given."""
        if n_rows(X) != len(call.atlas):
            raise self.lost()
        return call.atlas

    def lost(self) -> LostRows:
        """Return the refusal."""
        return LostRows(
            f"{self.owner} passes on rows that cannot be traced to their locations: it "
            "resamples or alters them, and their values repeat or are new. Keep the "
            "coordinates as columns of X, and name them in the coords of the model, "
            "splitter or scorer within it; or use a setting that keeps all rows or all columns."
        )


@dataclass(frozen=True)
class Numbers(Trail):
    """For one that picks rows and never reads them: a column of X holds their numbers."""

    position: int = -1

    def strip(self, X: Any) -> Any:
        """Take the numbers out."""
        return without(X, [self.position])

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Read the numbers."""
        numbers = column(X, self.position).astype(np.float64)
        if not ((numbers % 1 == 0) & (numbers >= 0) & (numbers < len(call.atlas))).all():
            raise self.lost()
        return call.atlas.take(numbers.astype(np.intp))


@dataclass(frozen=True)
class Values(Trail):
    """For any other, whose X must stay as it is: rows are recognised by their values.

    They are a known fold, or each is like rows of one place only. Anything less is refused.
    """

    keeps_columns: bool = True

    def follow(self, call: Call, X: Any, y: Any) -> RowLocations:
        """Recognise the rows."""
        atlas = call.atlas
        places = np.arange(len(atlas))
        if atlas.locations is not None:
            places = atlas.locations.distinct()[1]
        for known, asked in self._evidence(call, X, y):
            if np.array_equal(known, asked):
                return atlas
            matches = [rows for rows in call.folds if np.array_equal(known[rows], asked)]
            if matches and all(np.array_equal(places[matches[0]], places[m]) for m in matches):
                return atlas.take(matches[0])
            if (rows := _look_up(known, asked, places)) is not None:
                return atlas.take(rows)
        if y is None and not call.folds:  # a prediction follows the order of its rows
            return super().follow(call, X, y)
        raise self.lost()

    def _evidence(self, call: Call, X: Any, y: Any) -> Iterator[tuple[Any, Any]]:
        """Yield a digest of each row of the call and of the part, the most telling first."""
        features, targets = [], []
        if self.keeps_columns and _comparable(call.X) and _comparable(X):
            both = geometry_columns(call.X) and geometry_columns(X)
            known, asked = (call.X, X) if both else map(without_shapes, (call.X, X))
            if width(known) == width(asked) != 0:
                features.append((_digest(known), _digest(asked)))
        if y is not None and call.y is not None:
            known, asked = (np.asarray(each).reshape(n_rows(each), -1) for each in (call.y, y))
            outputs = [known] if asked.shape[1] == known.shape[1] else list(known.T)
            targets += [(_digest(output), _digest(asked)) for output in outputs]
        yield from ((a + 3 * c, b + 3 * d) for a, b in features for c, d in targets)
        yield from features + targets


def _comparable(X: Any) -> bool:
    return X is not None and not sparse.issparse(X) and width(X) is not None


def _digest(values: Any) -> Any:
    """Hash each row, in float32, to which some estimators round their input."""
    columns = {}
    for position, (_, cells) in enumerate(pd.DataFrame(as_pandas(values)).items()):
        try:
            with np.errstate(over="ignore"):
                columns[position] = np.asarray(cells, dtype=np.float32)
        except (TypeError, ValueError):
            columns[position] = np.array([str(cell) for cell in cells], dtype=object)
    return pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy()


def _look_up(known: Any, asked: Any, places: Indices) -> Indices | None:
    keys, first, key = np.unique(known, return_index=True, return_inverse=True)
    found = pd.Index(keys).get_indexer(asked)
    shared = key[places != places[first][key]]
    return None if (found < 0).any() or np.isin(found, shared).any() else first[found]

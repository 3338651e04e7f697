"""Recognising rows by their values, after a meta-estimator has done anything to them.

A match needs one witness that cannot be mistaken, or two independent ones. Unchanged
features are such a witness. Targets and labels are not, since a capped target or a new
index can equal that of another row; the features must then bear them out.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._routing._tables import (
    all_among,
    as_numbers,
    hashed,
    take,
    width,
    without_shapes,
)
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import is_default, labels_of

if TYPE_CHECKING:
    from geot_sklearn._routing._tracking import Call

_FEWEST = 8  # distinct values, below which two columns may have one order by chance


class _Hashes(NamedTuple):
    """A hash of each row that the meta-estimator got, and of each that its part got."""

    known: Any
    asked: Any


def match_rows(
    call: Call, X: Any, y: Any, *, keeps_columns: bool, trusted: bool
) -> Indices | None:
    """Return which rows of the call X and y are, or None if nothing proves it."""
    features = _feature_hashes(call.X, X) if keeps_columns else None
    unchanged = features is not None and all_among(features.asked, features.known)
    for rows in _proposals(call, X, y, features, trusted):
        if rows is None:
            continue
        if features and unchanged and not np.array_equal(features.known[rows], features.asked):
            continue
        return rows
    return None


def _proposals(
    call: Call, X: Any, y: Any, features: _Hashes | None, trusted: bool
) -> Iterator[Indices | None]:
    """Yield the rows that each kind of evidence gives, the strongest first."""
    places, targets = call.rows.place_numbers, _target_hashes(call.y, y)
    # In a prediction the order can be tested, so rows that look alike prove nothing.
    whole = [np.arange(len(places)), *call.folds] if call.fitting else []
    if features is not None:
        for target in targets:
            both = _Hashes(features.known + 3 * target.known, features.asked + 3 * target.asked)
            yield _one_of(whole, both, places)
            yield _look_up(both, places)
        yield _one_of(whole, features, places)
        rows = _look_up(features, places)
        if rows is not None and (trusted or _repeats_are_copies(rows, y, len(places))):
            yield rows
    for target in targets:
        rows = _one_of(whole, target, places)
        telling = trusted or not _is_sorted_with_ties(target.known)
        if rows is not None and (telling or _derives_from(take(call.X, rows), X)):
            yield rows
        rows = _look_up(target, places)
        if rows is not None and (trusted or _derives_from(take(call.X, rows), X)):
            yield rows
    if (rows := _by_label(call.X, X)) is not None:
        same = features is not None and np.array_equal(features.known[rows], features.asked)
        if same or _derives_from(take(call.X, rows), X):
            yield rows
    if call.seen is not None and y is None and not trusted:
        fitted_on, fitted_rows = call.seen
        if (again := _feature_hashes(fitted_on, X)) is not None:
            rows = _one_of([np.arange(len(fitted_rows))], again, places[fitted_rows])
            rows = _look_up(again, places[fitted_rows]) if rows is None else rows
            yield None if rows is None else fitted_rows[rows]
    if _has_the_same_ranks(call.X, X, places):
        yield np.arange(len(places))


def _feature_hashes(known: Any, asked: Any) -> _Hashes | None:
    if not (_is_dense_table(known) and _is_dense_table(asked)):
        return None
    if not (geometry_columns(known) and geometry_columns(asked)):
        known, asked = without_shapes(known), without_shapes(asked)
    return _Hashes(hashed(known), hashed(asked)) if width(known) == width(asked) != 0 else None


def _target_hashes(known: Any, asked: Any) -> list[_Hashes]:
    """Compare whole targets, or else one output of the part with each of the call."""
    if known is None or asked is None:
        return []
    known, asked = (np.asarray(each).reshape(n_rows(each), -1) for each in (known, asked))
    outputs = [known] if asked.shape[1] == known.shape[1] else list(known.T)
    return [_Hashes(hashed(output), hashed(asked)) for output in outputs]


def _one_of(choices: list[Indices], hashes: _Hashes, places: Indices) -> Indices | None:
    """Return the choice of rows that has just these values, unless another one has too."""
    found = [rows for rows in choices if np.array_equal(hashes.known[rows], hashes.asked)]
    if found and all(np.array_equal(places[found[0]], places[rows]) for rows in found):
        return found[0]
    return None


def _look_up(hashes: _Hashes, places: Indices) -> Indices | None:
    """Find each row by its hash, unless one is unknown or belongs to several places."""
    keys, first, key = np.unique(hashes.known, return_index=True, return_inverse=True)
    found = pd.Index(keys).get_indexer(hashes.asked)
    shared = key[places != places[first][key]]
    return None if (found < 0).any() or np.isin(found, shared).any() else first[found]


def _by_label(known: Any, asked: Any) -> Indices | None:
    """Find rows by their labels, unless those may have been made anew or copied over."""
    known, asked = labels_of(known), labels_of(asked)
    if known is None or asked is None or not known.is_unique:
        return None
    if is_default(asked) or asked.equals(known):
        return None
    rows = known.get_indexer(asked)
    return None if (rows < 0).any() else rows


def _repeats_are_copies(rows: Indices, y: Any, size: int) -> bool:
    """Tell resampled rows from different ones that clipping or rounding has made equal."""
    if y is None:
        return len(rows) != size or len(np.unique(rows)) == size
    pairs = np.column_stack([rows.astype(np.uint64), hashed(np.asarray(y))])
    return len(np.unique(pairs, axis=0)) == len(np.unique(rows))


def _is_sorted_with_ties(hashes: Any) -> bool:
    """Tell whether equal targets stand together, so that sorting by them would not show."""
    runs = 1 + np.count_nonzero(hashes[1:] != hashes[:-1])
    return bool(runs < len(hashes) and runs == len(np.unique(hashes)))


def _derives_from(known: Any, asked: Any) -> bool:
    """Tell whether a column of ``asked`` is, row by row, a function of those of ``known``.

    That is an increasing function of one column, as from a scaler, or a linear function
    of all, as from PCA. One row out of place breaks either.
    """
    known, asked = _numeric_columns(known), _numeric_columns(asked)
    asked = asked[:, [len(np.unique(values)) >= _FEWEST for values in asked.T]]
    if not (known.size and asked.size):
        return False
    for values in known.T:
        order = np.argsort(values)
        steps, tied = np.diff(asked[order], axis=0), np.diff(values[order]) == 0
        if ((steps >= 0).all(axis=0) & (steps[tied] == 0).all(axis=0)).any():
            return True
    if len(np.unique(known, axis=0)) < known.shape[1] + _FEWEST:
        return False
    known, asked = known - known.mean(axis=0), asked - asked.mean(axis=0)
    known = known / np.where(known.any(axis=0), known.std(axis=0), 1.0)
    misfit = np.abs(known @ np.linalg.lstsq(known, asked)[0] - asked).max(axis=0)
    return bool((misfit < 1e-5 * asked.std(axis=0)).any())


def _has_the_same_ranks(known: Any, asked: Any, places: Indices) -> bool:
    """Tell whether each column has only been rescaled, and the ranks tell the places apart."""
    if n_rows(asked) != len(places) or len(places) < _FEWEST:
        return False
    known, asked = _numeric_columns(known), _numeric_columns(asked)
    if not known.size or known.shape != asked.shape:
        return False
    ranks = _Hashes(*(hashed(rankdata(each, "dense", axis=0)) for each in (known, asked)))
    return np.array_equal(*ranks) and _look_up(ranks, places) is not None


def _numeric_columns(X: Any) -> Floats:
    """Return the columns that hold only finite numbers; of a sparse matrix, the first ones."""
    if X is None or width(X) is None:
        return np.empty((0, 0))
    X = X.tocsr()[:, :64].toarray() if sparse.issparse(X) else without_shapes(X)
    columns = [as_numbers(cells) for _, cells in pd.DataFrame(as_pandas(X)).items()]
    finite = [values for values in columns if np.isfinite(values).all()]
    return np.column_stack(finite) if finite else np.empty((n_rows(X), 0))


def _is_dense_table(X: Any) -> bool:
    return X is not None and not sparse.issparse(X) and width(X) is not None

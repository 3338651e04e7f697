"""Folds that each hold a fair part of every class, or of the target's range."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector, preview
from geot_sklearn._common._types import Column, Floats, Indices, Values
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._balance import assign_blocks
from geot_sklearn.space._columns import first_labels, n_rows, select_columns
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import align

Stratify: TypeAlias = bool | Column | Values | None

_N_BINS = 5
_MAX_CLASSES = 20  # more distinct numbers than this are amounts
_TOO_FEW = 1 / 4  # of its fair share of a class; a test set with less is warned of


class Strata(NamedTuple):
    """Each row's class or quintile, numbered from 0, and the names of the classes."""

    codes: Indices
    classes: Any = None  # None for quintiles
    of_feature: bool = False


def check_stratify(stratify: Any) -> None:
    """Refuse anything but a switch, one column of X, or one value for each row."""
    is_key = isinstance(stratify, np.bool_ | str | numbers.Integral | None)
    if not is_key and np.ndim(stratify) == 0:
        raise ValueError(
            "stratify must be True, to balance on y; one column of X, by name or position; "
            "or an array with a value for each row."
        )


def strata_of(stratify: Stratify, X: Any, y: Any) -> Strata | None:
    """Return each row's class, or its quintile of an amount; None for ``stratify=False``."""
    if stratify is None or (isinstance(stratify, bool | np.bool_) and not stratify):
        return None
    name, table = _values_to_balance(stratify, X, y)
    if table.shape[1] != 1:
        raise ValueError(f"{name} has {table.shape[1]} columns; stratify on one instead.")
    values = table.iloc[:, 0].infer_objects()
    if values.isna().any():
        raise ValueError(
            f"{name} has no value to stratify on at row {values.isna().argmax()}. "
            "Drop or fill such rows first."
        )
    max_classes = min(_MAX_CLASSES, len(values) // 5)
    if values.dtype.kind not in "iuf" or values.nunique() <= max_classes:
        codes, classes = pd.factorize(values.to_numpy(), sort=True)
        return Strata(codes, classes, of_feature=name not in ("y", "stratify"))
    amounts = as_vector(values, name)
    edges = np.quantile(amounts, np.arange(1, _N_BINS) / _N_BINS, method="lower")
    return Strata(pd.factorize(np.searchsorted(edges, amounts), sort=True)[0])


def _values_to_balance(stratify: Stratify, X: Any, y: Any) -> tuple[str, pd.DataFrame]:
    """Return what messages call the values that ``stratify`` gives, and those values."""
    if isinstance(stratify, bool | np.bool_):
        if y is None:
            raise ValueError("stratify=True needs y. Pass it, or name a column of X.")
        return "y", pd.DataFrame(as_pandas(y))
    if isinstance(stratify, str | numbers.Integral):
        return f"The column {stratify!r}", select_columns(X, stratify, "stratify")
    table = pd.DataFrame(as_pandas(align(stratify, first_labels(X, y), "stratify")))
    if len(table) != n_rows(X):
        raise ValueError(
            f"stratify has {len(table)} values, but X has {n_rows(X)} rows. Give one value "
            "for each row. Inside a search, use stratify=True or name a column of X."
        )
    return "stratify", table


def warn_of_scarce_classes(strata: Strata | None, test_sets: Sequence[Indices]) -> None:
    """Warn if whole blocks leave a test set with none, or very little, of a class."""
    if strata is None or strata.classes is None:
        return
    totals = np.bincount(strata.codes)
    counts = np.array(
        [np.bincount(strata.codes[test], None, len(totals)) for test in test_sets]
    )
    fair = np.outer(counts.sum(axis=1), totals / totals.sum())
    # A test set needs every class of the target, but can do without a feature's rare one.
    needed = fair >= (3 if strata.of_feature else 0)
    scarce = np.flatnonzero((needed & (counts < _TOO_FEW * fair)).any(axis=0))
    if not len(scarce):
        return
    first = scarce[0]
    message = (
        f"stratify could not share out the class {preview(strata.classes[scarce[:1]])}: the "
        f"test rows hold {preview(counts[:, first], 10)} of its {totals[first]} rows, "
        "because blocks and regions stay whole."
    )
    if len(scarce) > 1:
        message += f" The same goes for {preview(strata.classes[scarce[1:]])}."
    warn(f"{message} Scores on such folds are unreliable. Use smaller blocks or fewer folds.")


def shares_of(blocks: Indices, strata: Strata | None) -> Floats:
    """Return each block's share of all rows, and then of each stratum."""
    sizes = np.bincount(blocks)[:, None]
    if strata is None:
        return sizes / len(blocks)
    n_strata = strata.codes.max() + 1
    counts = np.bincount(blocks * n_strata + strata.codes, minlength=len(sizes) * n_strata)
    counts = counts.reshape(-1, n_strata)
    return np.hstack([sizes / len(blocks), counts / counts.sum(axis=0)])


def assign_folds(
    blocks: Indices, strata: Strata | None, n_folds: int, rng: np.random.RandomState
) -> Indices:
    """Give each row the fold of its block, so that the folds share every stratum evenly.

    The sum of the folds' squared shares is lowered greedily, and then by swapping blocks.
    """
    if strata is None:
        return assign_blocks(np.bincount(blocks), n_folds, rng)[blocks]
    shares = shares_of(blocks, strata)
    order = np.argsort(-shares.max(axis=1) * rng.lognormal(0, 1, len(shares)))
    folds, loads = np.empty(len(shares), dtype=np.intp), np.zeros((n_folds, shares.shape[1]))
    for block in order:
        folds[block] = (loads @ shares[block]).argmin()
        loads[folds[block]] += shares[block]
    for _ in range(20 * n_folds):
        if not _swap_blocks(shares, folds, loads):
            break
    labels = folds[blocks]
    warn_of_scarce_classes(strata, [np.flatnonzero(labels == fold) for fold in range(n_folds)])
    return labels


def _swap_blocks(shares: Floats, folds: Indices, loads: Floats) -> bool:
    """Move or swap a block between an uneven fold and another, if that helps."""
    ranked = np.argsort(-((loads - 1 / len(loads)) ** 2).sum(axis=1), kind="stable")
    for rank, one in enumerate(ranked[:3]):
        for other in ranked[rank + 1 :]:
            given, taken = (np.flatnonzero(folds == fold)[:100] for fold in (one, other))
            # The last row of each side stands for no block.
            out, back = (np.pad(shares[side], ((0, 1), (0, 0))) for side in (given, taken))
            gap = loads[one] - loads[other]
            gain = (out @ gap - (out**2).sum(axis=1))[:, None] + 2 * out @ back.T
            gain -= back @ gap + (back**2).sum(axis=1)
            if gain.max() > 1e-12:
                i, j = divmod(gain.argmax(), len(back))
                folds[given[i : i + 1]], folds[taken[j : j + 1]] = other, one
                loads[one] -= out[i] - back[j]
                loads[other] += out[i] - back[j]
                return True
    return False

"""Folds that each hold a fair part of every class, or of the target's range."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Column, Floats, Indices
from geot_sklearn.model_selection._splitters._balance import deal
from geot_sklearn.space._columns import names_columns, select_columns
from geot_sklearn.space._containers import as_pandas

_BINS = 5
_CLASSES = 20  # more distinct numbers than this are amounts


def check_stratify(stratify: bool | Column) -> None:
    """Refuse anything but a switch or one column."""
    if not isinstance(stratify, bool | np.bool_) and (
        np.ndim(stratify) or not names_columns(stratify)
    ):
        raise ValueError(
            "stratify must be True, to balance on y, or one column of X, by name or position."
        )


def strata_of(stratify: bool | Column, X: Any, y: Any) -> Indices | None:
    """Return each row's class, or its fifth of the range; None for ``stratify=False``."""
    if not isinstance(stratify, bool | np.bool_):
        name, table = f"The column {stratify!r}", select_columns(X, stratify, "stratify")
    elif not stratify:
        return None
    elif y is None:
        raise ValueError("stratify=True needs y. Pass it, or name a column of X.")
    else:
        name, table = "y", pd.DataFrame(as_pandas(y))
    if table.shape[1] != 1:
        raise ValueError(
            f"y has {table.shape[1]} columns; stratify on one column of X instead."
        )
    values = table.iloc[:, 0].infer_objects()
    if values.isna().any():
        raise ValueError(
            f"{name} has no value to stratify on at row {values.isna().argmax()}. "
            "Drop or fill such rows first."
        )
    if values.dtype.kind not in "iuf" or values.nunique() <= min(_CLASSES, len(values) // 5):
        return pd.factorize(values.to_numpy(), sort=True)[0]
    numbers = as_vector(values, name)
    edges = np.quantile(numbers, np.arange(1, _BINS) / _BINS, method="lower")
    return pd.factorize(np.searchsorted(edges, numbers), sort=True)[0]


def shares_of(blocks: Indices, strata: Indices | None) -> Floats:
    """Return each block's share of all rows, and then of each stratum."""
    sizes = np.bincount(blocks)[:, None]
    if strata is None:
        return sizes / len(blocks)
    width = strata.max() + 1
    counts = np.bincount(blocks * width + strata, minlength=len(sizes) * width).reshape(
        -1, width
    )
    return np.hstack([sizes / len(blocks), counts / counts.sum(axis=0)])


def deal_strata(
    blocks: Indices, strata: Indices | None, n_folds: int, rng: np.random.RandomState
) -> Indices:
    """Give each row the fold of its block, so that the folds share every stratum evenly.

    It lowers the sum of the folds' squared shares: block by block, and then by trades.
    """
    if strata is None:
        return deal(np.bincount(blocks), n_folds, rng)[blocks]
    shares = shares_of(blocks, strata)
    order = np.argsort(-shares.max(axis=1) * rng.lognormal(0, 1, len(shares)))
    folds, loads = np.empty(len(shares), dtype=np.intp), np.zeros((n_folds, shares.shape[1]))
    for block in order:
        folds[block] = (loads @ shares[block]).argmin()
        loads[folds[block]] += shares[block]
    for _ in range(20 * n_folds):
        if not _trade(shares, folds, loads):
            break
    return folds[blocks]


def _trade(shares: Floats, folds: Indices, loads: Floats) -> bool:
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

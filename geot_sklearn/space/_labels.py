"""Matching rows by label, so that their order never matters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._containers import is_a, take_rows


def labels_of(values: Any) -> pd.Index | None:
    """Return the row labels of a pandas or xarray object, and None if there are none."""
    if is_a(values, "xarray", "DataArray", "Dataset"):
        return values.indexes.get(next(iter(values.dims), None))
    return values.index if isinstance(values, pd.Series | pd.DataFrame) else None


def is_default(labels: pd.Index) -> bool:
    """Tell whether the labels only count the rows."""
    return bool(labels.equals(pd.RangeIndex(len(labels))))


def label_keys(labels: Any) -> pd.Index:
    """Convert labels to text, so that 7, 7.0 and "7" are equal, but "007" is not."""
    codes, distinct = pd.factorize(pd.Index(labels), use_na_sentinel=False)
    keys = np.array([_key(label) for label in distinct], dtype=object)
    return pd.Index(keys[codes], dtype=object)


def _key(label: Any) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, bytes):  # as netCDF files hold names
        return label.decode(errors="replace")
    if isinstance(label, tuple):
        return str(tuple(map(_key, label)))
    return str(label)


def find_labels(wanted: Any, known: Any, name: str) -> Indices:
    """Return the position in ``known`` of each ``wanted`` label.

    ``name`` says in messages what ``known`` labels.
    """
    wanted, known = pd.Index(wanted), pd.Index(known)
    if getattr(wanted, "tz", None) and getattr(known, "tz", None):
        wanted = wanted.tz_convert(known.tz)
    if wanted.equals(known) and known.is_unique:
        return np.arange(len(known))
    keys = label_keys(known)
    if not keys.is_unique:
        raise ValueError(
            f"{name} repeats the labels {preview(known[keys.duplicated()].unique())}, "
            "so its rows cannot be matched. Give each location one label."
        )
    positions = keys.get_indexer(label_keys(wanted))
    if (positions < 0).any():
        raise ValueError(
            f"{name} has no entry for {preview(wanted[positions < 0].unique())}; its "
            f"labels are {preview(known)}. Use the same labels throughout, or pass "
            "plain arrays to match by position."
        )
    return np.asarray(positions, dtype=np.intp)


def in_row_order(values: Any, labels: pd.Index | None, name: str) -> Any:
    """Reorder a per-row argument, such as weights or groups, that has the rows' labels.

    Values with other labels, or with none, are taken by position, as in scikit-learn.
    """
    own = labels_of(values)
    if labels is None or own is None or len(own) != len(labels) or own.equals(labels):
        return values
    shared = label_keys(labels).isin(label_keys(own))
    if shared.all():
        return align(values, labels, name, exact=True)
    if shared.any():
        warn(
            f"{name} has the labels {preview(own)} where the rows have {preview(labels)}, "
            "so it is matched by position. If that is meant, give an array."
        )
    return values


def align(values: Any, labels: pd.Index | None, name: str, *, exact: bool = False) -> Any:
    """Put the rows of a labelled object in the order of ``labels``.

    Anything unlabelled is returned as it is. Rows beyond ``labels`` are left out,
    or refused if ``exact``.
    """
    own = labels_of(values)
    if labels is None or own is None or own.equals(labels):
        return values
    if exact and len(own) != len(labels):
        raise ValueError(
            f"{name} has {len(own)} rows where {len(labels)} are expected; "
            "give one per location."
        )
    positions = find_labels(labels, own, name)
    if exact and len(np.unique(positions)) != len(own):
        unused = own.delete(np.unique(positions))
        raise ValueError(
            f"{name} has the labels {preview(unused)}, which the other values lack. "
            "Use the same labels throughout."
        )
    return take_rows(values, positions)

"""A model's state in plain arrays, for skops, which cannot store a pandas Index."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn.space._containers import is_a


class Packed(NamedTuple):
    """The parts from which `unpack` builds an object again."""

    kind: str
    parts: tuple[Any, ...]


def pack(value: Any) -> Any:
    """Take an Index or a libpysal Graph apart; return anything else as it is."""
    if is_a(value, "libpysal.graph", "Graph"):
        pairs = value.adjacency
        return Packed("graph", (pack(pairs.index), pairs.to_numpy(), value.transformation))
    if isinstance(value, pd.RangeIndex):
        return Packed("range", (value.start, value.stop, value.step, value.name))
    if isinstance(value, pd.MultiIndex):
        levels, codes = [pack(each) for each in value.levels], list(map(np.array, value.codes))
        return Packed("levels", (levels, codes, list(value.names)))
    if isinstance(value, pd.CategoricalIndex):
        categories = pack(value.categories)
        return Packed("categories", (value.codes, categories, value.ordered, value.name))
    if isinstance(value, pd.DatetimeIndex) and value.tz is not None:
        return Packed("zoned", (pack(value.tz_convert(None)), value.tz))
    if type(value) in (pd.Index, pd.DatetimeIndex, pd.TimedeltaIndex):
        numpy_type = isinstance(value.dtype, np.dtype)
        if numpy_type or value.dtype.name in ("str", "string", "Int64", "Int32"):
            return Packed("values", (value.to_numpy(), value.dtype.name, value.name))
    return value


def unpack(value: Any) -> Any:
    """Undo `pack`."""
    match value:
        case Packed("graph", (index, weights, transformation)):
            from libpysal.graph import Graph

            pairs = pd.Series(weights, unpack(index), name="weight")
            return Graph(pairs, transformation, is_sorted=True)
        case Packed("range", (start, stop, step, name)):
            return pd.RangeIndex(start, stop, step, name=name)
        case Packed("levels", (levels, codes, names)):
            return pd.MultiIndex([unpack(each) for each in levels], codes, names=names)
        case Packed("categories", (codes, categories, ordered, name)):
            values = pd.Categorical.from_codes(codes, unpack(categories), ordered)
            return pd.CategoricalIndex(values, name=name)
        case Packed("zoned", (times, zone)):
            return unpack(times).tz_localize("UTC").tz_convert(zone)
        case Packed("values", (values, dtype, name)):
            return pd.Index(values, dtype=dtype, name=name, tupleize_cols=False)
    return value

"""Looking location ids up in a table of coordinates, or in a matrix of costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs import CostMatrix
from geot_sklearn.io._ids import is_id
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import matches
from geot_sklearn.io._places import find_places
from geot_sklearn.io._table import Table


def read_locations(
    table: Table, needed: pd.Series, coords: Sequence[str] | None, crs: str | None
) -> tuple[Any, Indices, list[int]]:
    """Look up the ids in ``needed``, which is indexed by line and named after its column.

    Returns each id's shape, its row in ``table``, and the columns that gave the shapes.
    """
    column = _id_column(table, str(needed.name))
    ids, places = table.ids(column), find_places(table, coords, crs, [column])
    geometry = places.geometry
    usable = ids.notna().to_numpy() & ~geometry.isna()
    if (bare := (ids.isin(needed) & ~ids.isin(ids[usable])).to_numpy()).any():
        raise ValueError(
            f"{table.name} has no coordinates for {preview(ids[bare])} (first on "
            f"{table.at(bare)}). Add them, or remove the rows that have those ids."
        )
    rows = np.flatnonzero(usable)[_look_up(needed, ids[usable], table.name, "location")]
    return geometry[rows], rows, [column, *places.columns]


def read_cost(table: Table, needed: pd.Series) -> CostMatrix:
    """Read a matrix with ids in its header and a column, or a list of from, to and cost."""
    needed = needed.drop_duplicates()
    ids, spelt = needed.to_numpy(), set(needed.str.casefold())
    header = Table(pd.DataFrame({"ids": table.names}), table.name, table.dialect).ids(0)
    others = np.flatnonzero(~header.str.casefold().isin(spelt)).tolist()
    if len(others) == len(header) == 3:
        costs = _from_list(table, needed)
    else:
        # Only a column without an id above it can hold the ids; as a rule it is the first.
        column = max([0, *others], key=lambda k: table.ids(k).isin(ids).sum() * (k in others))
        rows = _look_up(needed, table.ids(column), table.name, "row")
        columns = _look_up(needed, header.mask(header.index == column), table.name, "column")
        costs = np.column_stack([table.numbers(k, infinite=True)[rows] for k in columns])
    if (costs < 0).any():
        start, end = np.argwhere(costs < 0)[0]
        raise ValueError(
            f"{table.name} has the cost {costs[start, end]:g} from {ids[start]!r} "
            f"to {ids[end]!r}. "
            f"If that marks a missing route, pass {option('missing', costs[start, end])}."
        )
    if absent := np.isnan(costs).sum() - np.isnan(costs.diagonal()).sum():
        note(f"{table.name} has no cost for {absent:,} routes, which cannot be used.")
    return CostMatrix(pd.DataFrame(costs, ids, ids), missing=np.nan)


def _id_column(table: Table, name: str) -> int:
    if matches(name, table.names):
        return table.find(name, option("location"))
    found = [column for column in range(len(table.names)) if is_id(table, column)]
    if len(found) != 1:
        raise ValueError(
            f"{table.name} needs a column of ids called {name!r}, like the other file. Its "
            f"columns are {preview(table.names, 20)}."
        )
    note(f"{table.where(found[0])} is taken to hold the ids.")
    return found[0]


def _from_list(table: Table, needed: pd.Series) -> Floats:
    """Return the costs of a table with a row for each route, as GIS tools write it."""
    starts, ends = table.ids(0), table.ids(1)
    if (again := pd.concat([starts, ends], axis=1).duplicated().to_numpy()).any():
        raise ValueError(f"{table.name} repeats a route on {table.at(again)}. List each once.")
    known = pd.concat([starts, ends]).dropna().drop_duplicates()
    order = pd.Index(known.iloc[_look_up(needed, known, table.name, "route")])
    start, end = order.get_indexer(starts), order.get_indexer(ends)
    used = (start >= 0) & (end >= 0)
    costs = np.full((len(order), len(order)), np.nan)
    costs[start[used], end[used]] = table.numbers(2, infinite=True)[used]
    note(f"{table.name} is read as routes: from, to and cost are {preview(table.names)}.")
    return costs


def _look_up(needed: pd.Series, known: pd.Series, name: str, what: str) -> Indices:
    """Return where each id stands among the ``known``, in another case if that is clear."""
    positions = pd.Series(np.arange(len(known)), pd.Index(known, dtype=object))
    positions = positions[positions.index.notna()]
    if not positions.index.is_unique:
        again = positions.index[positions.index.duplicated()].unique()
        raise ValueError(
            f"{name} has more than one {what} for {preview(again)}. List each once."
        )
    found = needed.map(positions)
    spare = positions[~positions.isin(found)].rename(str.casefold)
    lacking = needed[found.isna()]
    if lacking.nunique() == lacking.str.casefold().nunique():
        found = found.fillna(lacking.str.casefold().map(spare[~spare.index.duplicated(False)]))
    if len(unknown := needed[found.isna()]):
        raise ValueError(
            f"{name} has no {what} for {preview(unknown.unique())} (first needed on line "
            f"{unknown.index[0]}). It has {preview(positions.index)}; ids are compared as "
            f"text, leading zeros included; check {option('encoding')} if they look wrong."
        )
    return found.to_numpy(np.intp)

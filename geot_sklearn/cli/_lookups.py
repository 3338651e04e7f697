"""The side files of ``score``: a table of locations, and a matrix of costs."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn.cli._notes import note
from geot_sklearn.costs import CostMatrix
from geot_sklearn.io._files import open_table
from geot_sklearn.io._ids import is_id
from geot_sklearn.io._names import matches
from geot_sklearn.io._places import find_places
from geot_sklearn.io._table import Table


def read_locations(args: argparse.Namespace, needed: pd.Series) -> Any:
    """Return the shape of each id in ``needed``, which is indexed by line."""
    table = open_table(
        args.locations, replace(args.dialect, sheet=None), args.coords or [args.location]
    )
    column = _id_column(table, args.location)
    ids, geometry = (
        table.ids(column),
        find_places(table, args.coords, args.crs, [column]).geometry,
    )
    usable = ids.notna().to_numpy() & ~geometry.isna()
    known = _unique(pd.Index(ids[usable]), table.name)
    if (bare := (ids.isin(needed) & ~ids.isin(known)).to_numpy()).any():
        raise ValueError(
            f"{table.name} has no coordinates for {preview(ids[bare])} (first on "
            f"{table.at(bare)}). Add them, or remove those locations' rows from "
            f"{args.file.name}."
        )
    _check_known(needed, known, f"{table.name} has no location for")
    return geometry[usable][known.get_indexer(needed)]


def read_cost(args: argparse.Namespace, needed: pd.Series) -> CostMatrix:
    """Read a matrix whose first column and header are ids."""
    table = open_table(args.cost, replace(args.dialect, sheet=None))
    rows = _unique(pd.Index(table.ids(0)), f"The first column of {table.name}")
    header = Table(pd.DataFrame({"ids": table.names[1:]}), table.name, table.dialect).ids(0)
    columns = _unique(pd.Index(header), f"The header of {table.name}")
    _check_known(needed, rows, f"{table.name} has no row for")
    _check_known(needed, columns, f"{table.name} has no column for")
    ids = needed.unique()
    costs = np.column_stack(
        [table.numbers(1 + k, infinite=True) for k in columns.get_indexer(ids)]
    )
    costs = costs[rows.get_indexer(ids)]
    if (costs < 0).any():
        start, end = np.argwhere(costs < 0)[0]
        raise ValueError(
            f"{table.name} has the cost {costs[start, end]:g} from {ids[start]!r} "
            f"to {ids[end]!r}. "
            f"If that marks a missing route, pass --missing={costs[start, end]:g}."
        )
    if absent := np.isnan(costs).sum() - np.isnan(costs.diagonal()).sum():
        note(f"{table.name} has no cost for {absent:,} routes, which cannot be used.")
    return CostMatrix(pd.DataFrame(costs, ids, ids), missing=np.nan)


def _id_column(table: Table, name: str) -> int:
    if matches(name, table.names):
        return table.find(name, "--location")
    found = [column for column in range(len(table.names)) if is_id(table, column)]
    if len(found) != 1:
        raise ValueError(
            f"{table.name} needs a column of ids called {name!r}, as --location is. Its "
            f"columns are {preview(table.names, 20)}."
        )
    note(f"{table.where(found[0])} is taken to hold the ids.")
    return found[0]


def _unique(ids: pd.Index, where: str) -> pd.Index:
    if not ids.is_unique:
        raise ValueError(
            f"{where} repeats the ids {preview(ids[ids.duplicated()].unique())}. "
            "List each once."
        )
    return ids


def _check_known(needed: pd.Series, known: pd.Index, complaint: str) -> None:
    unknown = needed[~needed.isin(known)]
    if len(unknown):
        raise ValueError(
            f"{complaint} {preview(unknown.unique())} (first needed on line "
            f"{unknown.index[0]}). "
            f"It has {preview(known)}; ids are compared as text, leading zeros "
            "included; check --encoding if they look wrong."
        )

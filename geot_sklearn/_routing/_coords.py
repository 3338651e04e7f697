"""The one rule for where the rows are, which every entry point follows.

To fit, the locations are the first of these that exists:

1. the columns of X that ``coords`` names;
2. the ``geometry=`` argument;
3. the table or array that is given as ``coords``;
4. the geometry of X;
5. the columns of X that a model, splitter or scorer names in its own ``coords``.

To predict, whatever comes with the new rows wins over a table that was kept from ``fit``.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._protocol import parts
from geot_sklearn._routing._tables import column, hashed, width, without_shapes
from geot_sklearn.space._columns import (
    column_names,
    first_labels,
    locate,
    n_rows,
    names_columns,
    select_columns,
)
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import label_keys, labels_of
from geot_sklearn.space._locations import Locations, as_locations

_REMEMBERED_COLUMNS = 16
_COINCIDENCE = 0.01  # values that other rows would share less often than this identify rows


def resolve_coords(
    X: Any, coords: Any, crs: Any, held: Sequence[Any] = (), *, named_first: bool = False
) -> tuple[Any, Any]:
    """Return ``coords`` and ``crs``: the caller's, or else those that a part names.

    ``held`` are the estimator, splitter and scorer of the call. They see X as it is, so
    their positions count. Parts deeper within count by name only, and if they all agree.
    With ``named_first`` the columns that a held part names go before the geometry of X,
    for a map, which has to fill in those columns for each new cell.
    """
    if coords is not None:
        return coords, crs
    naming = [part for part in held if names_columns(getattr(part, "coords", None))][:1]
    if geometry_columns(X) and not (named_first and naming):
        return None, crs
    if not naming:
        naming = [part for part in parts(list(held)) if _names_columns_of(part, X)]
        if len({tuple(part.coords) for part in naming}) != 1:
            return None, crs
    systems = (crs, *(getattr(part, "crs", None) for part in naming))
    return naming[0].coords, next((each for each in systems if each is not None), None)


class LocationSource:
    """Where a fitted estimator finds its rows' locations: `fit` it, then `locate` new rows.

    Parameters
    ----------
    coords, crs
        As the user gave them. `fit` completes them by `resolve_coords`.
    ids : str or int, optional
        The column of X by which the table ``coords`` is looked up.
    """

    def __init__(self, coords: Any = None, crs: Any = None, ids: Any = None) -> None:
        self.coords, self.crs, self.ids = coords, crs, ids
        self.system: Locations | None = None  # one training location, for its CRS
        self._overruled: set[str] = set()  # what `fit` was given, but was not the locations
        self._crs_of_shapes: Any = None  # of the geometry of X, if the table agreed with it
        self._training_rows: _TrainingRows | None = None

    @property
    def is_table(self) -> bool:
        """Whether ``coords`` holds the locations themselves."""
        return self.coords is not None and not names_columns(self.coords)

    def fit(
        self,
        X: Any,
        y: Any = None,
        geometry: Any = None,
        held: Sequence[Any] = (),
        *,
        named_first: bool = False,
    ) -> Locations | None:
        """Return the locations of the training rows, or None if nothing gives any."""
        if geometry is None:
            self.coords, self.crs = resolve_coords(
                X, self.coords, self.crs, held, named_first=named_first
            )
        if geometry is not None and not names_columns(self.coords):
            found = _from_argument(X, geometry, self.crs)
        elif self.coords is not None or geometry_columns(X):
            found = self._from_coords(X, y)
        else:
            return None
        self.system = Locations(found.coords[:1].copy(), found.crs, columns=found.columns)
        if names_columns(self.coords) and geometry is not None and _differ(geometry, found):
            self._overruled.add("geometry")
        if self.is_table and geometry_columns(X):
            if _differ(X, found):
                self._overruled.add("shapes")
            else:
                self._crs_of_shapes = locate(X).crs
        if self.is_table and self.ids is None:
            self._training_rows = _TrainingRows(X, first_labels(X, y))
        return found

    def locate(self, X: Any, geometry: Any = None, y: Any = None) -> Locations | None:
        """Return the locations of new rows in the training rows' CRS, or None if unknown."""
        if geometry is not None and "geometry" not in self._overruled:
            return self._in_system(_from_argument(X, geometry, None), "geometry")
        has_shapes = bool(geometry_columns(X)) and "shapes" not in self._overruled
        if has_shapes and not (names_columns(self.coords) and _has_columns(X, self.coords)):
            return self._from_shapes(X, y)
        if self.coords is None:
            return None
        if self.is_table and self.ids is None:
            return self._from_table(X, y)
        return self._in_system(self._from_coords(X, y), "X")

    def for_part(self, coords: Any) -> LocationSource:
        """Return the source of a fitted part, whose own X has the coordinates at ``coords``."""
        source = copy.copy(self)
        if coords is not None or not self.is_table:
            source.coords, source.ids = coords, None
        if coords is not None and self.system is not None:
            source.crs = self.system.crs
        return source

    def _from_coords(self, X: Any, y: Any) -> Locations:
        if self.is_table and self.ids is not None:
            ids = select_columns(X, self.ids, "ids").iloc[:, 0]
            return as_locations(self.coords, self.crs).look_up(pd.Index(ids))
        return locate(X, self.coords, self.crs, y=y)

    def _from_shapes(self, X: Any, y: Any) -> Locations:
        """Read the geometry of X, whose CRS a table of the same numbers may have lacked."""
        found = locate(X)
        if self.is_table and self.system is not None and self.system.crs is None and found.crs:
            try:
                same_system = found.crs == self._crs_of_shapes or not _differ(
                    found, self._from_coords(X, y)
                )
            except ValueError:  # the table has no such rows, so the CRS below is refused
                same_system = False
            if same_system:
                return Locations(found.coords, None, found.labels)
        return self._in_system(found, "X")

    def _from_table(self, X: Any, y: Any) -> Locations:
        """Look new rows up in the table, which may have been meant for other rows."""
        advice = "Give the locations of new rows as geometry=, or in a GeoDataFrame."
        by_label = as_locations(self.coords, self.crs).labels is not None
        try:
            found = self._in_system(self._from_coords(X, y), "coords")
        except ValueError as error:
            raise ValueError(f"{error} {advice}") from None
        labels = first_labels(X, y) if by_label else None
        if self._training_rows is not None and self._training_rows.are_others(X, labels):
            shared = "positions" if labels is None else f"labels ({preview(labels)})"
            warn(
                f"These rows have the {shared} of training rows, but other features, and "
                f"get those training rows' locations from coords. {advice}"
            )
        return found

    def _in_system(self, found: Locations, name: str) -> Locations:
        if found.crs is None:
            found = as_locations(found, self.crs)
        return found if self.system is None else found.like(self.system, name)


class _TrainingRows:
    """Hashes of the training rows' features, to notice other rows that reuse their labels."""

    def __init__(self, X: Any, labels: pd.Index | None) -> None:
        self._hashes = _column_hashes(X)
        self._labels = pd.RangeIndex(n_rows(X)) if labels is None else labels

    def are_others(self, X: Any, labels: pd.Index | None) -> bool:
        """Tell whether rows with training rows' labels, or positions, are other rows.

        A what-if map or a permutation importance changes some features and keeps the
        rest. One unchanged column is enough if its values tell the rows apart. Otherwise
        most columns must be unchanged, since one such as the month can agree by design.
        """
        known, asked = self._hashes, _column_hashes(X)
        keys = label_keys(pd.RangeIndex(len(known)) if labels is None else self._labels)
        if not keys.is_unique:  # a panel: the labels name places, and not rows
            return False
        rows = keys.get_indexer(label_keys(range(len(asked)) if labels is None else labels))
        names = known.columns.intersection(asked.columns)
        asked, rows = asked[rows >= 0], rows[rows >= 0]
        same = [name for name in names if np.array_equal(known[name].iloc[rows], asked[name])]
        if len(same) == len(names):
            return False
        shares = [asked[name].map(known[name].value_counts(normalize=True)) for name in same]
        if 2 * len(same) <= len(names):
            shares = [share for share in shares if share.mean() < 2 / len(known)]
        return not any(share.prod() < _COINCIDENCE for share in shares)


def _column_hashes(X: Any) -> pd.DataFrame:
    X = without_shapes(X)
    names = (column_names(X) or list(range(width(X) or 0)))[:_REMEMBERED_COLUMNS]
    hashes = {name: hashed(column(X, p)).astype(np.uint32) for p, name in enumerate(names)}
    return pd.DataFrame(hashes, pd.RangeIndex(n_rows(X)))


def _from_argument(X: Any, geometry: Any, crs: Any) -> Locations:
    """Read ``geometry=``. Routed locations keep their labels where X has lost its own."""
    found = locate(X, crs=crs, geometry=geometry)
    if isinstance(geometry, Locations) and labels_of(X) is None:
        return replace(found, labels=geometry.labels)
    return found


def _differ(given: Any, chosen: Locations) -> bool:
    """Tell whether an argument that was passed over says something else than the locations."""
    try:
        other = as_locations(given)
        if other.crs is not None and chosen.crs is not None:
            other = other.like(chosen)
    except ValueError:  # such as missing shapes, which then cannot have been meant
        return True
    if other.coords.shape != chosen.coords.shape:
        return True
    rounding = 1e-6 * np.ptp(chosen.coords, axis=0).max()  # of a change of CRS
    return bool(np.abs(other.coords - chosen.coords).max() > rounding)


def _has_columns(X: Any, keys: Any) -> bool:
    names = column_names(X) or []
    listed = [keys] if np.ndim(keys) == 0 else keys
    return all(key in names for key in listed if isinstance(key, str))


def _names_columns_of(part: Any, X: Any) -> bool:
    coords: Any = getattr(part, "coords", None)
    return (
        names_columns(coords)
        and np.ndim(coords) == 1
        and all(isinstance(key, str) for key in coords)
        and _has_columns(X, coords)
    )

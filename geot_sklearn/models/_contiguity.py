"""Queen and rook contiguity between training polygons, and from new polygons to those.

As in libpysal and GeoDa, polygons are neighbours if they share a vertex (queen) or an edge
(rook). libpysal is not called, since it links one set of polygons only and compares vertices
exactly, which new polygons in another CRS would never pass.
"""

from __future__ import annotations

import traceback
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._adjacency import Adjacency, empty_rows, without_own
from geot_sklearn.models._base import Rows
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._places import by_place

RULES = ("queen", "rook")
_CUT_OFF_BY_FOLDS = 1 / 3  # of the rows; if more touch nothing, the polygons are at fault


class Rings(NamedTuple):
    """The vertices of some distinct polygons, ring by ring."""

    vertices: Locations
    ring: Indices  # of each vertex
    polygon: Indices  # of each vertex
    of_row: Indices  # each row's polygon


class Contiguity(Adjacency):
    """Polygons that touch. A *contact* is what they must share: a vertex, or an edge."""

    def __init__(self, rule: str, rows: Rows) -> None:
        self.rule = rule
        is_polygon = _is_polygon(rows)
        if not is_polygon.all():
            found = (
                "X has none" if not is_polygon.any() else f"row {is_polygon.argmin()} is none"
            )
            raise ValueError(
                f"weights={rule!r} needs polygons, but {found}. Pass a GeoDataFrame of "
                "polygons as X, and wrap a pipeline as WithLocations(pipeline). For points, "
                "use neighbors or band."
            )
        rings = _rings(rows.shapes)
        vertices = by_place(rings.vertices)
        self._vertices = replace(vertices, of_row=vertices.of_row[:0])  # only to find others
        polygon, contact = self._contacts(rings, vertices.of_row)
        self._known, column = np.unique(contact, return_inverse=True)
        self._incidence = _incidence(polygon, column, rings.of_row.max() + 1, len(self._known))
        # One polygon may be written in two ways, as from another first vertex.
        place, kept = pd.factorize(self._touching(self._incidence)[1])
        self._incidence = self._incidence[kept]
        self._group_rows(rows.locations, place[rings.of_row])
        weights = without_own(*self._touching(self._incidence))
        if not weights.nnz:
            raise ValueError(
                f"No two of the {len(kept)} polygons share {self._contact_name}, so "
                f"weights={rule!r} finds no neighbours. Use neighbors or band."
            )
        self._note_typical_row(weights)
        self.among = self._completed(weights, self.places.places)
        alone, size = self.places.counts[empty_rows(weights)].sum(), len(rows.features)
        if alone > (_CUT_OFF_BY_FOLDS * size if _in_cross_validation() else 0):
            warn(
                f"{alone} of {size} rows touch no other training polygon and were linked to "
                "their nearest. To give islands a lag of 0, as spreg does, pass a libpysal "
                "Graph as weights."
            )

    def weights_for(self, rows: Rows) -> sparse.csr_array:
        """Link polygons to the training polygons that they touch, or else to the nearest."""
        is_polygon = _is_polygon(rows)
        if not is_polygon.all():
            warn(
                f"The model was fitted with weights={self.rule!r}, but rows to predict have no "
                "polygon. They take their nearest training rows as neighbours."
            )
        if not is_polygon.any():
            return self._nearest(rows.locations) * self._mean_weight
        rings = _rings(rows.shapes)
        vertices = rings.vertices.like(self._vertices.places, "X")
        polygon, contact = self._contacts(rings, self._vertices.find(vertices))
        column = np.searchsorted(self._known, contact).clip(max=len(self._known) - 1)
        known = self._known[column] == contact
        shape = rings.of_row.max() + 1, len(self._known)
        weights, own = self._touching(_incidence(polygon[known], column[known], *shape))
        own[polygon[~known]] = -1
        weights, own = weights[rings.of_row], own[rings.of_row]
        return without_own(self._completed(without_own(weights, own), rows.locations), own)

    @property
    def _contact_name(self) -> str:
        return "a vertex" if self.rule == "queen" else "an edge"

    def _contacts(self, rings: Rings, vertex: Indices) -> tuple[Indices, Indices]:
        """Return each contact's polygon and number, which is negative for a new vertex."""
        if self.rule == "queen":
            return rings.polygon, vertex
        low, high = np.sort([vertex[:-1], vertex[1:]], axis=0).astype(np.int64)
        is_edge = (np.diff(rings.ring) == 0) & ((low != high) | (low < 0))
        number = low * (len(self._vertices.places) + 1) + high
        return rings.polygon[1:][is_edge], number[is_edge]

    def _touching(self, incidence: sparse.csr_array) -> tuple[sparse.csr_array, Indices]:
        """Return the training polygons that each polygon touches, and which it is, or -1."""
        shared = (incidence @ self._incidence.T).tocoo()
        sizes, known_sizes = np.diff(incidence.indptr), np.diff(self._incidence.indptr)
        same = (shared.data == sizes[shared.row]) & (shared.data == known_sizes[shared.col])
        own = np.full(len(sizes), -1)
        np.maximum.at(own, shared.row[same], shared.col[same])
        shared.data[:] = 1
        return shared.tocsr(), own

    def _completed(self, weights: sparse.csr_array, locations: Locations) -> sparse.csr_array:
        """Give the rows that touch nothing their nearest training places."""
        if not len(alone := empty_rows(weights)):
            return weights
        return self._with_substitutes(weights, alone, self._nearest(locations.take(alone)))


def _in_cross_validation() -> bool:
    """Tell whether a fold is being fitted, which only decides whether to warn.

    The rows themselves cannot show it: one that a fold has cut off looks like an island.
    """
    packages = "sklearn.model_selection.", "geot_sklearn.model_selection."
    callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(str(name).startswith(packages) for name in callers)


def _is_polygon(rows: Rows) -> Any:
    if rows.shapes is None:
        return np.zeros(len(rows.features), dtype=bool)
    import shapely

    shapes = np.asarray(rows.shapes)
    return (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)


def _rings(geometry: Any) -> Rings:
    import shapely

    # The rows of a panel mostly share their shapes, so each is written out only once.
    shapes = np.asarray(geometry)
    of_row = pd.factorize(np.array([id(shape) for shape in shapes]))[0]
    shapes = shapes[np.unique(of_row, return_index=True)[1]]
    same = pd.factorize(shapely.to_wkb(shapes), use_na_sentinel=False)[0]
    shapes, of_row = shapes[np.unique(same, return_index=True)[1]], same[of_row]
    polygon = np.arange(len(shapes))
    # A collection may hold multipolygons, which hold polygons, which hold rings.
    for parts_of in (shapely.get_parts, shapely.get_parts, shapely.get_rings):
        shapes, parent = parts_of(shapes, return_index=True)
        polygon = polygon[parent]
    coords, ring = shapely.get_coordinates(shapes, return_index=True)
    return Rings(as_locations(coords, geometry.crs, "X"), ring, polygon[ring], of_row)


def _incidence(polygon: Indices, contact: Indices, *shape: int) -> sparse.csr_array:
    """Return a matrix of ones that says which polygon has which contact."""
    matrix = sparse.csr_array((np.ones(len(polygon)), (polygon, contact)), shape=shape)
    matrix.data[:] = 1  # a ring names its first vertex twice
    return matrix

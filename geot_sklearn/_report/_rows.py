"""The scored rows of a record, grouped by place for the page's maps and lists."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._report._record import ComparisonRecord
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._locations import Locations

LISTED = 10  # places or times in a list


class Rows:
    """Some rows of a record; by default, those that were scored.

    Attributes
    ----------
    positions : ndarray of int
        Which rows of the record they are.
    labels : Index
        Their labels in the user's table; for forecasts, the ids of their places.
    places : ndarray of int
        The number of each row's place, counted without gaps.
    predictions, contributions : DataFrame
        With a column for each model, best first.
    repeated : bool
        Whether the places were observed again and again, so that one row says little.
    """

    def __init__(self, record: ComparisonRecord, positions: Indices | None = None) -> None:
        self.positions = rows = record.scored if positions is None else positions
        labels = record.observed.index[rows]
        if record.kind == "forecasts":  # its places have ids, and two may share a position
            labels = labels.get_level_values(-1)
            self.places = pd.factorize(labels)[0]
            self.repeated = not labels.is_unique
        else:
            self.places = pd.factorize(record.places[rows])[0]
            n_places = self.places.max() + 1
            self.repeated = bool(len(rows) >= 2 * n_places)
            if self.repeated and labels.nunique() > n_places:
                labels = labels.to_flat_index().rename(f"First {labels.name or 'row'}")
        self.labels = labels
        self.names = None if record.place_names is None else record.place_names.iloc[rows]
        self.locations = None if record.locations is None else record.locations.take(rows)
        self.observed = record.observed.to_numpy()[rows]
        self.weights = None if record.weights is None else record.weights[rows]
        self.times = None if record.times is None else record.times[rows]
        self.predictions = record.predictions.iloc[rows][record.models]
        self.contributions = record.contributions.iloc[rows][record.models]

    @cached_property
    def first(self) -> Indices:
        """The first row of each place."""
        return np.unique(self.places, return_index=True)[1]

    @cached_property
    def distinct(self) -> Locations:
        """The location of each place."""
        assert self.locations is not None
        return self.locations.take(self.first)

    def mean(self, values: Any) -> Floats:
        """Return the mean of the rows' values at each place."""
        return sum_by(self.places, values) / np.bincount(self.places)

    def residuals(self, model: str) -> Floats:
        """Return a model's mean of predicted minus observed at each place."""
        return self.mean(self.predictions[model] - self.observed)

    def local_errors(self, model: str) -> Floats:
        """Return each place's part of a model's local error."""
        return sum_by(self.places, self.contributions[model])

    def worst(self, model: str) -> tuple[Indices, Floats]:
        """Return the rows that add most to a model's local error, and their shares of it.

        Where places are `repeated`, it ranks the places, and gives the first row of each.
        """
        parts = self.local_errors(model) if self.repeated else self.contributions[model]
        parts = np.asarray(parts)
        top = highest(parts)
        return self.first[top] if self.repeated else top, parts[top] / (parts.sum() or 1.0)

    def called(self, listed: Indices) -> list[str]:
        """Return what to call some rows' places: their names, or else their labels."""
        labels = self._labels_as_text(listed)
        if pd.api.types.is_numeric_dtype(self.labels):  # a bare number would read as a value
            labels = [f"{self._label_heading} {label}" for label in labels]
        if self.names is None:
            return labels
        names = zip(self.names.iloc[listed], labels, strict=True)
        return [label if pd.isna(name) else str(name) for name, label in names]

    def table(self, listed: Indices) -> tuple[pd.DataFrame, dict[str, str]]:
        """Start a table with some rows' names and positions; also explain its columns."""
        labels, meanings = self._labels_as_text(listed), {}
        if self.names is None:
            table = pd.DataFrame(index=pd.Index(labels, name=self._label_heading))
        else:
            heading = "Place" if self.names.name is None else str(self.names.name)
            table = pd.DataFrame(index=pd.Index(self.called(listed), name=heading))
            if heading != self._label_heading:  # two places may have one name
                table[self._label_heading] = labels
                meanings[self._label_heading] = "Its label in the data."
        if self.locations is not None:
            coords = self.locations.coords
            extent = np.ptp(coords, axis=0).max() or 1.0
            digits = max(0, 4 - math.floor(math.log10(extent)))
            table["Position"] = [
                ", ".join(f"{value:z.{digits}f}" for value in point[:3])
                for point in coords[listed]
            ]
            lonlat = self.locations.geographic
            meanings["Position"] = "Longitude and latitude." if lonlat else "Its coordinates."
        return table, meanings

    @property
    def _label_heading(self) -> str:
        return ", ".join(str(name) for name in self.labels.names if name is not None) or "Row"

    def _labels_as_text(self, listed: Indices) -> list[str]:
        return [
            ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
            for label in self.labels[listed]
        ]


def highest(values: Floats) -> Indices:
    """Return the positions of the few highest values above 0, the highest first."""
    top = np.argsort(-values, kind="stable")[:LISTED]
    return top[values[top] > 0]

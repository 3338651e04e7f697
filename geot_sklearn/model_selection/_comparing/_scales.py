"""Comparing predictions made for zones with observations made at points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import as_floats, check_choice, refuse
from geot_sklearn._common._types import CRSLike, Floats, Indices, Negative, Places, Seed, Values
from geot_sklearn.costs._base import is_timed, known_labels
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import sites_for
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._zones import Method, make_zones
from geot_sklearn.plotting._curves import draw_scales
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._groups import members
from geot_sklearn.space._labels import align
from geot_sklearn.space._sites import Sites

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ScaleComparison:
    """The outcome of `compare_scales`.

    Attributes
    ----------
    table : DataFrame
        A row for each zoning: its ``method`` and ``n_zones``, then the means over time
        of ``mse_<way>`` and ``ot_<way>`` for the ways ``zones``, ``zones_to_points``
        and ``points``. ``mse_zones_to_points`` is the MSE of the zones' means per point.
    zones : DataFrame
        The zone of each location, in a column for each zoning.
    penalty : float
        The φ that was used throughout.
    unit : str

    Examples
    --------
    >>> from geot_sklearn.model_selection import compare_scales
    >>> result = compare_scales(
    ...     [[1, 3]], lambda past, new: new, [0, 10], train=[[1, 1]], n_zones=[1, 2]
    ... )
    >>> figure = result.plot()
    """

    table: pd.DataFrame
    zones: pd.DataFrame
    penalty: float
    unit: str

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:,.5g}".format)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Plot both errors against the number of zones, for each way of scoring.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        return draw_scales(self.table, self.unit, figure)


def compare_scales(
    observed: Values,
    forecast: Callable[[pd.DataFrame, pd.DataFrame], Values] | Mapping[str, Values],
    coords: Places | None = None,
    *,
    train: Values,
    n_zones: int | Sequence[int] = (),
    method: Method | Sequence[Method] = "kmeans",
    zones: Mapping[str, Values] | None = None,
    center: Literal["mean", "medoid"] = "mean",
    cost: Cost = "distance",
    penalty: Literal["low", "max"] | float = "low",
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    random_state: Seed = None,
) -> ScaleComparison:
    """Score forecasts made for zones of several sizes against observations at points.

    Each zoning is scored in three ways: zone to zone, between the zones' centres; zone
    to point, from the centres to the observed points; and point to point, once each
    zone's forecast is shared out as its points' totals in ``train`` are. A zone with no
    training mass is shared out equally.

    Parameters
    ----------
    observed : array or DataFrame of shape (n_times, n)
        The test period, at the points.
    forecast : callable or dict
        ``forecast(train, observed)`` gets both periods summed by zone, as DataFrames,
        and returns its predictions for the second; it may read that one for lags only.
        Or give predictions, (time, zone), by the name of their zoning. Unlabelled
        columns follow the zones in sorted order.
    coords : array, DataFrame, GeoSeries or GeoDataFrame, optional
        The n points. Not needed with a cost matrix, ``zones`` and ``center="medoid"``.
    train : array or DataFrame of shape (n_earlier_times, n)
        The training period, at the points.
    n_zones : sequence of int, optional
        Cluster the points into each of these numbers of zones. The zonings are named
        like "kmeans 5".
    method : str or sequence of str, default "kmeans"
        "kmeans", "agglomerative", or both.
    zones : dict, optional
        Zonings of your own, such as districts: the zone of each point, by name.
    center : {"mean", "medoid"}, default "mean"
        A zone's centre: the mean of its points, or the point that reaches the others at
        least cost. Matrices and networks need "medoid".
    penalty : "low", "max" or float, default "low"
        Taken once, over the points, so that all scales pay the same.
    cost, negative, crs, rtol, max_memory
        As in `~geot_sklearn.ot_error`. Negative values need ``negative="clip"``, since
        zones and points cannot be shifted alike.
    random_state : int or RandomState, optional
        As in `make_zones`.

    Returns
    -------
    ScaleComparison

    Examples
    --------
    A perfect forecast for one zone still has to be carried to its two points:

    >>> from geot_sklearn.model_selection import compare_scales
    >>> result = compare_scales(
    ...     [[1, 3]], lambda past, new: new, [0, 10], train=[[1, 1]], n_zones=[1, 2]
    ... )
    >>> result.table.filter(like="ot_")
              ot_zones  ot_zones_to_points  ot_points
    zoning
    kmeans 1       0.0                20.0       10.0
    kmeans 2       0.0                 0.0        0.0
    """
    check_choice(center, "center", ("mean", "medoid"))
    options = Options(cost, penalty, None, None, negative, rtol, max_memory)
    if not is_constant(options.penalty) or is_timed(options.cost):
        raise ValueError(
            "compare_scales needs one penalty for all locations, and a cost in space alone."
        )
    if center == "mean" and known_labels(options.cost) is not None:
        raise ValueError("This cost knows only the points themselves; pass center='medoid'.")
    observed, train = as_pandas(observed), as_pandas(train)
    labels = observed.columns if isinstance(observed, pd.DataFrame) else None
    test = _period(observed, None, "observed", negative)
    sites = sites_for(test.shape[1], labels, coords, crs)
    past = _period(train, test.columns if labels is not None else len(sites), "train", negative)
    points = Problem(options, sites)
    options.penalty = points.resolve(options.penalty)

    rows, zonings = {}, {}
    for name, kind, zone in _zonings(sites, n_zones, method, zones or {}, random_state):
        codes, names = pd.factorize(pd.Series(zone), sort=True)
        summed = [
            period.T.groupby(codes).sum().T.set_axis(names, axis=1) for period in (past, test)
        ]
        if not callable(forecast) and name not in forecast:
            raise ValueError(f"forecast has no predictions for the zoning {name!r}.")
        made = as_pandas(
            forecast(*(each.copy() for each in summed))
            if callable(forecast)
            else forecast[name]
        )
        if isinstance(observed, pd.DataFrame):
            made = align(made, test.index, f"The forecast for {name!r}", exact=True)
        predicted = _period(made, names, f"The forecast for {name!r}", negative).to_numpy()
        if len(predicted) != len(test):
            raise ValueError(
                f"The forecast for {name!r} has {len(predicted)} rows for {len(test)} times."
            )
        centres = _centres(points, codes, center)
        scores = _three_ways(
            points, centres, codes, predicted, test.to_numpy(), past.to_numpy()
        )
        rows[name], zonings[name] = {"method": kind, "n_zones": len(names), **scores}, zone
    if not rows:
        raise ValueError("There is nothing to compare; give n_zones, zones, or both.")
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("zoning")
    return ScaleComparison(
        table, pd.DataFrame(zonings, sites.index), options.penalty, points.ground.unit
    )


def _period(values: Any, columns: Any, name: str, negative: str) -> pd.DataFrame:
    """Check a (time, location) table against its expected columns, or their number."""
    if isinstance(values, pd.DataFrame) and isinstance(columns, pd.Index):
        values = align(values.T, columns, name, exact=True).T
    array = as_floats(values, name)
    width = len(columns) if isinstance(columns, pd.Index) else columns
    if array.ndim != 2 or not array.size or width not in (None, array.shape[1]):
        raise ValueError(f"{name} has shape {array.shape}; give (time, {width or 'location'}).")
    if negative != "clip":
        refuse(array, array < 0, name, "Mass cannot be negative here; pass negative='clip'.")
    frame = values if isinstance(values, pd.DataFrame) else pd.DataFrame(array)
    return pd.DataFrame(array.clip(min=0), frame.index, frame.columns)


def _zonings(
    sites: Sites, n_zones: Any, method: Any, own: Mapping[str, Any], random_state: Any
) -> Iterator[tuple[str, str, Any]]:
    kinds: Any = [method] if isinstance(method, str) else method
    for kind in kinds:
        for count in np.atleast_1d(n_zones):
            zone = make_zones(sites.locations, count, method=kind, random_state=random_state)
            yield f"{kind} {count}", kind, zone.to_numpy()
    for name, zone in own.items():
        zone = np.asarray(align(zone, sites.labels, f"zones[{name!r}]"))
        if zone.shape != (len(sites),) or pd.isna(zone).any():
            raise ValueError(
                f"zones[{name!r}] must give a zone for each of the {len(sites)} points."
            )
        yield name, name, zone


def _centres(points: Problem, codes: Indices, center: str) -> Sites:
    locations = points.sources.locations
    if center == "mean" and locations is not None:
        means = np.array([locations.points[rows].mean(axis=0) for rows in members(codes)])
        return Sites.of(len(means), locations.at_points(means))
    medoids = [
        rows[points.ground.take(rows, rows).matrix().sum(axis=1).argmin()]
        for rows in members(codes)
    ]
    return points.sources.take(np.array(medoids))


def _three_ways(
    points: Problem,
    centres: Sites,
    codes: Indices,
    predicted: Floats,
    test: Floats,
    past: Floats,
) -> dict[str, float]:
    membership = codes[:, None] == np.arange(len(centres))
    summed, sizes = test @ membership, membership.sum(axis=0)
    totals = past.sum(axis=0)
    weights = np.where((totals @ membership)[codes] > 0, totals, 1.0)
    shared_out = predicted[:, codes] * weights / (weights @ membership)[codes]

    def mean_error(problem: Problem, seen: Floats, expected: Floats) -> float:
        return float(np.mean([each.error for each in map(problem.transport, seen, expected)]))

    options = points.options
    return {
        "mse_zones": float(((predicted - summed) ** 2).mean()),
        "ot_zones": mean_error(Problem(options, centres), summed, predicted),
        "mse_zones_to_points": float((((predicted - summed) / sizes) ** 2).mean()),
        "ot_zones_to_points": mean_error(
            Problem(options, centres, points.sources), test, predicted
        ),
        "mse_points": float(((shared_out - test) ** 2).mean()),
        "ot_points": mean_error(points, test, shared_out),
    }

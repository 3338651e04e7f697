"""A result does not depend on how the same data are written down.

Every subject is run on every spelling of one seeded sample, which has what breaks such
promises: a grid full of ties, places with several rows, and scattered points.
"""

import functools
from dataclasses import dataclass, field, replace
from itertools import product

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyproj
import pytest
import xarray as xr
from sklearn.model_selection import LeaveOneOut, PredefinedSplit

import geot_sklearn as gs
from geot_sklearn import model_selection as ms
from geot_sklearn import models
from tests.stand_ins import Fixed

SEED, SIZE, XY = 0, 72, ["x", "y"]
UTM = "+proj=utm +zone=32 +datum=WGS84"


@dataclass(frozen=True)
class Data:
    """A table, labelled by its rows' original positions, and how to hand it in."""

    table: pd.DataFrame
    crs: object
    wrap: object = field(default=lambda values: values)  # for vectors and coordinates
    wrap_features: object = None
    columns: object = tuple(XY)

    def __getitem__(self, names):
        return self.wrap(self.table[names])

    @property
    def X(self):
        return (self.wrap_features or self.wrap)(self.table[[*XY, "a", "t"]])

    @property
    def y(self):
        return self.table.seen if self.wrap_features else self["seen"]

    @property
    def where(self):
        return {"coords": self.columns and list(self.columns), "crs": self.crs}

    def moved(self, crs, scale=1, shift=0):
        table = self.table.copy()
        table[XY] = table[XY] * scale + shift
        return replace(self, table=table, crs=crs)

    def by_row(self, values):
        return np.asarray(values)[np.argsort(self.table.index)]


def sample():
    rng = np.random.default_rng(SEED)
    grid = np.array(list(np.ndindex(4, 4))) * 500.0
    scattered = rng.uniform([2000, 0], [6000, 4000], (32, 2))
    xy = np.vstack([grid, scattered, np.repeat(scattered[:6], 3, axis=0), grid[:6]])
    table = pd.DataFrame(xy, columns=XY).assign(a=rng.normal(size=SIZE), t=np.arange(SIZE) % 4)
    table["seen"] = 9 + table.a + 2 * np.sin(table.x / 700) + rng.normal(0, 0.5, SIZE)
    table["made"], table["other"] = table.seen.to_numpy() + rng.normal(0, 1, (2, SIZE))
    return table


def shuffled(values):
    seed = sum(map(ord, str(getattr(values, "name", ""))))  # another order for each column
    return values.sample(frac=1, random_state=seed)


def as_shapes(values):
    if values.ndim == 1:
        return values
    shapes = geopandas.points_from_xy(values.x, values.y, crs=32632)
    return geopandas.GeoDataFrame(values.drop(columns=XY), geometry=shapes)


def across_the_date_line(data):
    table = data.table.assign(x=(data.table.x + 170.97 + 180) % 360 - 180)
    return replace(data, table=table)


PLANE = Data(sample(), None).moved(32632, shift=[500_000, 5_000_000])
GLOBE = Data(sample(), None).moved(4326, 1e-5, [9, 45])
NOISE = np.random.default_rng(SEED).uniform(-1e-9, 1e-9, (SIZE, 2))
COMPOUND = pyproj.CRS("EPSG:32632+5773").to_wkt()
BASES = {"plane": PLANE, "globe": GLOBE}
SPELLINGS = {
    "arrays": ("plane", replace(PLANE, wrap=np.asarray, columns=(0, 1))),
    "lists": ("plane", replace(PLANE, wrap=lambda v: v.to_numpy().tolist(), columns=(0, 1))),
    "nullable": ("plane", replace(PLANE, wrap=lambda v: v.astype("Float64"))),
    "polars": ("plane", replace(PLANE, wrap=pl.from_pandas)),
    "xarray": ("plane", replace(PLANE, wrap=xr.DataArray, columns=(0, 1))),
    "geopandas": ("plane", replace(PLANE, wrap=as_shapes, columns=None, crs=None)),
    "row order": ("plane", replace(PLANE, table=shuffled(PLANE.table))),
    "labels": ("plane", replace(PLANE, wrap=shuffled, wrap_features=lambda v: v)),
    "xarray's labels": (
        "plane",
        replace(PLANE, wrap=lambda v: xr.DataArray(shuffled(v)), wrap_features=lambda v: v),
    ),
    "no crs": ("plane", PLANE.moved(None)),
    "feet": ("plane", PLANE.moved(f"{UTM} +units=ft", 1 / 0.3048)),
    "km from another origin": ("plane", PLANE.moved(f"{UTM} +units=km", 1e-3, [-500, -5000])),
    "with heights": ("plane", PLANE.moved(COMPOUND)),
    "moved by 1e-9": ("plane", PLANE.moved(32632, shift=NOISE)),
    "moved by a micrometre": ("plane", PLANE.moved(32632, shift=1e3 * NOISE)),
    "grads": ("globe", GLOBE.moved(4807, 1 / 0.9)),
    "date line": ("globe", across_the_date_line(GLOBE)),
    "moved by 1e-9 degrees": ("globe", GLOBE.moved(4326, shift=NOISE)),
}


def error(function, **options):
    return lambda d: function(d["seen"], d["made"], d[XY], crs=d.crs, **options)


def in_space_and_time(d):
    cost = gs.costs.SpaceTime(gs.costs.TravelTime(1))
    return gs.ot_error(d["seen"], d["made"], d[XY], crs=d.crs, times=d["t"], cost=cost)


def unpaired(d):
    masses = {"weights_true": d["seen"], "weights_pred": d["made"]}
    return gs.unpaired_ot_error(d[XY], d[XY], crs=d.crs, **masses)


def scorer(make):
    return lambda d: make(**d.where)(Fixed(d.table.made.to_numpy()), d.X, d.y)


def model(kind, **options):
    return lambda d: d.by_row(kind(**d.where, **options).fit(d.X, d.y).predict(d.X))


def splitter(make):
    """Return how often each row is trained on, and tested beside, each other row."""

    def run(d):
        counts, rows = np.zeros((2, SIZE, SIZE)), d.table.index.to_numpy()
        for train, test in make(**d.where).split(d.X, d.y):
            counts[0][np.ix_(rows[test], rows[train])] += 1
            counts[1][np.ix_(rows[test], rows[test])] += 1
        return counts

    return run


def matching(kind):
    """Match distances off the grid, among whose equal distances rounding has to choose."""

    def run(d):
        xy = d.table[XY].sort_index().to_numpy()
        domain = xy[:16] + 0.37 * (xy[3] - xy[0]) + 0.21 * (xy[4] - xy[0])
        d = replace(d, table=d.table[d.table.index.isin(range(16, 66))])
        return splitter(functools.partial(kind, domain))(d)

    return run


def numbers_of(comparison):
    parts = comparison.table, comparison.ranking
    return pd.concat(parts, axis=1).select_dtypes("number").sort_index().to_numpy(float)


def compare_predictions(d):
    made = {name: d[name] for name in ("made", "other")}
    return numbers_of(ms.compare_predictions(d["seen"], made, d[XY], crs=d.crs))


def compare_models(d):
    both = {"LR": models.LinearRegressor(), "SLX": models.SLXRegressor()}
    cv = ms.SpatialBlockKFold(3, block_size=1000)
    return numbers_of(ms.compare_models(both, d.X, d.y, cv=cv, random_state=0, **d.where))


def cross_val_ot(d):
    cv = PredefinedSplit(d.table.index % 3)
    return ms.cross_val_ot(models.SLXRegressor(), d.X, d.y, cv=cv, **d.where).error


SUBJECTS = {
    "ot_error": error(gs.ot_error),
    "ot_error, squared": error(gs.ot_error, cost="squared", penalty="low"),
    "local_ot_error": error(gs.local_ot_error),
    "hotspot_error": error(gs.hotspot_error),
    "unpaired_ot_error": unpaired,
    "space and time": in_space_and_time,
    "residual_moran": error(gs.residual_moran),
    "autocorrelation_range": lambda d: ms.autocorrelation_range(d["seen"], d[XY], crs=d.crs),
    "ot scorer": scorer(gs.make_ot_scorer),
    "local scorer": scorer(gs.make_local_ot_scorer),
    "hotspot scorer": scorer(gs.make_hotspot_scorer),
    "LR": model(models.LinearRegressor),
    "SLX": model(models.SLXRegressor, neighbors=3),
    "SLX, decay": model(models.SLXRegressor, neighbors=5, decay=1),
    "SAR": model(models.SARRegressor, neighbors=3),
    "SAR, band": model(models.SARRegressor, band=1500),
    "SDM": model(models.SARRegressor, neighbors=3, durbin=True),
    "SEM": model(models.SEMRegressor, neighbors=3),
    "GWR": model(models.GWRRegressor),
    "forest": model(models.ForestRegressor, n_estimators=5, random_state=0),
    "MGWR": model(models.MGWRRegressor),
    "blocks": splitter(lambda **k: ms.SpatialBlockKFold(3, block_size=1000, buffer=500, **k)),
    "hexagons": splitter(lambda **k: ms.SpatialBlockKFold(3, shape="hexagon", **k)),
    "strata": splitter(
        lambda **k: ms.Repeated(ms.SpatialBlockKFold(3, block_size=500, stratify=True, **k), 2)
    ),
    "clusters": splitter(lambda **k: ms.SpatialClusterKFold(4, **k)),
    "shuffle": splitter(lambda **k: ms.SpatialShuffleSplit(3, block_size=1000, **k)),
    "buffered": splitter(lambda **k: ms.Buffered(LeaveOneOut(), 500, **k)),
    "NNDM": matching(ms.NNDMLeaveOneOut),
    "kNNDM": matching(ms.KNNDMKFold),
    "forward": splitter(
        lambda **k: ms.SpaceTimeSplit(
            2, time=-1 if k["coords"] else "t", unseen_locations=True, **k
        )
    ),
    "cross_val_ot": cross_val_ot,
    "compare_predictions": compare_predictions,
    "compare_models": compare_models,
}
# These give other results that are as good, as another seed would.
OTHER_DRAWS = {
    ("forest", "row order"),  # its bootstrap draws rows by position
    *product(["forest"], ("feet", "grads", "date line")),  # it cuts the coordinates as given
    ("NNDM", "row order"),  # of two mutual neighbours, the first row is served first
    *product(("clusters", "kNNDM", "forward"), ["date line"]),  # they start from sorted places
}
SLOW = ["GWR", "MGWR", "SDM", "SEM", "compare_models", "compare_predictions", "cross_val_ot"]
ALIKE = [
    "lists",
    "nullable",
    "labels",
    "no crs",
    "km from another origin",
    "with heights",
    "moved by 1e-9",
]
CASES = {*product(SUBJECTS, SPELLINGS)} - OTHER_DRAWS - {*product(SLOW, ALIKE)}


@functools.cache
def expected(subject, base):
    return SUBJECTS[subject](BASES[base])


@pytest.mark.filterwarnings("ignore:The target is autocorrelated")
@pytest.mark.parametrize(("subject", "spelling"), sorted(CASES))
def test_the_spelling_has_no_say(subject, spelling):
    base, data = SPELLINGS[spelling]
    assert np.nan_to_num(expected(subject, base)).any()
    np.testing.assert_allclose(SUBJECTS[subject](data), expected(subject, base), 2e-5, 1e-7)

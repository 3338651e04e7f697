import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from xarray import DataArray

from geot_sklearn.model_selection import compare_scales, make_zones
from tests.oracles import linprog_error

RNG = np.random.default_rng(0)
XY, TRAIN, TEST = RNG.random((6, 2)), RNG.random((5, 6)), RNG.random((3, 6))
TRAIN[:, 4:] = 0
ZONE = np.array(list("bbaacc"))
MEMBER = ZONE[:, None] == np.array(list("abc"))
FORECAST = RNG.random((3, 3)) * 2


def test_the_three_ways_against_linprog():
    result = compare_scales(
        TEST, {"districts": FORECAST}, XY, train=TRAIN, zones={"districts": ZONE}, penalty=0.2
    )
    centres = MEMBER.T @ XY / 2
    totals = np.append(TRAIN.sum(axis=0)[:4], [1, 1])
    shares = MEMBER * totals[:, None] / (totals @ MEMBER)

    def mean_error(seen, expected, cost):
        return np.mean(
            [linprog_error(a, b, cost, 0.2) for a, b in zip(seen, expected, strict=True)]
        )

    assert result.table.loc["districts"].to_dict() == pytest.approx(
        {
            "method": "districts",
            "n_zones": 3,
            "mse_zones": np.mean((TEST @ MEMBER - FORECAST) ** 2),
            "ot_zones": mean_error(TEST @ MEMBER, FORECAST, cdist(centres, centres)),
            "mse_zones_to_points": np.mean((TEST @ MEMBER - FORECAST) ** 2) / 4,
            "ot_zones_to_points": mean_error(TEST, FORECAST, cdist(centres, XY)),
            "mse_points": np.mean((TEST - FORECAST @ shares.T) ** 2),
            "ot_points": mean_error(TEST, FORECAST @ shares.T, cdist(XY, XY)),
        }
    )


def test_labels_medoids_and_a_matrix():
    options = {"center": "medoid", "penalty": "max"}
    plain = compare_scales(TEST, {"d": FORECAST}, XY, train=TRAIN, zones={"d": ZONE}, **options)
    names = list("uvwxyz")
    labelled = compare_scales(
        pd.DataFrame(TEST, columns=names),
        {"d": pd.DataFrame(FORECAST, columns=list("abc")).iloc[::-1, ::-1]},
        train=pd.DataFrame(TRAIN, columns=names).iloc[:, ::-1],
        zones={"d": pd.Series(ZONE, names)[::-1]},
        cost=pd.DataFrame(cdist(XY, XY), names, names),
        **options,
    )
    pd.testing.assert_frame_equal(labelled.table, plain.table)
    assert labelled.penalty == cdist(XY, XY).max()


def test_at_one_zone_for_each_point_the_ways_agree():
    def persistence(past, new):
        return pd.concat([past[-1:], new[:-1]]).to_numpy()

    methods = ["kmeans", "agglomerative"]
    result = compare_scales(TEST, persistence, XY, train=TRAIN, n_zones=[2, 6], method=methods)
    finest = result.table.loc["agglomerative 6"].filter(like="ot_").tolist()
    assert finest == pytest.approx([finest[0]] * 3)
    assert result.zones.nunique().tolist() == [2, 6, 2, 6]
    lines = result.plot().axes[3].lines
    assert lines[0].get_ydata() == pytest.approx(result.table["ot_zones"][:2].to_numpy())


def test_zones_reach_over_the_date_line():
    lonlat = [[179.9, 0], [-179.9, 0], [170, 0]]
    zones = make_zones(lonlat, 2, crs=4326)
    assert zones[0] == zones[1] != zones[2]
    result = compare_scales(
        [[1, 1, 0]], lambda _, new: new, lonlat, train=[[1, 1, 1]], n_zones=[2], crs=4326
    )
    assert result.table["ot_zones_to_points"].item() == pytest.approx(22_239, abs=1)


def test_labelled_arrays_are_matched_by_label():
    test, train = (pd.DataFrame(each, columns=list("uvwxyz")) for each in (TEST, TRAIN))
    options = {"forecast": {"districts": FORECAST}, "coords": XY, "zones": {"districts": ZONE}}
    labelled = compare_scales(DataArray(test), train=DataArray(train.iloc[:, ::-1]), **options)
    pd.testing.assert_frame_equal(
        labelled.table, compare_scales(TEST, train=TRAIN, **options).table
    )


def test_a_medoid_is_the_most_central_point():
    line, zone = [0, 1, 5], ["all"] * 3
    options = {"train": [[1, 1, 1]], "zones": {"z": zone}, "center": "medoid"}
    table = compare_scales([[1, 1, 1]], {"z": [[3]]}, line, **options).table
    assert table.loc["z", "ot_zones_to_points"] == pytest.approx(1 + 0 + 4)

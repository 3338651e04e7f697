import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.quiver import Quiver

from geot_sklearn import (
    hotspot_transport,
    local_ot_transport,
    ot_transport,
    raster_ot_transport,
    unpaired_ot_transport,
)
from geot_sklearn.model_selection import (
    SpatialClusterKFold,
    compare_predictions,
    fold_distances,
)
from geot_sklearn.plotting import (
    plot_distances,
    plot_folds,
    plot_map,
    plot_residuals,
    plot_transport,
    plot_values,
)

XY = [[0, 0], [3, 0], [3, 4]]


def arrows(ax):
    ax.figure.canvas.draw()
    parts = [
        np.column_stack([q.X, q.Y, q.U, q.V]) for q in ax.collections if isinstance(q, Quiver)
    ]
    return np.vstack([np.empty((0, 4)), *parts])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_arrows_run_from_predicted_to_observed():
    paired = ot_transport([10, 20, 100], [100, 20, 10], XY)
    for result in (
        paired,
        local_ot_transport([10, 20, 100], [100, 20, 10], XY, reach=10),
        unpaired_ot_transport(XY[2:], XY[:1]),
        hotspot_transport([0, 1, 9], [9, 1, 0], XY),
    ):
        assert arrows(plot_transport(result)).tolist() == [[0, 0, 3, 4]]
    assert not len(arrows(plot_transport(ot_transport([1, 2, 3], [1, 2, 3], XY))))
    with pytest.raises(ValueError, match="needs locations"):
        plot_transport(ot_transport([1], [1], cost=[[0]]))


def test_arrows_cross_the_date_line_the_short_way():
    result = ot_transport([0, 2], [2, 0], [[179.9, 0], [-179.9, 0]], crs=4326)
    assert arrows(plot_transport(result))[0, 2:] == pytest.approx([0.2, 0])


def test_on_a_world_map_no_arrow_runs_the_long_way_round():
    places = [[lon, 0] for lon in (-175, -120, -60, 0, 60, 120, 175)]
    result = ot_transport([1] + [0] * 6, [0] * 6 + [1], places, crs=4326)
    assert arrows(plot_transport(result))[0, 2:] == pytest.approx([10, 0])


@pytest.mark.parametrize(
    ("crs", "step", "drawn", "metres"),
    [
        (32632, [3, 4], [3, 4], 1),
        (31467, [3, 4], [3, 4], 1),  # lists north first
        (3031, [3, 4], [3, 4], 1),  # both axes point north
        (2263, [3, 4], [3, 4], 1200 / 3937),
        (2053, [3, 4], [-3, -4], 1),  # westing, southing
        (5513, [3, 4], [-4, -3], 1),  # southing, westing
        (4326, [4, 0], [4, 0], 111_195),
        (4807, [10, 0], [9, 0], 111_195),  # grads
        ("IAU_2015:30100", [4, 0], [4, 0], 30_323),  # the Moon
        ("IAU_2015:49901", [4, 0], [-4, 0], 59_158),  # Mars, counted westwards
    ],
)
def test_maps_have_north_up_and_a_true_scale_bar(crs, step, drawn, metres):
    ax = plot_transport(ot_transport([0, 1], [1, 0], [[0, 0], step], crs=crs))
    assert arrows(ax)[0, 2:] == pytest.approx(drawn)
    (bar,) = ax.artists
    length, unit = bar.txt_label.get_text().split()
    said = float(length) * {"m": 1, "km": 1000}[unit]
    assert said / bar.size_bar.get_children()[0].get_width() == pytest.approx(metres, rel=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(179, 0, 181, 1),
        shapely.box(-179, 0, 179, 1),
        shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1),
    ],
)
@pytest.mark.parametrize("west", [177, -179])
def test_polygons_across_the_date_line_lie_beside_their_neighbours(shape, west):
    shapes = geopandas.GeoSeries([shape, shapely.box(west, 0, west + 2, 1)], crs=4326)
    paths = plot_values([1, 2], shapes).collections[0].get_paths()
    assert [np.ptp(path.vertices[:, 0]) for path in paths] == [2, 2]
    assert np.ptp(np.vstack([path.vertices for path in paths])[:, 0]) == 4


def test_a_raster_is_upright_and_its_arrows_are_bundled():
    rain = np.zeros((40, 30))
    rain[5:15] = 2
    ax = plot_transport(raster_ot_transport(np.roll(rain, 20, axis=0), rain), max_arrows=20)
    drawn = arrows(ax)
    assert 4 < len(drawn) <= 20
    assert drawn[:, 2] == pytest.approx(0)
    assert drawn[:, 3].max() < -10


def test_polygons_are_filled_by_label(georgia):
    counties, y = georgia.frame, georgia.target
    filled = plot_residuals(y, y + counties.PctPov, counties[::-1]).collections[0]
    np.testing.assert_allclose(filled.get_array(), counties.PctPov)
    assert filled.norm.vmin == -filled.norm.vmax
    assert filled.get_paths()[0].get_extents().extents == pytest.approx(
        counties.geometry[0].bounds
    )
    result = ot_transport(y, y[::-1].to_numpy(), georgia.data[["X", "Y"]], crs=georgia.crs)
    assert (
        len(plot_transport(result, shapes=counties.to_crs(4326)).collections[0].get_paths())
        == 159
    )


def test_folds_and_distances(georgia):
    counties, cv = georgia.frame, SpatialClusterKFold(3, buffer=40_000)
    assert legend(plot_folds(cv.split(counties), counties)) == ["Fold 0", "Fold 1", "Fold 2"]
    ax = plot_folds(cv.split(counties), counties, fold=0)
    train, test = next(cv.split(counties))
    assert legend(ax) == ["Left out", "Training", "Test"]
    assert [len(each.get_paths()) for each in ax.collections][1:] == [len(train), len(test)]
    ax = plot_distances(fold_distances(cv, counties, domain=counties))
    assert [label[0] for label in legend(ax)] == ["A", "B", "C"]
    assert ax.lines[2].get_xdata().min() > 40
    assert ax.get_xlabel().endswith("(km)")


def test_users_text_is_not_read_as_mathematics():
    name = r"_$\nonsense{$"
    ax = compare_predictions([1, 0, 0], {name: [0, 1, 1]}, XY).plot_penalties()
    ax.figure.canvas.draw()
    assert legend(ax) == [r" _\$\nonsense{\$"]
    assert ax.lines[0].get_ydata()[0] == 3
    plot_values([1, 2, 3], XY, label=name).figure.canvas.draw()


@pytest.mark.parametrize(
    ("values", "options", "scale"),
    [
        ([-1, 0, 3], {}, ("viridis", -1, 3)),
        ([-1, 0, 3], {"center": "auto"}, ("PuOr_r", -3, 3)),
        ([1, 2, 3], {"center": "auto"}, ("viridis", 1, 3)),
        ([1, 2, 3], {"center": 0}, ("PuOr_r", -3, 3)),
        ([0, 2, 3], {"center": 2, "cmap": "RdBu"}, ("RdBu", 0, 4)),
        ([-4, 0, 3], {"cmap": "RdBu"}, ("RdBu", -4, 4)),
        ([-4, 0, 3], {"cmap": "RdBu", "center": False}, ("RdBu", -4, 3)),
        ([-4, 0, 3], {"significant": [False] * 3}, ("PuOr_r", -4, 4)),
    ],
)
def test_the_colour_scale_of_values(values, options, scale):
    ax = plot_values(values, XY, **options)
    ax.figure.canvas.draw()
    drawn = ax.collections[-1]
    assert (drawn.cmap.name, drawn.norm.vmin, drawn.norm.vmax) == scale


def test_what_is_not_significant_is_grey(georgia):
    counties, y = georgia.frame, georgia.target
    ax = plot_values(y - 10, counties, significant=(y > 20)[::-1])
    grey, coloured = ax.collections
    assert (len(grey.get_paths()), legend(ax)) == ((y <= 20).sum(), ["Not significant"])
    np.testing.assert_allclose(coloured.get_array(), y[y > 20] - 10)
    with pytest.raises(ValueError, match=r"p_values < 0\.05"):
        plot_values([1, 2, 3], XY, significant=[0.01, 0.5, 1])
    with pytest.raises(ValueError, match="center='zero'"):
        plot_values([1, 2, 3], XY, center="zero")


@pytest.mark.parametrize(
    ("crs", "places", "x", "y"),
    [
        (32632, [[500_000, 5e6], [520_000, 5.02e6]], "510 km", "5,010 km"),
        (32632, [[500_000, 5e6], [500_200, 5_000_200]], "500,100", "5,000,100"),
        (2053, [[0, 0], [20_000, 20_000]], "10 km", "10 km"),  # westing, southing
        (4326, [[-10, -10], [10, 10]], "5°W", "5°N"),
        (4326, [[170, -30], [-170, -10]], "175°W", "20°S"),
    ],
)
def test_maps_show_their_coordinates(crs, places, x, y):
    ax = plot_values([1, 2], places, crs=crs)
    assert x in [label.get_text() for label in ax.get_xticklabels()]
    assert y in [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize(("west", "sample", "drawn"), [(170, -170, 190), (-170, 200, -160)])
def test_samples_lie_on_a_grid_whose_longitudes_count_another_way(west, sample, drawn):
    lon, lat = (axis.ravel() for axis in np.meshgrid(west + np.arange(31), np.arange(4)))
    layers = dict.fromkeys(["prediction", "lower", "upper", "dissimilarity", "inside"], 1.0)
    grid = geopandas.GeoDataFrame(
        pd.DataFrame(layers, range(len(lon))),
        geometry=geopandas.points_from_xy(lon, lat),
        crs=4326,
    )
    ax = plot_map(grid, samples=[[sample, 1]])
    assert ax.collections[-1].get_offsets().tolist() == [[drawn, 1]]
    assert np.ptp(ax.get_xlim()) < 40

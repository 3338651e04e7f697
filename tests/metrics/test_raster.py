import numpy as np
import pyproj
import pytest
import rioxarray
import xarray
from scipy.spatial.distance import cdist

from geot_sklearn import raster_ot_error, raster_ot_transport
from geot_sklearn.datasets import fetch_nowcast
from tests.oracles import haversine, linprog_error

OBSERVED, PREDICTED = np.random.default_rng(0).random((2, 4, 5))
X, Y = np.arange(5) * 2.0, np.arange(4) * 3.0
CENTRES = np.stack(np.meshgrid(X, Y), axis=-1).reshape(-1, 2)


def labelled(values, x=X, y=Y, dims=("y", "x")):
    return xarray.DataArray(values, dict(zip(dims, (y, x), strict=True)), dims)


def expected(cost, keep=slice(None)):
    cost = cost[keep][:, keep]
    return pytest.approx(
        linprog_error(OBSERVED.ravel()[keep], PREDICTED.ravel()[keep], cost, cost.max())
    )


def test_every_form_of_non_square_cells():
    answer = expected(cdist(CENTRES, CENTRES))
    assert raster_ot_error(OBSERVED, PREDICTED, cell_size=(2, 3)) == answer
    assert raster_ot_error(OBSERVED, PREDICTED, x=X, y=Y) == answer
    assert raster_ot_error(labelled(OBSERVED), labelled(PREDICTED)[::-1].T) == answer
    assert raster_ot_error(labelled(OBSERVED).T, PREDICTED.T) == answer
    assert raster_ot_error(OBSERVED, labelled(PREDICTED)) == answer


def test_results_have_rows_of_y_however_the_grids_are_turned():
    for observed in (labelled(OBSERVED), labelled(OBSERVED).T):
        for predicted in (labelled(PREDICTED), labelled(PREDICTED).T):
            result = raster_ot_transport(observed, predicted)
            assert result.to_grid(result.predicted).tolist() == PREDICTED.tolist()


def test_lon_lat():
    lonlat = CENTRES + np.array([176, 60])
    answer = expected(haversine(lonlat, lonlat))
    assert raster_ot_error(OBSERVED, PREDICTED, x=X + 176, y=Y + 60, crs=4326) == answer
    grids = [labelled(v, X + 176, Y + 60, ("lat", "lon")) for v in (OBSERVED, PREDICTED)]
    with pytest.warns(UserWarning, match="in degrees"):
        assert raster_ot_error(*grids) == expected(cdist(CENTRES, CENTRES))
    reference = xarray.DataArray(0, attrs={"crs_wkt": pyproj.CRS(4326).to_wkt()})
    assert raster_ot_error(grids[0].assign_coords(spatial_ref=reference), grids[1]) == answer
    grids[0].lon.attrs["units"] = "degrees_east"
    assert raster_ot_error(*grids) == answer


def test_a_cell_missing_on_either_side_is_left_out_of_both():
    observed, predicted = OBSERVED.copy(), np.ma.array(PREDICTED, mask=np.zeros((4, 5)))
    observed[0, 0], predicted[3, 4] = np.nan, np.ma.masked
    with pytest.warns(UserWarning, match="2 of 20 cells are missing"):
        result = raster_ot_transport(observed, predicted, cell_size=(2, 3))
    assert result.error == expected(cdist(CENTRES, CENTRES), slice(1, -1))
    assert result.n_missing == np.isnan(result.to_grid(result.unmatched)).sum() == 2


def test_boolean_masks_and_a_grid_of_penalties():
    fire = np.zeros((6, 6), bool)
    fire[:2, :2] = True
    assert raster_ot_error(fire, np.roll(fire, 3, axis=1), cell_size=30) == pytest.approx(
        4 * 90
    )
    assert raster_ot_error([[0, 0]], [[1, 2]], penalty=[[10, 1]]) == 12


@pytest.mark.parametrize(
    ("grids", "options", "message"),
    [
        ((OBSERVED, PREDICTED.T), {}, r"do not line up.*\(4, 5\).*\(5, 4\)"),
        ((labelled(OBSERVED), labelled(PREDICTED, X + 1)), {}, "do not line up.*x = 0.* 1"),
        ((labelled(OBSERVED), labelled(PREDICTED, dims=("a", "b"))), {}, "dimensions"),
        ((labelled(OBSERVED).assign_attrs(crs=32632), PREDICTED), {"crs": 32633}, "CRS"),
        ((labelled(OBSERVED), PREDICTED), {"cell_size": 2}, "placed twice"),
        ((OBSERVED, PREDICTED), {"crs": 4326, "cell_size": 1}, "needs x and y"),
        ((OBSERVED, PREDICTED), {"cell_size": 0}, "cell_size=0"),
        ((OBSERVED[0], PREDICTED[0]), {}, "2-D"),
        ((OBSERVED * np.nan, PREDICTED), {}, "No cell"),
    ],
)
def test_refusals(grids, options, message):
    with pytest.raises(ValueError, match=message):
        raster_ot_error(*grids, **options)


@pytest.mark.data("nowcast")
def test_the_nowcast():
    rain = fetch_nowcast()
    valid = ~np.isnan(rain.observed + rain.predicted)
    for size, exact in ((10, 1_860_933.12), (5, 1_865_007.33)):
        blocks = [
            np.where(valid, grid, 0).reshape(900 // size, size, -1, size).sum(axis=(1, 3))
            for grid in (rain.observed, rain.predicted)
        ]
        assert raster_ot_error(*blocks, cell_size=size, penalty=0) == pytest.approx(
            exact, abs=0.01
        )
    with pytest.warns(UserWarning, match="172,563 of 810,000"):
        result = raster_ot_transport(rain.observed, rain.predicted, penalty=0, rtol=0.01)
    assert (result.predicted.sum(), result.observed.sum()) == pytest.approx(
        (165_230.5, 180_804.2)
    )
    assert (
        result.error * 0.99
        <= result.lower_bound
        <= result.error
        == pytest.approx(exact, rel=0.012)
    )


@pytest.mark.parametrize(
    "attrs",
    [
        {"_FillValue": -99},
        {"missing_value": -99},
        {"missing_value": [-98, -99], "_FillValue": -97},
        {"nodata": -99},
    ],
)
def test_g3_packing_and_missing_values(attrs):
    packed = (OBSERVED * 1000).astype("int16")
    values = packed * 0.01 + 5
    packed[0, 0], values[0, 0] = -99, np.nan
    stored = labelled(packed).assign_attrs(scale_factor=0.01, add_offset=5, **attrs)
    predicted = np.where(np.isnan(values), np.nan, PREDICTED)
    answer = pytest.approx(raster_ot_error(values, predicted, x=X, y=Y))
    # The plain array must not be unpacked along with the other.
    assert raster_ot_error(stored, predicted) == answer
    assert raster_ot_error(labelled(predicted), stored) == answer
    assert (stored.dtype, stored.attrs["scale_factor"]) == ("int16", 0.01)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # within rioxarray
def test_g3_a_file_gives_the_same_whether_or_not_it_was_decoded(tmp_path):
    grid = labelled(OBSERVED, X + 5e5, Y + 5e6).rio.write_crs(32632)
    grid.encoding |= {"scale_factor": 1e-4, "_FillValue": -1, "dtype": "int16"}
    grid.rio.to_raster(tmp_path / "rain.tif")
    for decode in (False, True):
        with rioxarray.open_rasterio(tmp_path / "rain.tif", mask_and_scale=decode) as band:
            result = raster_ot_transport(band, labelled(PREDICTED, X + 5e5, Y + 5e6))
        assert result.unit == "m"
        assert result.error == pytest.approx(
            raster_ot_error(OBSERVED, PREDICTED, x=X, y=Y), rel=1e-3
        )


def test_g3_axes_in_km_under_a_crs_in_metres():
    in_km = labelled(OBSERVED).assign_attrs(crs="EPSG:32632")
    in_km.x.attrs["units"] = in_km.y.attrs["units"] = "km"
    for predicted in (PREDICTED, labelled(PREDICTED, X * 1000, Y * 1000)):
        assert raster_ot_error(in_km, predicted) == expected(cdist(CENTRES, CENTRES) * 1000)


def test_g3_axes_are_known_by_their_attributes():
    lonlat = CENTRES + np.array([176, 60])
    grid = labelled(OBSERVED, X + 176, Y + 60, ("j", "i")).T
    grid.i.attrs["units"], grid.j.attrs["units"] = "degrees_east", "degrees_north"
    assert raster_ot_error(grid, PREDICTED.T) == expected(haversine(lonlat, lonlat))


def test_g3_values_outside_the_valid_range():
    flagged = labelled(np.where(OBSERVED > 0.9, 255, OBSERVED)).assign_attrs(
        valid_range=[0, 100]
    )
    with pytest.warns(UserWarning, match="2 cells of observed, such as 255, lie outside"):
        raster_ot_error(flagged, PREDICTED)
    masked = flagged.where(flagged <= 100)
    assert raster_ot_transport(masked, masked).n_missing == 2
    packed = labelled((OBSERVED * 100).round()).assign_attrs(valid_max=100, scale_factor=50)
    assert raster_ot_error(packed, packed.values * 50) == 0


def test_one_named_axis_tells_which_way_a_grid_lies():
    for dims in (("row", "x"), ("y", "column")):
        turned = labelled(OBSERVED, dims=dims).T
        result = raster_ot_transport(turned, turned)
        assert result.to_grid(result.observed).tolist() == OBSERVED.tolist()


def test_centres_may_differ_by_a_hundredth_of_a_cell():
    wide = labelled(OBSERVED, X * 500)
    assert raster_ot_error(wide, labelled(OBSERVED, X * 500 + 9)) == 0
    with pytest.raises(ValueError, match="do not line up"):
        raster_ot_error(wide, labelled(OBSERVED, X * 500 + 11))
    row = labelled(OBSERVED[:1], y=[7])
    assert raster_ot_error(row, row) == 0


def test_negative_cells():
    assert raster_ot_error([[1, 1]], [[-1, 3]]) == 2
    with pytest.raises(ValueError, match="predicted has -1 at row 0, column 0"):
        raster_ot_error([[1, 1]], [[-1, 3]], negative="raise")


def test_grids_that_part_only_at_one_end_are_refused():
    seen = xarray.DataArray(np.eye(3), {"y": [0, 1, 2], "x": [0.0, 1, 1_000]})
    for x in ([0, 0.9, 1_000], [0, 1.1, 1_000]):
        with pytest.raises(ValueError, match="line up"):
            raster_ot_error(seen, seen.assign_coords(x=x))

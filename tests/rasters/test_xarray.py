import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import xarray
from rasterio.transform import Affine
from sklearn.linear_model import LinearRegression

from geot_sklearn import raster_ot_error, raster_ot_transport
from geot_sklearn._rasters import raster_cells
from geot_sklearn.mapping import MapRegressor, write_map
from tests.rasters.stacks import (
    CRS,
    GRID,
    NORTH,
    WEST,
    linear_model,
    read_map,
    truth,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("ignore:(Scales|Offsets) differ across bands")
ROW, COLUMN = np.mgrid[:4, :6]
BANDS = {"height": 1.0 + 7 * ROW + COLUMN, "rain": np.where(ROW + COLUMN, 3.0 * COLUMN, np.nan)}
AXES = {"x": WEST + 50.0 + 100 * COLUMN[0], "y": NORTH - 50.0 - 100 * ROW[:, 0]}
RASTER = xarray.Dataset({k: (("y", "x"), v) for k, v in BANDS.items()}, AXES, {"crs": CRS})
FORMS = {
    "bands": lambda raster: raster[["rain", "height"]].to_dataarray("band"),
    "described bands": lambda raster: (
        raster.to_dataarray("band")
        .assign_coords(band=[450, 560])
        .assign_attrs(long_name=("height", "rain"))
    ),
    "transposed, with one time": lambda raster: raster.transpose("x", "y").expand_dims("time"),
    "lazy": lambda raster: raster.chunk({"y": 3}),
    "rioxarray": lambda raster: raster.drop_attrs().rio.write_crs(CRS),
    "infinite": lambda raster: raster.fillna(-np.inf),
    "lowest float32": lambda raster: raster.fillna(np.finfo("f4").min).astype("f4"),
    "packed": lambda raster: raster.assign(
        rain=(raster.rain * 4 - 8)
        .fillna(-99)
        .assign_attrs(scale_factor=0.25, add_offset=2, _FillValue=-99)
    ),
}


@pytest.fixture
def model():
    return linear_model(*BANDS)


@pytest.fixture
def packed(tmp_path):
    bands = {"height": 2 * BANDS["height"], "rain": np.nan_to_num(100 * BANDS["rain"], nan=-1)}
    write_raster(tmp_path / "s.tif", bands, dtype="int16", nodata=-1, scales=(0.5, 0.01))
    with rioxarray.open_rasterio(tmp_path / "s.tif") as stack:
        yield stack


def assert_right(found):
    np.testing.assert_allclose(found["prediction"], truth(BANDS), atol=1e-4)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms_of_raster(form, model, tmp_path):
    found = model.predict_map(form(RASTER))
    assert_right(found)
    assert not found.inside.values[0, 0]
    assert found.prediction.rio.crs == CRS
    assert len(raster_cells(form(RASTER), "domain")[0]) == 23
    write_map(model, form(RASTER), tmp_path / "map.tif")
    assert_right(read_map(tmp_path / "map.tif"))
    with rasterio.open(tmp_path / "map.tif") as file:
        assert (file.crs, file.transform) == (CRS, GRID)


@pytest.mark.parametrize(
    ("raster", "message"),
    [
        (RASTER.rename(rain="Rain"), r"no band 'rain' in the raster\. Did you mean 'Rain'"),
        (RASTER.expand_dims(time=2), "also runs along 'time'"),
        (RASTER.to_dataarray("band").assign_coords(band=["a", "a"]), "repeat a name"),
        (RASTER.rio.write_crs(CRS).drop_vars(["x", "y"]), "no coordinates along x and y"),
        (  # a description outlives arithmetic, so it does not count beside a name
            RASTER.assign(log=RASTER.rain.assign_attrs(long_name="rain")).drop_vars("rain"),
            "no band 'rain'",
        ),
    ],
)
def test_what_a_raster_must_have(raster, message, model):
    with pytest.raises(ValueError, match=message):
        model.predict_map(raster)


def test_reordered_bands_are_named_only_where_the_file_confirms_it(packed, model):
    swapped = packed.sel(band=[2, 1])
    assert_right(model.predict_map(swapped.assign_attrs(long_name=("rain", "height"))))
    with pytest.raises(ValueError, match=r"no band 'height'.*assign_coords"):
        model.predict_map(swapped.drop_encoding())
    assert_right(
        model.predict_map(swapped.drop_encoding().assign_coords(band=["rain", "height"]))
    )


def test_scales_that_cannot_be_matched_to_their_bands(packed, model):
    renamed = packed.assign_attrs(long_name=("a", "b")).assign_coords(band=list(BANDS))
    with pytest.warns(UserWarning, match="taken to be in the file's order"):
        assert_right(model.predict_map(renamed))
    with pytest.raises(ValueError, match=r"scales of 2 bands.*mask_and_scale=True"):
        raster_ot_error(packed.sel(band=2, drop=True), BANDS["rain"])
    added = packed.to_dataset("band").drop_vars(1).assign(height=RASTER.height)
    with pytest.warns(UserWarning, match="not applied to 'height'"):
        assert_right(model.predict_map(added))


def test_one_band_of_a_stack_has_its_own_scale_in_the_errors_and_the_domain(packed):
    for band in (packed.sel(band=2), packed.sel(band=[2])):
        found = raster_ot_transport(band, BANDS["rain"])
        np.testing.assert_allclose(found.to_grid(found.observed), BANDS["rain"])
    assert len(raster_cells(packed.to_dataset("band"), "domain")[0]) == 23


@pytest.mark.parametrize(("scale", "offset"), [(0.01, 0), (10.0, 0), (0.5, 3), (1.0, 273.15)])
def test_values_that_were_unpacked_by_hand(scale, offset):
    packing = {"scale_factor": scale, "add_offset": offset}
    stored = RASTER.height.astype("int16").assign_attrs(packing)
    by_hand = (stored * scale + offset).assign_attrs(packing)
    with pytest.warns(UserWarning, match="observed say to multiply .* look unpacked already"):
        raster_ot_error(by_hand, by_hand.values)
    with pytest.warns(UserWarning, match="band 'height' .* look unpacked already"):
        linear_model("height").predict_map(by_hand)
    assert raster_ot_error(stored.astype(float), by_hand.values) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"mask": ROW > 0}, "has a mask or an alpha band"),
        ({"alpha": 2, "dtype": "uint8"}, "has a mask or an alpha band"),
        ({"alpha": 2, "dtype": "int16"}, "alpha band that rioxarray cannot apply"),
    ],
)
def test_a_mask_that_rioxarray_did_not_apply_is_warned_of(stored, message, tmp_path):
    path = write_raster(tmp_path / "s.tif", {"height": COLUMN, "": 255 * (ROW > 0)}, **stored)
    with rioxarray.open_rasterio(path) as stack:
        with pytest.warns(UserWarning, match=message):
            linear_model("height").predict_map(stack)
        with pytest.warns(UserWarning, match=message):
            raster_ot_error(stack[0], COLUMN)
    if "cannot" not in message:
        with rioxarray.open_rasterio(path, mask_and_scale=True) as stack:
            found = linear_model("height").predict(stack)
        assert np.array_equal(np.isnan(found), ROW == 0)


def test_undeclared_fill_values_are_warned_of(model, tmp_path):
    filled = RASTER.fillna(-9999)
    with pytest.warns(UserWarning, match="band 'rain' holds -9999, which it does not declare"):
        model.predict_map(filled)
    for rain in (filled.rain, filled.rain.values):
        with pytest.warns(UserWarning, match="predicted holds -9999"):
            raster_ot_error(BANDS["height"], rain)
    write_map(model, filled, tmp_path / "map.tif", missing=-9999)
    assert_right(read_map(tmp_path / "map.tif"))


def test_cells_are_placed_on_rotated_grids_and_by_the_units_of_their_axes(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 9, (20, 2)), columns=["lon", "lat"])
    model = MapRegressor(LinearRegression(), coords=["lon", "lat"], crs=4326, cv=2)
    model.fit(X, X.lon + 10 * X.lat)
    rotated = Affine(0.8, 0.6, 1, 0.6, -0.8, 5)
    write_raster(tmp_path / "r.tif", {"a": ROW}, crs=4326, transform=rotated)
    lon, lat = np.reshape(
        rasterio.transform.xy(rotated, ROW.ravel(), COLUMN.ravel()), (2, 4, 6)
    )
    with rioxarray.open_rasterio(tmp_path / "r.tif") as raster:
        np.testing.assert_allclose(model.predict(raster), lon + 10 * lat)
        write_map(model, raster, tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as file:
        assert file.transform.almost_equals(rotated)
    axes = {
        "i": ("i", [1, 2], {"units": "degrees_east"}),
        "j": ("j", [3], {"units": "degrees_north"}),
    }
    found = model.predict(xarray.DataArray([[0], [0]], axes, ("i", "j")))
    np.testing.assert_allclose(found, [[31, 32]])


def test_the_result_works_with_rioxarray_and_netcdf(model, tmp_path):
    found = model.predict_map(RASTER.rio.write_crs(CRS))
    found.rio.to_raster(tmp_path / "map.tif")
    assert_right(read_map(tmp_path / "map.tif"))
    warped = found.astype("float32").rio.reproject(3035)
    warped.rio.to_raster(tmp_path / "warped.tif")
    assert set(np.unique(warped["inside"].fillna(0))) == {0, 1}
    for name in ("map.tif", "warped.tif"):
        with rasterio.open(tmp_path / name) as file:
            assert np.isnan(file.nodatavals).all()
    found.to_netcdf(tmp_path / "map.nc", engine="scipy")
    with xarray.open_dataset(tmp_path / "map.nc", engine="scipy") as saved:
        assert_right(saved)


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raster: raster.transpose("x", "y"), "must be y and then x"),
        (
            lambda raster: raster.assign_coords(
                {k: (k, v / 1000, raster[k].attrs | {"units": "km"}) for k, v in AXES.items()}
            ),
            "is in 'km', but its CRS counts in metre",
        ),
    ],
    ids=["transposed", "km"],
)
def test_a_netcdf_that_gdal_would_misplace(engine, change, message, tmp_path):
    pytest.importorskip("netCDF4" if engine == "netcdf4" else engine)
    raster = RASTER.drop_attrs().rio.write_crs(CRS).rio.write_coordinate_system()
    change(raster).to_netcdf(tmp_path / "odd.nc", engine=engine)
    model, output = linear_model("height", "rain"), tmp_path / "map.tif"
    with pytest.raises(ValueError, match=message):
        write_map(model, tmp_path / "odd.nc", output)
    with xarray.open_dataset(tmp_path / "odd.nc", engine=engine) as opened:
        write_map(model, opened, output)
    with rasterio.open(output) as file:
        assert file.transform.almost_equals(GRID)
        np.testing.assert_allclose(file.read(1), truth(BANDS), atol=1e-4)


def test_bands_that_their_file_may_not_describe(tmp_path):
    model = linear_model("height", "rain")
    paths = [
        write_raster(tmp_path / f"{name}.tif", {name: BANDS[name] / scale}, scales=[scale])
        for name, scale in (("height", 0.5), ("rain", 0.25))
    ]

    def stacked(**options):
        bands = [rioxarray.open_rasterio(path, **options).load() for path in paths]
        return xarray.concat(bands, "band").assign_coords(band=list(BANDS))

    with pytest.warns(UserWarning, match="those of one file"):
        model.predict_map(stacked())
    found = model.predict_map(stacked(mask_and_scale=True))
    np.testing.assert_allclose(found["prediction"], truth(BANDS), atol=1e-4)
    with (
        rioxarray.open_rasterio(write_raster(tmp_path / "both.tif", BANDS)) as both,
        pytest.warns(UserWarning, match="lost their numbers"),
    ):
        model.predict_map(both.sel(band=[2, 1]).drop_vars("band"))

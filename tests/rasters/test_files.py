import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray
from rasterio.transform import Affine

from geot_sklearn._rasters import open_stack
from tests.rasters.stacks import CRS, GRID, read_stack, whole, write_raster

ROW, COLUMN = np.mgrid[:4, :6]
HEIGHT = np.where(ROW + COLUMN, 1.0 + 7 * ROW + COLUMN, np.nan)
STORED = np.nan_to_num(HEIGHT, nan=-1)
SURFER_GAP = 1.701410009187828e38


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        *(("asc", "AAIGrid"), ("img", "HFA"), ("img", "ENVI"), ("nc", "netCDF")),
        *(("grd", "RRASTER"), ("grd", "GS7BG"), ("grd", "GSAG"), ("grd", "netCDF")),
        *(("bil", "EHdr"), ("flt", "EHdr"), ("bsq", "ENVI"), ("sdat", "SAGA"), ("rst", "RST")),
        ("TIFF", "GTiff"),
    ],
)
def test_common_formats(suffix, driver, tmp_path):
    source = write_raster(tmp_path / "source.tif", {"": STORED}, False, nodata=-1)
    path = tmp_path / f"height.{suffix}"
    if driver == "GS7BG":  # GDAL 3.12 cannot copy to it unless the grid is square
        write_raster(
            path,
            {"": np.nan_to_num(HEIGHT, nan=SURFER_GAP)},
            False,
            driver=driver,
            dtype="float64",
        )
    else:
        rasterio.shutil.copy(source, path, driver=driver)
    with open_stack([path]) as stack:
        assert (stack.names, stack.transform) == (["height"], GRID)
        assert stack.crs.to_epsg() == 32632
        np.testing.assert_array_equal(stack.bands["height"].read(whole(stack)), HEIGHT)


def test_the_variables_of_a_netcdf(tmp_path):
    packing = {"scale_factor": 0.5, "_FillValue": np.int16(-1), "missing_value": np.int16(-2)}
    rain = np.where(ROW == 3, -2, np.nan_to_num(2 * HEIGHT, nan=-1)).astype("int16")
    variables = {
        "height": (("lat", "lon"), HEIGHT),
        "rain": (("lat", "lon"), rain, packing),
        "heat": (("time", "lat", "lon"), [ROW * 1.0, COLUMN]),
        "time_bounds": (("time", "ends"), np.zeros((2, 2))),
    }
    axes = {
        "lon": ("lon", 8.0 + COLUMN[0], {"units": "degrees_east"}),
        "lat": ("lat", 40.0 + ROW[:, 0], {"units": "degrees_north"}),  # from the south
    }
    path = tmp_path / "a b.nc"
    xarray.Dataset(variables, axes).to_netcdf(path, engine="scipy")
    expected = {"height": HEIGHT, "rain": np.where(ROW == 3, np.nan, HEIGHT)}
    expected |= {"heat_1": ROW, "heat_2": COLUMN}
    np.testing.assert_equal(read_stack(path), {k: v[::-1] for k, v in expected.items()})
    with open_stack([path]) as stack:
        assert (stack.crs, stack.transform) == ("EPSG:4326", Affine(1, 0, 7.5, 0, -1, 43.5))


def test_the_names_of_bands(tmp_path):
    files = {"a": ["lyr.1"], "b": ["lyr.1"], "c": ["rain"], "d": ["", "heat"], "e": [""]}
    paths = [
        write_raster(tmp_path / f"{stem}.tif", dict.fromkeys(names, ROW))
        for stem, names in files.items()
    ]
    assert list(read_stack(*paths)) == ["a", "b", "rain", "d_1", "heat", "e"]
    assert list(read_stack(paths[3])) == ["band_1", "heat"]


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize("with_mask", [False, True])
@pytest.mark.parametrize("nodata", [None, 9])
def test_mask_alpha_and_nodata_all_count(dtype, with_mask, nodata, tmp_path):
    values, mask = 7 * ROW + COLUMN, ROW != 2 if with_mask else None
    bands = {"height": values, "": 255 * (COLUMN != 4)}
    path = write_raster(tmp_path / "s.tif", bands, True, mask, 2, dtype=dtype, nodata=nodata)
    gaps = (COLUMN == 4) | (values == nodata) | ((ROW == 2) & with_mask)
    np.testing.assert_equal(read_stack(path), {"height": np.where(gaps, np.nan, values)})


def test_an_alpha_band_with_a_name_is_data_and_masks_nothing(tmp_path):
    bands = {"red": ROW, "green": ROW, "blue": ROW, "nir": COLUMN}
    path = write_raster(tmp_path / "s.tif", bands, alpha=4, dtype="uint8")
    np.testing.assert_equal(read_stack(path), bands)


def test_undeclared_fill_values_are_known_as_they_are_stored(tmp_path):
    stored = np.nan_to_num(100 * HEIGHT, nan=-32768)
    path = write_raster(tmp_path / "s.tif", {"a": stored}, dtype="int16", scales=[0.01])
    for missing, fills in (((), [-32768]), (("NA", "-32768"), [])):
        with open_stack([path], missing=missing) as stack:
            found = stack.bands["a"].read(whole(stack))
            assert stack.bands["a"].likely_fills() == fills
    np.testing.assert_allclose(found, HEIGHT)


@pytest.mark.parametrize("name", ["s.vrt", "s.tif", "s.nc", "s.grd", "s.bil", "a.tif.msk"])
def test_a_file_that_points_to_another_is_refused(name, tmp_path):
    other = write_raster(tmp_path / "other.tif", {"a": ROW}, dtype="uint8")
    write_raster(tmp_path / "a.tif", {"a": ROW})
    rasterio.shutil.copy(other, tmp_path / name, driver="VRT")
    with pytest.raises(
        ValueError, match=r"not the raster that|format that is read|never opened"
    ):
        read_stack(tmp_path / name.removesuffix(".msk"))


@pytest.mark.parametrize("kind", ["own", "link", "virtual", "external"])
def test_a_netcdf_4_is_read_only_if_it_holds_its_own_data(kind, tmp_path):
    h5py = pytest.importorskip("h5py")
    source = write_raster(tmp_path / "source.tif", {"": HEIGHT}, False)
    path, other = tmp_path / "height.nc", str(tmp_path / "other.nc")
    rasterio.shutil.copy(source, path, driver="netCDF", FORMAT="NC4")
    if kind == "own":
        np.testing.assert_equal(read_stack(path), {"height": HEIGHT})
        path.write_bytes(path.read_bytes()[:900])
    else:
        with h5py.File(path, "a") as file:
            if kind == "link":
                file["rain"] = h5py.ExternalLink(other, "a")
            elif kind == "external":
                file.create_dataset("rain", (4, 6), "f8", external=[(other, 0, 192)])
            else:
                layout = h5py.VirtualLayout((4, 6), "f8")
                layout[:] = h5py.VirtualSource(other, "a", (4, 6))
                file.create_virtual_dataset("rain", layout)
    with pytest.raises(
        ValueError, match="damaged" if kind == "own" else "'rain' in another file"
    ):
        read_stack(path)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_unusable_files(tmp_path):
    path = tmp_path / "s.tif"
    with pytest.raises(ValueError, match="does not say where its cells lie"):
        read_stack(write_raster(path, {"a": ROW}, transform=None))
    with pytest.raises(ValueError, match="holds complex numbers"):
        read_stack(write_raster(path, {"a": ROW}, dtype="complex64"))
    write_raster(path, {"a": np.ones((99, 99))}, False, crs=CRS)
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(ValueError, match=r"Band 1 of s\.tif is damaged or cut short"):
        read_stack(path)

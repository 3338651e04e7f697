"""A stack gives one map from files and from xarray, however its bands are stored."""

import numpy as np
import pytest
import rioxarray
from rasterio.transform import Affine

from geot_sklearn.mapping import write_map
from tests.rasters.stacks import (
    GRID,
    NORTH,
    SLOPES,
    WEST,
    linear_model,
    read_map,
    truth,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("ignore:(Scales|Offsets) differ across bands")
SHAPE = (5, 7)
GRIDS = [GRID, Affine(100, 0, WEST, 0, 100, NORTH), Affine(80, 60, WEST, 60, -80, NORTH)]


def random_stack(rng, path):
    """Write the features and a spare band; return their true values, and if GDAL masks any."""
    names = rng.permutation([*SLOPES, "spare"]).tolist()
    dtype, nodata = [("int16", -32768), ("uint16", 65535), ("int32", -1), ("float32", -9999)][
        rng.integers(4)
    ]
    scales, offsets = (
        rng.choice(choices, 4 if rng.random() < 0.7 else 1) * np.ones(4)
        for choices in ([1, 0.5, 0.01, 10], [0, 0, -5, 2.5])
    )
    stored = rng.integers(1, 60, (4, *SHAPE)).astype(float)
    values = stored * scales[:, None, None] + offsets[:, None, None]
    options = {"dtype": dtype, "scales": scales, "offsets": offsets}
    if rng.random() < 0.7:
        gaps = rng.random(stored.shape) < 0.1
        stored[gaps], values[gaps], options["nodata"] = nodata, np.nan, nodata
    if has_mask := rng.random() < 0.5:
        options["mask"] = rng.random(SHAPE) > 0.2
        values[:, ~options["mask"]] = np.nan
    bands = dict(zip(names, stored, strict=True))
    write_raster(path, bands, transform=GRIDS[rng.integers(3)], **options)
    return {name: values[names.index(name)] for name in SLOPES}, names, has_mask


def xarray_forms(rng, path, names, has_mask):
    """Yield the file as people open and rearrange it. rioxarray sees a mask only if asked."""
    ways = [{"masked": True}, {"mask_and_scale": True}, *([] if has_mask else [{}])]
    options = ways[rng.integers(len(ways))]
    order = rng.permutation(4) + 1
    subset = [number for number in order if names[number - 1] != "spare"]
    with rioxarray.open_rasterio(path, **options) as stack:
        yield stack
        yield stack.sel(band=order)
        yield stack.sel(band=subset).transpose("x", "band", "y")
        yield stack.assign_coords(band=names).sel(band=[names[number - 1] for number in subset])
        yield stack.sel(band=order).to_dataset("band")
        yield stack.to_dataset("band").rename(dict(enumerate(names, 1)))[list(SLOPES)]
        yield stack.to_dataset(name="band_data")
    with rioxarray.open_rasterio(path, band_as_variable=True, **options) as stack:
        yield stack[[f"band_{number}" for number in subset]]


@pytest.mark.parametrize("seed", range(14))
def test_any_order_packing_or_masking(seed, tmp_path):
    rng, model = np.random.default_rng(seed), linear_model(*SLOPES)
    values, names, has_mask = random_stack(rng, tmp_path / "stack.tif")
    write_map(model, tmp_path / "stack.tif", tmp_path / "map.tif")
    from_file = read_map(tmp_path / "map.tif")
    np.testing.assert_allclose(from_file["prediction"], truth(values), atol=1e-3)
    empty = np.isnan(truth(values))
    for form in xarray_forms(rng, tmp_path / "stack.tif", names, has_mask):
        found = model.predict_map(form).transpose("y", "x")
        assert list(found) == list(from_file)
        assert not found["inside"].values[empty].any()
        for name, band in from_file.items():
            np.testing.assert_allclose(found[name].where(~empty), band, 1e-5, 1e-3)
        assert np.array_equal(np.isnan(found["prediction"]), empty)

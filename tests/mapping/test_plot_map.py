import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray
from matplotlib.collections import PolyCollection

from geot_sklearn.plotting import plot_map

VALUES = np.arange(12.0).reshape(3, 4)
LAYERS = {"prediction": VALUES, "lower": VALUES / 2, "upper": VALUES + 1}
LAYERS |= {"dissimilarity": VALUES / 9, "inside": VALUES < 10}
GRID = xarray.Dataset(
    {name: (("y", "x"), values) for name, values in LAYERS.items()},
    {"x": [0, 10, 20, 30], "y": [40, 20, 0]},
)
TABLE = GRID.to_dataframe().reset_index()


@pytest.mark.parametrize("form", ["raster", "transposed", "table"])
def test_cells_are_drawn_where_they_lie_and_the_untrusted_ones_are_hatched(form):
    if form == "table":
        table = TABLE.sample(frac=1, random_state=0)
        ax = plot_map(table, table[["x", "y"]], show="width")
    else:
        ax = plot_map(GRID if form == "raster" else GRID.transpose(), show="width")
    mesh, hatched = ax.collections
    corners = mesh.get_coordinates()
    centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
    drawn = pd.Series(mesh.get_array().ravel(), pd.MultiIndex.from_arrays(centres.T[::-1]))
    assert drawn.to_dict() == (GRID.upper - GRID.lower).to_series().to_dict()
    assert isinstance(hatched, PolyCollection)
    (run,) = hatched.get_paths()
    assert run.get_extents().extents.tolist() == [15, -10, 35, 10]


def test_scattered_points_are_crossed_out_and_polygons_hatched():
    points = geopandas.points_from_xy(TABLE.x + TABLE.index**0.5, TABLE.y)
    crosses = plot_map(geopandas.GeoDataFrame(TABLE, geometry=points)).collections[1]
    np.testing.assert_allclose(crosses.get_offsets()[:, 0], points.x[10:])
    hatched = plot_map(geopandas.GeoDataFrame(TABLE, geometry=points.buffer(3))).collections[1]
    assert (len(hatched.get_paths()), hatched.get_hatch()) == (2, "////")


def test_bad_input():
    with pytest.raises(ValueError, match="lacks 'inside'"):
        plot_map(GRID.drop_vars("inside"))
    with pytest.raises(ValueError, match="give coords"):
        plot_map(TABLE)

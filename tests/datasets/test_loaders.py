import numpy as np
import pytest
import shapely

from geot_sklearn import datasets


def test_georgia_lies_where_its_own_lon_lat_says(georgia):
    centres = georgia.frame.centroid.to_crs(4326)
    assert np.abs(centres.x - georgia.frame.Longitud).max() < 0.15
    assert np.abs(centres.y - georgia.frame.Latitude).max() < 0.2


@pytest.mark.data("mortality")
def test_mortality_polygons_belong_to_their_rows():
    data = datasets.fetch_mortality()
    np.testing.assert_allclose(
        shapely.get_coordinates(data.frame.centroid), data.data[data.coords], atol=0.01
    )
    assert "FIPS" not in data.data
    assert data.target.quantile(0.75) == 77


@pytest.mark.data("california")
def test_california():
    data = datasets.fetch_california()
    assert len(data.data[data.coords].drop_duplicates()) == 12_590
    assert (data.data.isna().sum().sum(), data.frame.isna().sum().sum()) == (0, 207)


@pytest.mark.data("bayarea")
def test_bay_area():
    data = datasets.fetch_bayarea()
    assert (data.pickups.shape, data.pickups.sum().sum()) == ((8760, 70), 326_339)
    assert data.pickups.groupby(data.pickups.index.hour).sum().sum(axis=1).idxmax() == 8
    city = datasets.fetch_bayarea(city="San Francisco")
    assert city.pickups.sum().sum() / 326_339 == pytest.approx(0.9, abs=0.01)
    assert city.pickups.columns.equals(city.stations.index)


@pytest.mark.data("bixi")
def test_bixi():
    data = datasets.fetch_bixi()
    assert data.cost.matrix(labels=[5002, 5003, 6001]).loc[5002].tolist() == [0, 561.2, np.inf]
    assert set(data.stations.index) == set(data.distances.columns)


def test_imbalanced_residuals():
    observed, predicted, xy = datasets.make_imbalanced_residuals(
        20_000, mu=1, sigma=0.5, random_state=0
    )
    west, residuals = xy[:, 0] < 50, predicted - observed
    found = [
        residuals[west].mean(),
        residuals[~west].mean(),
        residuals[west].std(),
        observed.mean(),
    ]
    assert found == pytest.approx([1, -1, 0.5, 10], rel=0.03)
    assert predicted.min() == 0

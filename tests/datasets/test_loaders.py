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


@pytest.mark.data("interpolation")
def test_swiss_stations_are_split_and_get_their_elevation():
    rain = datasets.fetch_interpolation("sic97")
    assert rain.data.merge(rain.test_data, on=rain.coords).empty
    # The Alps lie in the south: a grid that is read upside down would put them in the north.
    south = rain.test_data["y"] < 0
    elevation = rain.test_data["elevation"]
    assert elevation[south].mean() > elevation[~south].mean()
    assert 190 < elevation.min() < 300  # the shore of Lake Maggiore lies at 193 m


@pytest.mark.data("interpolation")
def test_walker_lake_samples_equal_their_cells():
    lake = datasets.fetch_interpolation("walker")
    both = lake.data.assign(sample=lake.target).merge(
        lake.test_data.assign(cell=lake.test_target)
    )
    assert (len(both), len(lake.test_data)) == (470, 78_000)
    assert (both["sample"] - both["cell"]).abs().median() < 0.05


@pytest.mark.data("interpolation")
def test_german_dose_rates():
    dose = datasets.fetch_interpolation("sic2004")
    assert (dose.data.shape, dose.test_data.shape) == ((200, 2), (808, 2))
    assert (dose.target.iloc[0], dose.test_target.iloc[0]) == (77.1, 74.0)


def test_an_unknown_benchmark_is_refused():
    with pytest.raises(ValueError, match="sic2004"):
        datasets.fetch_interpolation("meuse")

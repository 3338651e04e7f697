import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._neighbors import nearest_places, places_within
from geot_sklearn.space._places import by_place, distinct_points

GRID = np.column_stack(np.divmod(np.arange(9), 3)) * 0.1


def nearest(coords, k, query=None, crs=None):
    grouped = by_place(as_locations(coords, crs))
    query = None if query is None else as_locations(query, crs)
    shape = len(query or grouped.places), len(grouped.places)
    return nearest_places(grouped, k, query).matrix(shape).toarray()


def test_without_repeats_the_places_are_the_rows():
    xy = np.random.default_rng(0).random((200, 2))
    ranks = cdist(xy, xy).argsort().argsort()
    assert (nearest(xy, 4) == ((ranks > 0) & (ranks <= 4))).all()


@pytest.mark.parametrize("crs", [None, 4326, 32632])
@pytest.mark.parametrize("noise", [0, 1e-9])
def test_tied_places_share_the_last_ranks(crs, noise):
    rows = np.tile(GRID, (3, 1)) - 0.1
    rows += np.random.default_rng(0).uniform(-noise, noise, rows.shape)
    found = nearest(rows, 3, crs=crs)
    assert found[4].tolist() == [0, 0.75, 0, 0.75, 0, 0.75, 0, 0.75, 0]
    assert nearest(rows, 5, crs=crs)[4].tolist() == [0.25, 1] * 2 + [0] + [1, 0.25] * 2
    assert found.sum(axis=1) == pytest.approx(3)


def test_a_query_is_not_linked_to_its_own_place():
    rows = [[0, 0]] * 3 + [[9, 0]] * 3
    assert nearest(rows, 2).tolist() == [[0, 1], [1, 0]]
    assert nearest(rows, 2, [[0, 0], [1e-6, 0], [3, 0]]).tolist() == [[0, 1], [0, 1], [1, 1]]


def test_a_band_includes_its_edge():
    links = places_within(by_place(as_locations(np.tile(GRID, (2, 1)))), 0.1)
    assert np.bincount(links.rows).tolist() == [2, 3, 2, 3, 4, 3, 2, 3, 2]
    assert links.distances == pytest.approx(0.1)


def test_a_crowd_with_noise_is_one_place():
    rng = np.random.default_rng(0)
    station = rng.integers(0, 9, 50_000)
    grouped = by_place(as_locations(GRID[station] + rng.normal(0, 1e-9, (50_000, 2))))
    assert len(grouped.places) == 9
    assert grouped.mean(station)[grouped.of_row] == pytest.approx(station)


def test_distinct_points_are_sorted_and_ignore_noise():
    first, place = distinct_points(
        np.array([[5, 0], [1e-9, 1], [0, 1], [2, 2], [5, 0]]), in_metres=True
    )
    assert (first.tolist(), place.tolist()) == ([2, 3, 0], [2, 0, 0, 1, 2])


def test_tiny_and_dense_data_keep_their_places():
    for coords in (GRID * 1e-12, np.linspace(0, 0.01, 20_000)):
        assert len(by_place(as_locations(coords)).places) == len(coords)


def test_too_few_others():
    with pytest.raises(ValueError, match=r"neighbors=9.*only 8"):
        nearest(GRID, 9)
    with pytest.raises(ValueError, match="All 5 rows lie at one place"):
        nearest(np.ones((5, 2)), 2)

import numpy as np
import pytest

from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._places import by_place


@pytest.mark.parametrize(("crs", "expected"), [(None, 40), (32632, 20)])
def test_all_ways_to_count_places_agree(crs, expected):
    """Without a CRS, 1e-4 may be ten metres; with one it is a tenth of a millimetre."""
    points = np.random.default_rng(0).uniform(0, 1000, (20, 2))
    locations = as_locations(np.vstack([points, points + 1e-9, points + 1e-4]), crs)
    assert len(locations.distinct()[0]) == expected
    assert len(locations.distinct_rows()[0]) == expected
    assert len(by_place(locations).places) == expected

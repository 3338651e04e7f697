import numpy as np
import pytest

from geot_sklearn import hotspot_error, hotspot_transport


def test_without_ties_the_threshold_is_the_quantile():
    rng = np.random.default_rng(0)
    for size, quantile in ((9, 0.75), (10, 0.75), (30, 0.2), (7, 0)):
        observed, predicted = rng.random((2, size))
        result = hotspot_transport(observed, predicted, range(size), quantile=quantile)
        level = np.quantile(observed, quantile)
        assert result.observed.tolist() == (observed > level).tolist()
        assert result.predicted.tolist() == (predicted > level).tolist()


def test_r4_presences_are_the_hot_spots_however_many_they_are():
    assert hotspot_error([1, 1, 0, 0], [0, 0, 1, 1], [0, 1, 50, 51]) == 100
    result = hotspot_transport([1, 1, 1, 1, 0], [0.9, 0.6, 0.4, 1, 0.1], range(5))
    assert result.observed.tolist() == [1, 1, 1, 1, 0]
    assert result.predicted.tolist() == [1, 1, 0, 1, 0]


def test_r5_a_tie_at_the_quantile_does_not_make_every_place_hot():
    observed, x = np.repeat([0.0, 5], [80, 20]), np.arange(100)
    assert hotspot_error(observed, observed + 0.001, x) == 0
    assert hotspot_error(observed, observed - 0.001, x) == 0
    assert hotspot_error(observed, observed[::-1], x) == 1_600


def test_among_counts_the_threshold_is_halfway_to_the_next():
    result = hotspot_transport([0, 2, 2, 2, 2, 2, 2, 4], [2.9, 3.1, 0, 0, 0, 0, 0, 0], range(8))
    assert np.flatnonzero(result.observed).tolist() == [7]
    assert np.flatnonzero(result.predicted).tolist() == [1]


def test_a_rare_tie_among_rounded_values_stays_the_threshold():
    observed = np.repeat(np.arange(21.0), 3)
    result = hotspot_transport(observed, observed + 0.2, range(63))
    assert np.quantile(observed, 0.75) == 15
    assert (result.observed.sum(), result.predicted.sum()) == (15, 18)


def test_rounding_does_not_lift_the_quantile_off_a_tie():
    observed = np.repeat([0.0, 5], [56, 45])  # 0.55 * 100 is a little over 55
    assert hotspot_error(observed, observed + 0.001, np.arange(101), quantile=0.55) == 0


@pytest.mark.parametrize(
    "options", [{"threshold": np.nan}, {"threshold": "2"}, {"threshold": 2, "quantile": 0.5}]
)
def test_a_bad_threshold(options):
    with pytest.raises(ValueError, match="threshold"):
        hotspot_error([1, 2, 3], [3, 2, 1], [0, 1, 2], **options)

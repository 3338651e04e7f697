import pandas as pd
import pytest

from geot_sklearn.plotting._text import Units, short_names, time_labels


@pytest.mark.parametrize(
    ("units", "unit"),
    [
        (Units("m", 4_999, "bikes"), "bikes × m"),
        (Units("m", 5_000, "median_house_value"), "target × km"),
        (Units("", 5_000), "target × cost"),
        (Units("s", 5_000, "rate", "people"), "rate × people × s"),
        (Units("m", 9, "rate", "people", "locations"), "rate × m"),
        (Units("m", 9, "rate", None, "locations"), "rate × m per row"),
        (Units("m", 9, "rate", "people", "mass"), "m"),
    ],
)
def test_the_unit_of_an_error(units, unit):
    assert units.of_error == unit


def test_names_and_times_are_short_and_stay_apart():
    assert short_names(["abcdefgh", "abc"], 6) == ["abc…gh", "abc"]
    assert short_names(["abcdef1ghij", "abcdef2ghij"], 6) == ["…def1…", "…def2…"]
    days = pd.date_range("2024-03-01", periods=2)
    assert time_labels(pd.MultiIndex.from_arrays([days, [1, 2]]))[1] == "2024-03-02, 2"
    assert time_labels(days + pd.Timedelta(seconds=1))[0] == "2024-03-01 00:00:01"

"""What the verdict says."""

import numpy as np
import pandas as pd
import pytest

from geot_sklearn.model_selection import compare_forecasts, compare_predictions


def verdict_of(errors, **options):
    """Observe 10 and 30 in turn, at places too far apart for errors to move."""
    seen = pd.Series([10, 30] * 20, name="rate")
    made = {name: seen + np.resize(each, 40) for name, each in errors.items()}
    xy = np.column_stack([np.arange(40) * 1000, np.zeros(40)])
    options = {"crs": 32632, "reach": 500} | options
    return compare_predictions(seen, made, xy, **options).verdict()


def test_word_for_word():
    assert verdict_of({"worse": [2], "GWR": [1]}) == (
        "Recommended: GWR. It has 90% less error than the mean of the observed values. "
        '"worse" is clearly behind, with 100% more error. This asks which is better within '
        "the sampled area."
    )


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ({"a": [1], "twin": [1], "c": [3]}, 'Too close to call: "twin". "c" is clearly behind'),
        ({"a": [1], "b": [2], "c": [3]}, 'clearly behind; the nearest, "b", has 100% more'),
        ({"a": [0.1], "b": [3]}, '"b" is clearly behind, with 30.0 times the error.'),
        ({"a": [0], "b": [3]}, '"b" is clearly behind. This'),
        ({"a": [2, 0], "b": [1.2]}, '"b" has the lowest RMSE.'),
        ({"a": [1], "b": [1, -1]}, '"a" and "b" are equal on RMSE. This'),
        ({"a": [15]}, "with 50% more error than"),
        (
            {"a": [30]},
            "3.00 times the error of the mean of the observed values. Predicting zero",
        ),
        ({"a": [0.001]}, "has 99.9% less"),
        ({"a": [0], "b": [1e-15]}, "100% less error than the mean of the observed values. Too"),
        ({"a": [0] * 39 + [390]}, "does not clearly beat the baseline"),
        ({k: [1] for k in range(9)}, "Too close to call: 1, 2, 3, 4, 5 and 3 more."),
    ],
)
def test_what_it_says(errors, words):
    assert words in verdict_of(errors)


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        (0, "95% ± 0.4% less error than a constant 0"),
        ("b", '50% less error than the baseline "b"'),
        ([14, 34] * 20, "75% less error than the given baseline"),
    ],
)
def test_a_baseline_of_ones_own(baseline, words):
    assert words in verdict_of({"a": [1], "b": [2]}, baseline=baseline)


def test_errors_of_one_size_are_called_equal():
    made = {"Far": [100, 20, 10], "Near": [10, 110, 10]}
    comparison = compare_predictions([10, 20, 100], made, [[0, 0], [3, 0], [3, 4]])
    assert '"Near" and "Far" are equal on RMSE and on the total.' in comparison.verdict()


def test_nothing_is_recommended_if_zero_does_as_well():
    seen, made = np.arange(200) % 25 == 0, {"never": np.zeros(200)}
    comparison = compare_predictions(seen, made, np.arange(200), reach=1, criterion="local")
    assert comparison.ranking["beats_baseline"].item()
    assert comparison.recommend() is None
    assert "predicting zero everywhere does as well as the best" in comparison.verdict()
    assert "the local error rewards predicting too little" in comparison.verdict()


@pytest.mark.parametrize("criterion", ["auto", "local"])
def test_a_baseline_that_loses_to_zero_is_owned_up_to(criterion):
    """Bikes are taken in one hour of every six."""
    hour, stop = np.indices((48, 4)).reshape(2, -1)
    usual = 5.0 * (hour % 6 == 0)
    seen = np.random.default_rng(0).poisson(usual)
    table = pd.DataFrame({"hour": hour, "stop": stop, "seen": seen, "usual": usual})
    roles = {"observed": "seen", "predicted": "usual", "location": "stop", "time": "hour"}
    verdict = compare_forecasts(
        table, **roles, coords=np.arange(4.0)[:, None], criterion=criterion
    ).verdict()
    assert verdict.startswith('Recommended: "usual".')
    assert "loses to predicting zero everywhere" in verdict
    assert "a day or a week before" in verdict
    assert "at these places at other times" in verdict

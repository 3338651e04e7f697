"""Every example runs, and the figures that it stands for hold."""

import re
from pathlib import Path

import numpy as np
import pytest
import sklearn

from geot_sklearn import compare_models

TESTS = Path(__file__).parent


def test_each_example_has_a_test():
    code = "".join(path.read_text("utf-8") for path in TESTS.rglob("*.py"))
    examples = {path.stem for path in TESTS.parent.glob("examples/*.py")}
    assert examples - set(re.findall(r"def test_(\w+)\(", code)) == set()


@pytest.mark.data("mortality")
def test_mortality_comparison(run, tmp_path):
    found = run("mortality_comparison", "--quick")
    table, printed = found["published"].table, found["printed"]
    errors = {
        "GWR": [127_935_881, 319_847_590],
        "RF": [123_627_036, 257_550_132],
        "LR": [294_500_077, 314_635_415],
        "SLX": [293_446_002, 308_831_579],
        "SAR": [433_109_300, 3_509_628_089],
    }
    if not sklearn.__version__.startswith("1.9."):
        # Another release may grow other trees, as another seed would.
        del errors["RF"]
        assert table.rmse["RF"] == pytest.approx(7.278, rel=0.02)
        assert table.ot_low["RF"] == pytest.approx(123.6e6, rel=0.15)
        assert 100e6 < table.ot_max["RF"] < 330e6
    for name, expected in errors.items():
        assert table.loc[name, ["ot_low", "ot_max"]].tolist() == pytest.approx(
            expected, rel=1e-8
        )
        cells = zip(found["recomputed"].loc[name], [3, 3, 3, 3, 0, 0], strict=True)
        assert [round(value, digits) for value, digits in cells] == printed.loc[name].tolist()
    high_risk = found["high_risk"]
    assert (high_risk.predicted.sum(), high_risk.observed.sum()) == (154, 157)
    assert high_risk.error == pytest.approx(14_640_187.78, abs=0.01)
    assert (tmp_path / "mortality_maps.png").exists()
    ranking = found["published"].ranking
    assert set(ranking.index[ranking["tied"]]) == {"GWR", "RF"}
    assert found["published"].recommend() == "GWR"
    assert ranking["beats_baseline"].drop("SAR").all()  # which the protocol biases
    skill = found["comparisons"]["Random folds"].ranking["skill"]
    assert (
        skill[["GWR", "MGWR", "SAR", "SEM", "SDM", "SDEM"]].min() > skill[["LR", "SLX"]].max()
    )
    models, data = {"SAR": found["models"]["SAR"]}, (found["mortality"].data, found["y"])
    fair = compare_models(models, *data, **found["where"], random_state=0).table
    assert fair.rmse["SAR"] == pytest.approx(7.6, abs=0.1)


def test_synthetic_study(run):
    found = run("synthetic_study")
    assert (
        np.ptp(found["means"]["absolute error"]) < 0.1 * found["means"]["absolute error"].min()
    )
    assert found["means"]["OT error"].is_monotonic_increasing
    assert found["correlation"]["cost statistic"] >= 0.95


@pytest.mark.data("charging", "traffic")
def test_forecast_table(run):
    found = run("forecast_table")
    printed = found["load_paper_results"]("forecasts")
    assert found["recomputed"][printed.columns].to_dict() == printed.to_dict()


@pytest.mark.data("traffic")
def test_error_against_penalty(run):
    found = run("error_against_penalty")
    # The lines through the paper's errors at 0 and at φ max.
    lead, gain = 962_178.061 - 948_811.729, 5_892_318.938 - 5_558_371.107
    assert found["crossing"] == pytest.approx(found["largest"] * lead / (lead + gain))


@pytest.mark.data("bayarea")
def test_bike_sharing(run):
    found = run("bike_sharing")
    assert all(
        value < found["summary"]["A week ago"][name]
        for name, value in found["summary"]["Boosting"].items()
    )
    assert found["comparison"].recommend() == "Boosting"
    assert found["scales"].table["ot_zones_to_points"][:4].is_monotonic_decreasing


@pytest.mark.data("bixi")
def test_travel_costs(run):
    errors = run("travel_costs")["errors"]
    assert (errors["Map-matched"] > errors["Straight line"]).all()


@pytest.mark.data("nowcast")
def test_rain_nowcast(run):
    with pytest.warns(UserWarning, match="cells are missing"):
        result = run("rain_nowcast")["result"]
    assert result.error == pytest.approx(1_865_007, rel=0.012)


@pytest.mark.data("california")
def test_california_housing(run):
    comparison = run("california_housing")["comparison"]
    assert comparison.recommend() == "GWR"
    assert comparison.table.ot_low["GWR"] < comparison.table.ot_low["LR"] / 3
    assert all(
        each.lower_bound >= each.error * (1 - 1e-9) for each in comparison.transports.values()
    )

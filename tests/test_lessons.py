"""Every lesson runs from top to bottom, solutions included, and what its text says holds."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

nbformat = pytest.importorskip("nbformat")

LESSONS = sorted((Path(__file__).parents[1] / "examples").glob("*.ipynb"))


@pytest.fixture
def run_lesson(tmp_path, monkeypatch):
    """Run a lesson's code in an empty folder, and return its variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))

    def run(number):
        path, variables = LESSONS[number - 1], {}
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "code":
                exec(compile(cell.source, f"{path.name}, {cell.id}", "exec"), variables)
        return variables

    return run


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_no_outputs_and_solves_each_exercise(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    text = "\n".join(cell.source for cell in notebook.cells)
    exercises = re.findall(r"### Exercise (\d+)", text)
    assert exercises
    assert exercises == re.findall(r"### Solution (\d+)", text)


def test_where_errors_fall(run_lesson):
    found = run_lesson(1)
    assert (found["solution_1"], found["solution_2"].error, found["solution_3"]) == (14, 4, 10)
    assert found["curves"].loc[4].to_dict() == {"near": 3, "far": 12, "too few": 8}
    assert found["real_error"] == pytest.approx(3 * found["shuffled_error"], rel=0.2)
    assert (found["test"].pvalue, found["solution_4"] > found["real_error"]) == (0.005, True)

    ranking, rmse = found["comparison"].ranking, found["comparison"].table["rmse"]
    assert ranking["tied"].to_dict() == {"Kriging": True, "SAR": True, "LR": False}
    assert rmse[ranking.index].is_monotonic_increasing
    assert rmse["LR"] / rmse["Kriging"] == pytest.approx(1.4, abs=0.05)
    assert ranking["gap"]["LR"] == pytest.approx(0.9, abs=0.05)

    real, doubled = (scores.abs() for _, scores in found["solution_5"].items())
    assert (doubled < real).tolist() == [False, True, True, True]
    assert found["solution_6"].ratio < 1
    assert found["solution_7"].ranking["gap"]["LR"] < 0.1


def test_which_cross_validation(run_lesson):
    found = run_lesson(2)
    ratios = found["mean_ratios"]
    assert ratios.loc["clustered", "random"] < 0.6
    assert ratios.loc["spread out", "blocks"] > 1.4
    assert ratios["kNNDM"].between(0.85, 1.15).all()

    assert found["by_random"].recommend() == "nearest sample"
    assert "the sample is clustered" in found["by_random"].verdict()
    assert found["by_knndm"].recommend() is None
    assert found["by_knndm"].ranking.index[0] == "mean of 40"

    noise, east, truth = found["solution_4"], found["solution_5"], found["solution_6"]["truth"]
    assert noise.div(noise["truth"], axis=0).stack().between(0.85, 1.15).all()
    assert east["random"] < east["kNNDM"] < east["truth"]
    assert truth["mean of 40"] < truth["the mean"] < truth["nearest sample"]


@pytest.mark.data("mortality")
def test_mortality(run_lesson):
    found = run_lesson(3)
    ranking, hot_spots = found["comparison"].ranking, found["found"]
    assert set(ranking.index[ranking["tied"]]) == {"GWR", "RF"}
    assert ranking["gap"]["LR"] > 0.4
    assert found["ratios"]["LR"] > 1.5 > 1 > found["ratios"]["GWR"]

    assert (hot_spots["misses"] > hot_spots["false alarms"]).all()
    assert hot_spots["error (km)"].idxmax() == "LR"
    assert (hot_spots["hits"].idxmax(), hot_spots["false alarms"].idxmin()) == ("GWR", "RF")
    assert hot_spots["hits"]["GWR"] / 157 == pytest.approx(0.8, abs=0.03)

    assert found["solution_1"].idxmax() == "SMOK"
    assert found["solution_3"].scope == "elsewhere"
    assert found["solution_3"].ranking["tied"]["LR"]
    top_tenth = found["solution_5"].loc["GWR"]
    assert top_tenth["hits"] / (top_tenth["hits"] + top_tenth["misses"]) < 0.7
    change = found["solution_6"].loc["cheating"] - found["solution_6"].loc["honest"]
    assert change["reach of 60 km"] > 0 > change["no reach"]
    assert (found["coefficients"]["PM25"][found["significant"]["PM25"]] < 0).any()

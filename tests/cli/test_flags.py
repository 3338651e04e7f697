"""Weights, the reach, baselines and the choice of features."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geot_sklearn import compare_models
from geot_sklearn.cli._models import make_models
from geot_sklearn.io._columns import place_names
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._table import Table
from geot_sklearn.models import LinearRegressor, SLXRegressor

SCORE = "score t.csv --observed a --predicted b --format json"


@pytest.fixture
def pair(run):
    """Two places 10 apart, and a third that has no weight. Weighted, 6 units are misplaced."""
    Path("t.csv").write_text("x,y,a,b,c,w,t\n0,0,3,0,1,2,1\n10,0,0,2,1,3,1\n5,5,1,1,1,,1\n")


@pytest.mark.parametrize("time", ["", "--time t --baseline 0"])
def test_weight_and_reach(run, pair, time):
    far = run(f"{SCORE} --weight w --reach 50 {time}")
    assert far.table.loc["b", ["ot_max", "local_error"]].tolist() == [60, 60]
    assert "1 in 'w'" in far.err
    assert run(f"{SCORE} --weight w --reach 4 {time}").table.local_error["b"] == 24


@pytest.mark.parametrize("time", ["", "--time t"])
@pytest.mark.parametrize(("baseline", "error"), [("0", 12), ("C", 14), ("1", 14)])
def test_baseline(run, pair, baseline, error, time):
    result = run(f"{SCORE} --weight w --reach 4 --criterion local --baseline {baseline} {time}")
    assert result.table.skill["b"] == pytest.approx(1 - 24 / error)


@pytest.mark.parametrize(("weights", "message"), [("1,-2", "-2 on line 3"), ("0,0", "above 0")])
def test_bad_weights(run, weights, message):
    first, second = weights.split(",")
    Path("t.csv").write_text(f"x,y,a,b,w\n0,0,1,0,{first}\n1,0,0,1,{second}\n")
    assert message in run(f"{SCORE} --weight w").err


def test_the_librarys_warnings_name_flags(run, homes):
    homes.rename(columns={"kind": "sample_weight"}).to_csv("t.csv", index=False)
    said = run("compare t.csv --target price --models LR --cv cluster --buffer 1").err
    assert "note: --buffer 1 removed no training row" in said
    assert "'sample_weight' of t.csv is text" in said


def test_presence_and_absence(run):
    Path("t.csv").write_text("x,y,a,b\n0,0,present,0.8\n1,0,absent,0.4\n2,0,Present,0.3\n")
    assert "add --probabilities" in run(SCORE).err
    scores = run(f"{SCORE} --probabilities").table.loc["b"]
    assert [scores.brier, scores.auc] == pytest.approx([0.69 / 3, 0.5])


def test_compare_hands_its_flags_to_the_library(run, homes):
    homes = homes.assign(people=np.arange(40) % 7 + 1, year=np.arange(40) % 2)
    homes.drop(columns="kind").to_csv("t.csv", index=False)
    result = run(
        "compare t.csv --target price --models SLX --baseline lr --weight people --time year "
        "--reach 2e4 --format json"
    )
    expected = compare_models(
        {"SLX": SLXRegressor()},
        homes[["lon", "lat", "Größe", "year"]],
        homes.price,
        coords=["lon", "lat"],
        crs=4326,
        cv=5,
        random_state=0,
        sample_weight=homes.people,
        time=homes.year,
        reach=2e4,
        baseline=LinearRegressor(),
    )
    assert "Features: 'Größe', 'year'." in result.err
    for column in ("local_error", "skill"):
        assert result.table[column]["SLX"] == pytest.approx(expected.ranking[column]["SLX"])


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        (lambda t: np.log(t.v), "Nearly the same as the target 'v': 'extra'"),
        (lambda t: 3 - t.v + 0.01 * t.f, "Nearly the same as the target 'v': 'extra'"),
        (lambda t: t.v - 9 * t.f, "'v' follows almost exactly from 'f', 'extra'."),
        (lambda t: t.v + 3 * t.g**2, None),
        (lambda t: 0 * t.v, None),
    ],
)
def test_a_feature_that_gives_the_target_away(run, extra, said):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 5)), columns=list("xyfgv"))
    table["v"] = np.exp(2 * table.v)
    table.assign(extra=extra).to_csv("t.csv", index=False)
    result = run("compare t.csv --target v --models LR")
    assert (result.code, "too good" in result.err) == (0, said is not None)
    assert (said or "") in result.err


def test_codes_are_no_features_but_measures_are(run, homes):
    rng = np.random.default_rng(0)
    codes = [
        "COUNTYFP",
        "GEOID10",
        "OID_",
        "Postal Code",
        "stationid",
        "Parcel No",
        "ZCTA5CE20",
    ]
    whole = {
        name: rng.choice(90_000, 40, replace=False) + 10_000
        for name in [*codes, "paid", "X2020", "zcta_area"]
    }
    homes[["lon", "lat", "price"]].assign(**whole, humid=rng.random(40)).to_csv("t.csv")
    assert (
        "Features: 'paid', 'X2020', 'zcta_area', 'humid'."
        in run("compare t.csv --target price --models LR").err
    )


def test_a_listed_location_without_coordinates(run, pair):
    Path("places.csv").write_text("a,x,y\n3,0,0\n0,,1\n1,2,2\n")
    said = run(f"{SCORE} --location a --locations places.csv").err
    assert "no coordinates for '0' (first on line 3)" in said


@pytest.mark.parametrize(
    "cost",
    [
        ",Bern,Thun\nBern,0,2\nThun,7,0",
        "THUN,from,BERN\n0,Thun,7\n2,Bern,0",
        '"Bern" "Thun"\n"Bern" 0 2\n"Thun" 7 0',
        "InputID,TargetID,Distance\nBern,Thun,2\nThun,Bern,7\nBiel,Bern,1",
    ],
)
def test_layouts_of_a_cost_file(run, cost):
    Path("t.csv").write_text("town,a,b\nBern,1,0\nThun,0,1\n")
    Path("cost.csv").write_text(cost)
    assert run(f"{SCORE} --location town --cost cost.csv").table.ot_max["b"] == 7


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (",a,A\na,0,2\nb,7,0", "no row for 'A'"),
        (",a,A\na,0,2\nA,7,0\na,1,1", "more than one row for 'a'"),
        ("i,j,d\na,A,1\na,A,2", "repeats a route on line 3"),
    ],
)
def test_bad_cost_files(run, cost, message):
    Path("t.csv").write_text("town,a,b\na,1,0\nA,0,1\n")
    Path("cost.csv").write_text(cost)
    assert message in run(f"{SCORE} --location town --cost cost.csv").err


def test_models_by_name(run, homes):
    assert list(make_models()) == ["LR", "SLX", "SAR", "GWR", "RF"]
    assert [repr(each) for each in make_models(["SEM", "SDM", "SDEM", "MGWR"]).values()] == [
        "SEMRegressor()",
        "SARRegressor(durbin=True)",
        "SEMRegressor(durbin=True)",
        "MGWRRegressor()",
    ]
    homes.drop(columns="kind").to_csv("t.csv", index=False)
    result = run(
        "compare t.csv --target price --models sem sdm sdem mgwr --folds 2 --format json"
    )
    assert (result.table.r2 > 0.95).sum() == 4


def test_score_starts_without_the_slow_libraries(run, pair):
    slow = [
        *("sklearn", "scipy.stats", "scipy.optimize", "ot", "torch", "numba"),
        *("esda", "libpysal", "matplotlib", "jinja2"),
    ]
    code = (
        "import sys; from geot_sklearn.cli._main import main\n"
        "assert 'pandas' not in sys.modules\n"
        "for more in ('', '--time t --baseline 0'):\n"
        "    assert main(f'score t.csv --observed a --predicted b {more}'.split()) == 0\n"
        f"print([name for name in {slow} if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout.splitlines()[-1] == b"[]"


def test_scope_and_criterion_reach_every_comparison(run, homes):
    homes.assign(guess=2 * homes["Größe"], day=1).to_csv("t.csv", index=False)
    score = "score t.csv --observed price --predicted guess --baseline 0"
    for command in (score, f"{score} --time day", "compare t.csv --target price --models LR"):
        content = run(f"{command} --scope elsewhere --criterion kernel --format json").json
        assert (content["scope"], content["criterion"]) == ("elsewhere", "kernel")


@pytest.mark.parametrize(
    ("classes", "flags", "brier"),
    [
        (("pseudoabsence", "presence"), "", 0.025),
        (("no", "Yes"), "", 0.025),
        (("grass", "Forest"), "--pos-label forest", 0.025),
        (("grass", "forest"), "--pos-label grass", 0.725),
        (("1", "2"), "--pos-label 2", 0.025),
        (("0", "1"), "--pos-label 0", 0.725),
        (("grass", "forest"), "", "Name the one whose probability"),
        (("grass", "forest"), "--pos-label wood", "has the classes 'forest', 'grass'"),
    ],
)
def test_the_class_that_is_scored(run, classes, flags, brier):
    Path("t.csv").write_text("x,y,a,b\n0,0,{},0.1\n3,4,{},0.8\n".format(*classes))
    done = run(f"{SCORE} --probabilities {flags}")
    if isinstance(brier, str):
        assert (done.code, brier in done.err) == (2, True)
    else:
        assert done.table["brier"].tolist() == pytest.approx([brier])


def test_two_classes_give_a_comparison_of_classifiers(run, homes):
    homes["price"] = np.where(homes["price"] > homes["price"].quantile(0.7), "dear", "cheap")
    homes.to_csv("t.csv", index=False)
    done = run("compare t.csv --target price --features Größe --models LR --format json")
    assert "'dear' is 1, and 'cheap' is 0. --pos-label overrides." in done.err
    assert done.table["auc"]["LR"] > 0.9


@pytest.mark.parametrize(
    ("named", "dropped", "found"),
    [
        (None, [], "town name"),
        (None, ["town name"], "village"),
        (None, ["town name", "village"], None),
        ("CODE", [], "code"),
    ],
)
def test_a_column_of_place_names_is_found(named, dropped, found):
    words = ["Aarau", "Baden", "Chur", "Davos", "Elm", "Flims"]
    cells = {"code": [f"A{k}" for k in range(6)], "state": ["Uri", "Zug"] * 3, "village": words}
    cells = pd.DataFrame(cells | {"town name": words}).drop(columns=dropped)
    names = place_names(Table(cells, "t.csv", Dialect()), named, [], n_places=5)
    assert getattr(names, "name", None) == found

import io
import os
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn import compare_models, evaluate_forecast, hotspot_error
from geot_sklearn.cli import _compare
from geot_sklearn.models import LinearRegressor, SARRegressor

SCORE = "score homes.csv --observed price --predicted Größe"


@pytest.fixture
def saved(run, homes):
    homes.to_csv("homes.csv", index=False)
    return homes


def test_compare_is_the_library_on_the_cleaned_table(run, homes):
    homes.loc[3, "Größe"] = np.nan
    homes.assign(parcel_id=np.arange(40) ** 2).to_csv("homes.csv", index=False)
    result = run(
        "compare homes.csv --target price --models lr SAR --repeats 2 --seed 5 --format json"
    )
    homes = homes.dropna()
    X = pd.get_dummies(homes.drop(columns=["site", "price"]), drop_first=True)
    models = {"LR": LinearRegressor(), "SAR": SARRegressor()}
    expected = compare_models(
        models,
        X,
        homes.price,
        coords=["lon", "lat"],
        crs=4326,
        cv=5,
        n_repeats=2,
        random_state=5,
    )
    found = result.table.loc[list(models)]
    np.testing.assert_allclose(found[expected.table.columns], expected.table, rtol=1e-4)
    np.testing.assert_allclose(found["rmse_std"], expected.spread["rmse"], rtol=1e-4)
    for said in (
        "'lon' and 'lat', in EPSG:4326",
        "ids: 'site', 'parcel_id'",
        "1 of 40 rows",
        "3 categories",
    ):
        assert said in result.err


@pytest.mark.parametrize(
    "cv",
    [
        "block --block-size 3e4 --buffer 1000",
        "block",
        "cluster",
        "knndm",
        "knndm --domain homes.csv",
    ],
)
def test_every_scheme(run, saved, cv):
    result = run(
        f"compare homes.csv --target price --features Größe --models LR --format csv --cv {cv}"
    )
    table = pd.read_csv(io.StringIO(result.out))
    assert table.loc[0, ["model", "unit"]].tolist() == ["LR", "m"]
    assert 700 < table.rmse[0] < 1100


def test_score_with_hot_spots_and_flows(run, saved):
    result = run(f"{SCORE} --hotspots 0.5 --penalty 100 --flows moves.gpkg --format json")
    scores, where = result.table.loc["Größe"], {"coords": saved[["lon", "lat"]], "crs": 4326}
    assert scores.ot_hotspots == pytest.approx(
        hotspot_error(saved.price, saved["Größe"], **where, quantile=0.5, penalty=100)
    )
    saved.assign(mirror=saved.price[::-1].to_numpy()).to_csv("homes.csv", index=False)
    result = run(
        "score homes.csv --observed price --predicted mirror price --flows "
        "moves.gpkg --format json"
    )
    moves = geopandas.read_file("moves.gpkg")
    assert (moves.crs, set(moves.geom_type), result.json["best"]) == (
        "EPSG:4326",
        {"LineString"},
        "price",
    )
    assert moves.cost.sum() == pytest.approx(result.table.ot_max["mirror"])


@pytest.mark.parametrize(
    "where",
    ["--location s --locations places.csv", "--location s --cost cost.csv --missing=-1", ""],
)
def test_forecasts(run, where):
    rng = np.random.default_rng(0)
    places = pd.DataFrame(
        rng.random((4, 2)), pd.Index(["007", "7", "b", "c"], name="s"), ["x", "y"]
    )
    table = pd.DataFrame(
        [(day, s) for day in ("13/01/2024", "01/02/2024") for s in places.index],
        columns=["day", "s"],
    )
    table[["seen", "made"]] = rng.random((8, 2))
    table = table[:-1]
    (table if where else table.join(places, on="s")).to_csv("t.csv", index=False)
    places[::-1].to_csv("places.csv")
    pd.DataFrame(cdist(places, places) - np.eye(4), places.index, places.index)[::-1].to_csv(
        "cost.csv"
    )
    result = run(
        f"score t.csv --observed seen --predicted made --time day {where} "
        "--hotspots 0.5 --format json --flows f.csv"
    )
    expected = evaluate_forecast(
        table,
        observed="seen",
        predicted="made",
        location="s",
        time="day",
        coords=places,
        gaps="skip",
    )
    assert result.table.loc["made", expected.columns].tolist() == pytest.approx(
        expected.mean().tolist()
    )
    assert [each["time"]["day"][:10] for each in result.json["slices"]] == [
        "2024-01-13",
        "2024-02-01",
    ]
    assert pd.read_csv("f.csv").cost.sum() == pytest.approx(expected.ot_zero.sum())
    assert "1 gaps" in result.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: command"),
        ("score nowhere.csv --observed a --predicted b", "does not exist"),
        ("score homes.csv --observed prize --predicted Größe", "Did you mean 'price'"),
        ("score homes.csv --observed price --predicted kind", "not a number"),
        (f"{SCORE} --coords lat lon", "x, then y"),
        (f"{SCORE} --coords price Größe --crs 4326", "no lon, lat"),
        (f"{SCORE} --crs nonsense", "--crs 'nonsense'"),
        (f"{SCORE} --penalty -1", "--penalty"),
        (f"{SCORE} --hotspots 75", "below 1"),
        (f"{SCORE} --cost homes.csv", "need --location"),
        (f"{SCORE} --location kind", "--time"),
        (f"{SCORE} --weight size", "--weight 'size' is not a column"),
        (f"{SCORE} --baseline nan", "--baseline 'nan' is not a column"),
        (f"{SCORE} --reach 0", "'auto' or a number"),
        (f"{SCORE} --probabilities", "on line 2, but --probabilities needs 0 or 1"),
        ("compare homes.csv --target price --features price", "the target"),
        ("compare homes.csv --target price --folds 50", "too few"),
        ("compare homes.csv --target price --buffer 5", "no effect"),
        ("compare homes.csv --target price --cv cluster --buffer 1e9", "no training rows"),
    ],
)
def test_bad_input(run, saved, command, message):
    result = run(command)
    assert (result.code, result.out) == (2, "")
    assert message in result.err.partition("error: ")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--report homes.csv", "would overwrite"),
        ("--flows link.csv", "would overwrite"),
        ("--report a.csv --flows ./a.csv", "would overwrite"),
        ("--report no/such/folder.html", "cannot be written"),
        ("--report .", "not a file"),
        ("--flows moves.txt", "must end in"),
    ],
)
def test_outputs_are_checked_before_anything_is_read(run, saved, flags, message):
    os.link("homes.csv", "link.csv")
    result = run(f"compare homes.csv --target price {flags}")
    assert (result.code, result.err.count("\n"), message in result.err) == (2, 1, True)
    assert sorted(os.listdir()) == ["homes.csv", "link.csv"]


def test_users_text_stays_text(run, homes):
    names = ["=1+1", "[bold]\x1b[2J:smile:"]
    homes.assign(site="@" + homes.site, **dict.fromkeys(names, homes["Größe"])).to_csv(
        "t.csv", index=False
    )
    command = "score t.csv --observed price --location site --flows f.csv --predicted"
    shown = run(command, *names)
    assert r"[bold]\x1b[2J:smile:" in shown.out
    assert "\x1b" not in shown.out + shown.err + run(command, "nothing").err
    assert run(command, *names, "--format", "csv").out.splitlines()[1].startswith("'=1+1,")
    assert pd.read_csv("f.csv").source.str.startswith("'@").all()


@pytest.mark.data("california")
def test_california_as_it_is(run, monkeypatch):
    def stop(samples, *_):
        raise ValueError(f"{samples.X.shape} {samples.y.sum():.0f}")

    monkeypatch.setattr(_compare, "compare_samples", stop)  # the fits are tested elsewhere
    path = Path(os.environ["GEOT_SKLEARN_DATA"], "california/housing.csv")
    said = run("compare --target median_house_value", str(path)).err
    total = pd.read_csv(path).dropna().median_house_value.sum()
    assert f"error: ({20_640 - 207}, 11) {total:.0f}" in said  # 6 numbers, 4 dummies, the shape
    assert "'ocean_proximity' of housing.csv is text" in said

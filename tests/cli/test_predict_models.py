"""Which models predict compares, and how it maps them: blends, logarithms and probabilities."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.ensemble import VotingRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import compare_models
from geot_sklearn.cli._models import NAMES, _why_unsuited
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.model_selection import SpatialClusterKFold
from geot_sklearn.models import ForestRegressor, LinearRegressor, SARRegressor, SLXRegressor

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.uniform(0, 1000, (200, 2)), columns=["x", "y"])
TABLE["a"] = RNG.normal(size=200)
SIGNAL = TABLE.a + np.sin(TABLE.x / 200) + RNG.normal(0, 0.3, 200)
OLD, NEW = TABLE[:100], TABLE[100:].reset_index(drop=True)
NEW = NEW.assign(x=NEW.x * 1.3, a=NEW.a * 1.3)  # some lie beyond the samples
XY, COLUMNS = ["x", "y"], ["prediction", "lower", "upper", "dissimilarity", "inside"]


@pytest.fixture
def predict(run):
    def predict(target, flags, code=0):
        OLD.assign(v=target[:100]).to_csv("samples.csv", index=False)
        NEW.to_csv("places.csv", index=False)
        done = run(f"predict samples.csv --target v --at places.csv --output map.csv {flags}")
        assert done.code == code, done.err
        done.map = None if code else pd.read_csv("map.csv")[COLUMNS]
        return done

    return predict


def assert_same_map(found, estimator, target, cv=5, **options):
    model = MapRegressor(estimator, coords=XY, cv=cv, weights="importance", random_state=0)
    expected = model.set_params(**options).fit(OLD, target[:100]).predict_map(NEW)
    np.testing.assert_allclose(found, expected.astype(float), rtol=1e-6, atol=1e-9)
    return model


def test_a_blend_is_what_python_makes_of_the_same_weights(predict):
    target = SIGNAL + np.abs(TABLE.a) - 9
    done = predict(target, "--models LR SAR RF --blend --cv random --folds 2 --format json")
    models = {
        "LR": LinearRegressor(),
        "SAR": SARRegressor(),
        "RF": ForestRegressor(random_state=0),
    }
    comparison = compare_models(models, OLD, target[:100], coords=XY, cv=2, random_state=0)
    weights = comparison.blend_weights().loc[lambda weights: weights > 0]
    assert len(weights) > 1
    assert done.json["map"]["weights"] == pytest.approx(weights.to_dict())
    members = [(name, models[name]) for name in weights.index]
    assert_same_map(done.map, VotingRegressor(members, weights=list(weights)), target, cv=2)
    assert "A blend of " in done.err


def test_each_fold_is_fitted_once_and_a_buffer_is_kept(predict, monkeypatch):
    sizes, fit = [], LinearRegressor.fit
    with monkeypatch.context() as patch:
        patch.setattr(
            LinearRegressor, "fit", lambda *args: sizes.append(len(args[2])) or fit(*args)
        )
        done = predict(SIGNAL, "--model LR --cv cluster --buffer 100")
    assert len(sizes) == 6
    cv = SpatialClusterKFold(5, buffer=100, random_state=0)
    assert_same_map(done.map, LinearRegressor(), SIGNAL, cv)


def test_the_note_counts_the_places_that_fail_each_test(predict):
    done = predict(SIGNAL, "--model SAR --cv random --format json")
    model = assert_same_map(done.map, SARRegressor(), SIGNAL)
    apart = np.linalg.norm(NEW[XY].values[:, None] - OLD[XY].values, axis=2).min(axis=1)
    far, unfamiliar = apart > model.max_distance_, ~model.area_.predict(NEW)
    assert far.any()
    assert unfamiliar.any()
    counts = [done.json["map"][key] for key in ("unfamiliar", "too_far", "inside")]
    assert counts == [unfamiliar.sum(), far.sum(), (~far & ~unfamiliar).sum()]
    assert f"{counts[0]} ({counts[0]}%) have features unlike" in done.err
    assert f"{counts[1]} ({counts[1]}%) lie more than" in done.err
    assert "(the mean)" in done.err
    assert "than was usual in the folds" in predict(SIGNAL, "--model SAR --features").err


def test_a_positive_target_gets_a_note_and_the_flags_mend_it(predict):
    zinc = np.exp(SIGNAL)
    done = predict(zinc, "--model SAR --cv random")
    negative = (done.map.prediction[done.map.inside == 1] < 0).sum()
    assert negative > 0
    assert f"{negative} have a negative prediction" in done.err
    done = predict(zinc, "--model SAR --cv random --bounds 0 none")
    assert_same_map(done.map, SARRegressor(), zinc, bounds=(0, None))
    assert "negative" not in done.err
    done = predict(zinc, "--model SAR --cv random --transform log --bounds none 50")
    assert_same_map(done.map, SARRegressor(), zinc, transform="log", bounds=(0, 50))
    assert "shows the median" in done.err


def test_a_0_1_target_gets_probabilities(predict, run):
    present = (SIGNAL > 0.5).astype(int)
    done = predict(present, "--model LR --cv random --format json")
    logistic = make_pipeline(StandardScaler(), LogisticRegression()).fit(
        OLD[["a"]], present[:100]
    )
    np.testing.assert_allclose(done.map.prediction, logistic.predict_proba(NEW[["a"]])[:, 1])
    assert done.json["map"]["statistic"] == "probability"
    done = predict(present, "--models LR SLX SAR --blend --cv random")
    assert done.map[COLUMNS[:3]].stack().between(0, 1).all()
    assert "probability that 'v' is 1" in done.err
    table = run("compare samples.csv --target v --models LR SLX --format json").table
    np.testing.assert_allclose(table["rmse"] ** 2, table["brier"])
    assert (table["auc"] > 0.8).all()
    done = predict(present, "--model SLX --cv random")
    linear = SLXRegressor(XY).fit(OLD, present[:100]).predict(NEW)
    np.testing.assert_allclose(done.map.prediction, linear.clip(0, 1), atol=1e-12)


def test_class_codes_are_noted(predict):
    codes = pd.qcut(SIGNAL, 7, labels=False) + 1
    assert "7 different whole numbers, from 1 to 7" in predict(codes, "--model LR").err


def test_a_panel_is_mapped_with_time(run):
    panel = OLD[:40].merge(pd.DataFrame({"day": range(12)}), how="cross")
    rng = np.random.default_rng(1)
    panel["a"] = rng.normal(size=480)
    panel.assign(v=3 * panel.a + rng.normal(size=480)).to_csv("panel.csv", index=False)
    NEW.to_csv("places.csv", index=False)
    flags = "panel.csv --target v --models LR --time day --cv cluster --format json"
    mapped = run(f"predict {flags} --at places.csv --output map.csv")
    compared = run(f"compare {flags} --features a")
    assert mapped.json["ranking"] == compared.json["ranking"]
    np.testing.assert_allclose(pd.read_csv("map.csv").prediction, 3 * NEW.a, atol=0.3)


def test_all_takes_the_models_that_suit_the_data(run):
    OLD[XY].assign(v=SIGNAL)[:30].to_csv("samples.csv", index=False)
    done = run("compare samples.csv --target v --models all slx --folds 2 --format json")
    assert set(done.table.index) == set(NAMES) - {"SDM", "SDEM", "MGWR"}
    assert "leaves out SDM, SDEM, MGWR (without features" in done.err
    done = run("compare samples.csv --target v --folds 2 --format json")
    assert set(done.table.index) == {"LR", "SLX", "SAR", "GWR", "RF"}
    assert "--models all adds kriging" in done.err


@pytest.mark.parametrize(
    ("rows", "columns", "left_out"),
    [
        (500, 6, set()),
        (5_000, 6, {"MGWR"}),
        (30, 10, {"SLX", "SDM", "SDEM"}),
        (30, 20, set(NAMES) - {"RF", "RFK"}),
    ],
)
def test_what_all_leaves_out(rows, columns, left_out):
    assert {name for name in NAMES if _why_unsuited(name, rows, columns)} == left_out


def test_neighbors_may_be_the_polygons_that_touch(run):
    column, row = np.divmod(np.arange(100), 10)
    squares = shapely.box(column, row, column + 1, row + 1)
    X = geopandas.GeoDataFrame(OLD[["a"]], geometry=squares, crs=32632)
    X.assign(v=SIGNAL).to_file("squares.gpkg")
    for flag, options in (("rook", {"weights": "rook"}), ("3", {"neighbors": 3})):
        done = run(
            f"predict squares.gpkg --target v --at squares.gpkg --output map.csv --model SLX "
            f"--cv random --neighbors {flag}"
        )
        assert done.code == 0, done.err
        expected = SLXRegressor(**options).fit(X, SIGNAL[:100]).predict(X)
        np.testing.assert_allclose(pd.read_csv("map.csv").prediction, expected)


@pytest.mark.parametrize(
    ("target", "flags", "message"),
    [
        (SIGNAL, "--blend --model LR", "either --blend or --model"),
        (SIGNAL, "--transform log", "'v' goes down to"),
        (SIGNAL.clip(lower=0), "--transform log", "With --transform 'log1p'"),
        (SIGNAL, "--bounds 0 none", "beyond the bounds 0 and inf"),
        (SIGNAL, "--bounds 9 -9", "is not below"),
        (SIGNAL, "--bounds nan 9", "is not a number or 'none'"),
        (1 * (SIGNAL > 0), "--transform log1p", "takes no transform"),
        (SIGNAL, "--neighbors queen", "needs a polygon for every row"),
        (SIGNAL, "--models RF --neighbors 4", "has no effect on RF"),
    ],
)
def test_refused_before_any_fit(target, flags, message, predict, monkeypatch):
    monkeypatch.delattr("geot_sklearn.cli._predict.compare_samples")
    assert message in predict(target, flags, code=2).err


def test_a_fold_may_train_on_one_class(run):
    corner = (OLD.x + OLD.y).rank() <= 4
    OLD.assign(v=corner.astype(int)).to_csv("samples.csv", index=False)
    done = run(
        "compare samples.csv --target v --models LR --cv cluster --folds 3 --format json"
    )
    assert done.code == 0, done.err
    assert 0 < done.table["brier"].item() < 0.1


def test_the_mapped_class_is_named(predict):
    done = predict(
        (SIGNAL > 0.5).astype(int), "--model LR --cv random --pos-label 0 --format json"
    )
    assert "probability that 'v' is '0'" in done.err
    assert done.json["map"]["positive_class"] == "0"
    assert np.corrcoef(done.map.prediction, NEW.a)[0, 1] < -0.8


def test_a_label_changes_no_model(run):
    OLD.assign(v=SIGNAL[:100], side=np.where(OLD.x < 500, "w", "e")).to_csv(
        "s.csv", index=False
    )
    command = "compare s.csv --target v --models LR --format json"
    pd.testing.assert_frame_equal(run(f"{command} --label side").table, run(command).table)


def test_decimal_commas_and_a_spreadsheets_dates_in_a_csv_map(run):
    OLD.assign(v=SIGNAL[:100]).to_csv("samples.csv", index=False)
    places = NEW[:5].round(2).assign(day=pd.Timestamp("2020-01-31"), tags="1,a")
    places.to_csv("commas.csv", index=False, sep=";", decimal=",")
    places.to_excel("sheet.xlsx", index=False)
    for name in ("commas.csv", "sheet.xlsx"):
        done = run(f"predict samples.csv --target v --model LR --at {name} --output map.csv")
        assert done.code == 0, done.err
        found = pd.read_csv("map.csv")[places.columns]
        pd.testing.assert_frame_equal(found, places.assign(day="2020-01-31"))

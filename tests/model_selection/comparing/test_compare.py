import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.model_selection import KFold, cross_val_predict

from geot_sklearn import compare_models, ot_error, residual_moran
from geot_sklearn._common import _parallel
from geot_sklearn.metrics import _problem
from geot_sklearn.model_selection import SpatialBlockKFold, compare_predictions
from geot_sklearn.models import ForestRegressor, LinearRegressor, SARRegressor

XY = ["x", "y"]
MODELS = {"SAR": SARRegressor(XY), "LR": LinearRegressor(XY)}


def test_the_table_by_hand_from_one_solve_per_model(field, monkeypatch, capsys):
    X, y = field
    solves, solve = [], _problem.solve_partial
    monkeypatch.setattr(
        _problem, "solve_partial", lambda *a, **k: solves.append(1) or solve(*a, **k)
    )
    comparison = compare_models(MODELS, X, y, coords=XY, cv=4, random_state=7)
    assert len(solves) == 2
    assert list(comparison.table.index) == ["SAR", "LR"]
    for name, model in MODELS.items():
        p = cross_val_predict(model, X, y, cv=KFold(4, shuffle=True, random_state=7))
        pd.testing.assert_series_equal(
            comparison.predictions[name], pd.Series(p, X.index, name=name)
        )
        assert comparison.table.loc[name].to_dict() == pytest.approx(
            {
                "rmse": root_mean_squared_error(y, p),
                "r2": r2_score(y, p),
                "bias": np.mean(p - y),
                "moran_i": residual_moran(y, p, X[XY]),
                "ot_low": ot_error(y, p, X[XY], penalty="low"),
                "ot_max": ot_error(y, p, X[XY]),
            }
        )
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("cv", [3, SpatialBlockKFold(3, block_size=200, random_state=0)])
def test_repeats_reseed_folds_and_models(field, cv):
    models = {
        "RF": ForestRegressor(n_estimators=3),
        "twin": ForestRegressor(n_estimators=3),
        **MODELS,
    }
    first = compare_models(models, *field, coords=XY, cv=cv, n_repeats=3)
    seed = int(first.settings["random_state"])
    again = compare_models(
        models, *field, coords=XY, cv=cv, n_repeats=3, random_state=seed, n_jobs=2
    )
    pd.testing.assert_frame_equal(first.scores, again.scores)
    errors = first.scores["ot_low"].unstack()
    assert errors["LR"].nunique() == 3
    assert errors["RF"].tolist() == errors["twin"].tolist()
    assert first.table["ot_low"].to_dict() == pytest.approx(errors.mean().to_dict())
    assert first.spread["ot_low"].to_dict() == pytest.approx(errors.std().to_dict())
    won = errors.eq(errors.min(axis=1), axis=0)
    assert first.wins["ot_low"].to_dict() == pytest.approx(
        won.div(won.sum(axis=1), axis=0).mean().to_dict()
    )
    assert models["RF"].random_state is None


def test_repeats_on_fixed_folds_say_so(field):
    models = {"RF": ForestRegressor(n_estimators=3, random_state=0)}
    with pytest.warns(UserWarning, match="same folds in every repeat"):
        comparison = compare_models(models, *field, coords=XY, cv=KFold(3), n_repeats=2)
    assert comparison.spread.loc["RF", "rmse"] > 0


def test_the_exact_ranges_of_the_penalty():
    predictions = {
        "never": [0, 0, 0, 9],
        "far": [0, 0, 0, 4],
        "short": [0, 3, 0, 0],
        "none": [0] * 4,
    }
    comparison = compare_predictions([4, 0, 0, 0], predictions, [0, 1, 2, 10])
    # The errors are 40 + 5φ, 40, 3 + φ and 4φ.
    expected = {"none": [0, 1], "short": [1, 37], "far": [37, np.inf]}
    assert comparison.penalty_ranges().T.to_dict("list") == expected
    assert comparison.error_at(2).tolist() == [50, 40, 5, 8]
    assert comparison.best() == "short"
    assert comparison.penalty_verdict() == (
        "short has the least OT error at φ max; from φ = 0 the best is none, then "
        "short from 1.00."
    )
    assert (
        compare_predictions([4, 0, 0, 0], predictions, [0, 1, 2, 10], penalty=99).best()
        == "far"
    )


def test_a_penalty_for_each_location_leaves_the_other_columns_alone(field):
    X, y = field
    predictions, penalty = {"p": y + X.a}, X.x / 10
    own = compare_predictions(y, predictions, X[XY], penalty=penalty).table
    assert own.loc["p", "ot"] == pytest.approx(ot_error(y, y + X.a, X[XY], penalty=penalty))
    pd.testing.assert_frame_equal(
        own.drop(columns="ot"), compare_predictions(y, predictions, X[XY]).table
    )
    no_coords = compare_predictions(y, predictions, cost=cdist(X[XY], X[XY])).table
    assert no_coords.loc["p", "ot_max"] == pytest.approx(own.loc["p", "ot_max"])


class Flaky(Ridge):
    def predict(self, X):
        if 150 in X.index and self.alpha == 1:
            raise RuntimeError("out of\nluck")
        return super().predict(X) * np.where(X.index == 150, np.nan, 1)


def test_a_failed_model_is_reported_and_cannot_win(field):
    X, y = field
    models = {"raises": Flaky(1), "nan": Flaky(2), "poor": Ridge(1e9)}
    with pytest.warns(FitFailedWarning) as caught:
        comparison = compare_models(models, X, y, coords=XY, cv=3, random_state=0)
    fold = comparison.folds[150]
    assert (
        str(caught[0].message)
        == f"The model 'raises' failed in fold {fold}: RuntimeError: out of luck"
    )
    assert comparison.failures[["model", "fold"]].to_numpy().tolist() == [
        ["raises", fold],
        ["nan", fold],
    ]
    assert "NaN" in comparison.failures.cause[1]
    assert comparison.best("rmse") == "poor"
    assert comparison.wins["ot_max"].tolist() == [0, 0, 1]
    assert '"raises" is not ranked' in repr(comparison)
    with pytest.raises(ValueError, match=r"No model could be fitted.*out of luck"):
        compare_models({"raises": Flaky(1)}, X, y, coords=XY, cv=3)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (Terminal, 99, False), (io.StringIO, 0, False)],
)
def test_progress_is_for_long_runs_on_a_terminal(field, monkeypatch, stream, delay, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_parallel, "_QUIET_FOR", delay)
    compare_models(MODELS, *field, coords=XY, cv=2)
    assert ("Fitting" in sys.stderr.getvalue()) == shown


def test_each_score_has_its_own_direction():
    seen = np.arange(12.0)
    errors = {
        "alternating": np.resize([3, -3], 12) - 2,  # the lowest bias, Moran's I and R²
        "slight": np.resize([0.1, 0.1, 0.1, -0.1, -0.1, 0.1], 12),
        "trend": seen / 4,
    }
    made = {name: seen + 9 + each for name, each in errors.items()}
    comparison = compare_predictions(seen + 9, made, seen**1.1)
    for column in ("r2", "bias", "moran_i"):
        assert comparison.table[column].idxmin() == "alternating"
        assert comparison.best(column) == "slight"
        assert comparison.wins[column].tolist() == [0, 1, 0]


@pytest.mark.parametrize(("normalize", "divisor"), [(None, 1), ("locations", 3), ("mass", 4)])
def test_the_line_in_the_penalty_is_normalised(normalize, divisor):
    comparison = compare_predictions(
        [4, 0, 0], {"m": [0, 9, 0]}, [0, 1, 5], normalize=normalize
    )
    assert comparison.error_at(7)["m"] == pytest.approx((4 + 5 * 7) / divisor)


def test_a_hot_spot_too_many_costs_the_largest_penalty():
    made = {"m": [1, 9, 9, 1, 1]}
    options = {"penalty": 0, "normalize": "mass", "rescale": "observed"}
    comparison = compare_predictions([9, 4, 3, 2, 1], made, [0, 1, 2, 3, 50], **options)
    assert comparison.hotspots(0.8)["m"].error == 1 + 50


def test_weights_count_as_repeated_rows_do(field):
    X, y = field
    counts = np.arange(120) % 3 + 1
    rows, made = np.repeat(np.arange(120), counts), (y + X.a + 1).to_numpy()
    weighted = compare_predictions(y, {"m": made}, X[XY], sample_weight=counts)
    repeated = compare_predictions(
        y.to_numpy()[rows], {"m": made[rows]}, X[XY].to_numpy()[rows]
    )
    columns = ["rmse", "r2", "bias", "ot_max"]
    pd.testing.assert_frame_equal(weighted.table[columns], repeated.table[columns])
    assert weighted.hotspots()["m"].error == pytest.approx(repeated.hotspots()["m"].error)
    assert weighted.ranking["skill"]["m"] == pytest.approx(repeated.ranking["skill"]["m"])

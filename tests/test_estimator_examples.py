"""The examples on pipelines and tuning run, and what they say holds."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import KFold

from geot_sklearn.models import GWRRegressor, SARRegressor


def test_county_pipelines(run, tmp_path):
    found = run("county_pipelines")
    X, y, people, comparison = (found[name] for name in ("X", "y", "people", "comparison"))
    assert (X.PctPov.isna().sum(), X.kind.nunique(), len(comparison.failures)) == (12, 3, 0)
    train, test = next(KFold(5, shuffle=True, random_state=0).split(X))
    table = X.drop(columns=["geometry", "kind"]).fillna(X.PctPov.iloc[train].median())
    table = table.assign(urban=X.kind == "urban", rural=X.kind == "rural") * 1.0
    table[["x", "y"]] = X.centroid.get_coordinates()
    for name, model, params in (
        ("SAR", SARRegressor(["x", "y"]), {}),
        ("GWR", GWRRegressor(["x", "y"], bandwidth=100), {"sample_weight": people.iloc[train]}),
    ):
        expected = model.fit(table.iloc[train], y.iloc[train], **params).predict(
            table.iloc[test]
        )
        assert comparison.predictions[name].iloc[test].to_numpy() == pytest.approx(
            expected, 1e-5
        )
    plain = X.drop(columns="geometry")
    booster = clone(found["models"]["Booster"]).fit(plain.iloc[train], y.iloc[train])
    assert np.allclose(
        comparison.predictions["Booster"].iloc[test], booster.predict(plain.iloc[test])
    )
    assert (found["shares"].loc[people.nlargest(10).index].sum() > 50).all()
    assert (tmp_path / "county_pipelines.png").exists()


def test_gwr_bandwidth(run):
    found = run("gwr_bandwidth")
    search, grid_search = found["search"], found["grid_search"]
    assert 5 * grid_search.cv_results_["mean_test_score"] == pytest.approx(
        search.cv_results_["mean_test_score"]
    )
    assert search.best_params_ == grid_search.best_params_ == {"bandwidth": 100}

import numpy as np
import pandas as pd
import pytest

from geot_sklearn import hotspot_error, make_hotspot_scorer


class LastColumn:
    def predict(self, X):
        return np.asarray(X)[:, -1]


@pytest.mark.parametrize("reach", ["auto", 0.2])
def test_the_hot_spot_scorer_takes_a_reach(reach):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((60, 4)), columns=["x", "y", "day", "made"])
    X["day"], y = np.arange(60) // 30, rng.random(60)
    X.loc[30:, ["x", "y"]] = X.loc[:29, ["x", "y"]].to_numpy()
    places = X[["x", "y"]]
    for coords in (["x", "y"], places):
        score = make_hotspot_scorer(coords, reach=reach)(LastColumn(), X, y)
        assert -score == pytest.approx(hotspot_error(y, X["made"], places, reach=reach))
    by_day = [
        hotspot_error(y[day], X["made"][day], places[day], reach=reach)
        for day in (slice(30), slice(30, 60))
    ]
    score = make_hotspot_scorer(["x", "y"], by="day", reach=reach)(LastColumn(), X, y)
    assert -score == pytest.approx(np.mean(by_day))
    with pytest.raises(ValueError, match="penalty has no effect beside reach"):
        make_hotspot_scorer(reach=reach, penalty=0)

"""Which question a comparison asks, and the gaps and standard errors that answer it."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, RepeatedKFold

from geot_sklearn import compare_models
from geot_sklearn.model_selection import (
    Buffered,
    KNNDMKFold,
    Repeated,
    SpatialBlockKFold,
    SpatialClusterKFold,
    compare_forecasts,
    compare_predictions,
)

RNG = np.random.default_rng(0)
EVEN = RNG.random((200, 2))
CLUSTERED = RNG.random((8, 2))[np.arange(200) % 8] + RNG.normal(0, 0.01, (200, 2))
SEEN, NOISE, OTHER = RNG.normal(size=(3, 200))
SQUARE = shapely.box(0, 0, 1, 1)
BLOCK = (EVEN * 4).astype(int) @ [4, 1]


def compare(xy, cv, **options):
    X = np.column_stack([xy, SEEN + NOISE])
    return compare_models(
        {"R": Ridge()}, X, SEEN, coords=[0, 1], cv=cv, random_state=0, **options
    )


@pytest.mark.parametrize(
    ("xy", "cv", "options", "scope", "folds"),
    [
        (EVEN, 5, {}, "here", "5 random folds"),
        (EVEN, RepeatedKFold(n_splits=3, n_repeats=2), {}, "here", "3 random folds"),
        (EVEN, LeaveOneOut(), {}, "here", "leave-one-out"),
        (EVEN, KNNDMKFold(SQUARE, 4), {}, "here", "4 random folds"),
        (EVEN, KFold(4), {}, "here", "4 folds scattered over the map"),
        (EVEN, GroupKFold(4), {"groups": np.arange(200) % 20}, "here", "4 folds scattered"),
        (EVEN, GroupKFold(4), {"groups": BLOCK}, "elsewhere", "4 spatial folds"),
        (EVEN, list(GroupKFold(4).split(EVEN, groups=BLOCK)), {}, "elsewhere", "4 spatial"),
        (np.sort(EVEN, axis=0), KFold(4), {}, "elsewhere", "4 spatial folds"),
        (EVEN, SpatialBlockKFold(4, block_size=0.25), {}, "elsewhere", "4 spatial folds"),
        (
            EVEN,
            Repeated(SpatialBlockKFold(3, block_size=0.25), 2),
            {},
            "elsewhere",
            "3 spatial",
        ),
        (EVEN, SpatialClusterKFold(4), {}, "elsewhere", "4 spatial folds"),
        (EVEN, Buffered(KFold(9), 0.05), {}, "elsewhere", "9 spatial folds"),
        (CLUSTERED, KNNDMKFold(SQUARE, 4), {}, "elsewhere", "4 spatial folds"),
    ],
)
def test_auto_follows_the_folds(xy, cv, options, scope, folds):
    comparison = compare(xy, cv, **options)
    assert comparison.scope == comparison.settings["scope"] == scope
    question = "within the sampled area" if scope == "here" else "in other areas"
    assert f"{question}, judged by {folds}" in comparison.verdict()
    assert "Take care" not in comparison.verdict()


def test_ready_folds_are_judged_by_the_map():
    def scope(folds):
        return compare_predictions(SEEN, {"m": SEEN + NOISE}, EVEN, folds=folds).scope

    assert [scope(None), scope(BLOCK % 5)] == ["here", "elsewhere"]
    shuffles = [np.random.default_rng(seed).permutation(200) % 5 for seed in range(20)]
    assert set(map(scope, shuffles)) == {"here"}


def test_folds_that_do_not_suit_the_question_are_warned_of():
    assert "the sample is clustered" in compare(CLUSTERED, 5).verdict()
    assert "test no place far from" in compare(EVEN, 5, scope="elsewhere").verdict()
    with pytest.raises(ValueError, match="scope='there' is not known"):
        compare(EVEN, 5, scope="there")


def jackknife(above, below, groups):
    """Return the standard error of a ratio of sums, as wide as Student's t makes it."""
    kept = [groups != each for each in np.unique(groups)]
    ratios = np.array([above[rows].sum() / below[rows].sum() for rows in kept])
    widening = stats.t.ppf(stats.norm.cdf(1.7), len(kept) - 1) / 1.7
    return widening * (len(kept) - 1) ** 0.5 * ratios.std()


def test_here_rows_are_the_units_however_patchy_the_errors():
    """At a tiny reach the local error is the absolute error, which is a sum over rows."""
    first, second = np.abs(NOISE), np.abs(OTHER) * np.exp(2 * EVEN[:, 0] - 0.7)
    made = {"second": SEEN + second, "first": SEEN + first}
    here, elsewhere = (
        compare_predictions(SEEN, made, EVEN, reach=1e-9, scope=scope).ranking.loc["second"]
        for scope in ("auto", "elsewhere")
    )
    rows, ratio = np.arange(200), second.sum() / first.sum()
    assert here["gap"] == elsewhere["gap"] == pytest.approx(ratio - 1)
    assert here["skill_se"] == pytest.approx(jackknife(second, abs(SEEN - SEEN.mean()), rows))
    log_error = jackknife(first, second, rows) * ratio
    assert here["gap"] / here["gap_se"] == pytest.approx(np.log(ratio) / log_error)
    assert (here["tied"], elsewhere["tied"]) == (False, True)


def test_here_rows_that_share_a_place_count_once():
    places = np.arange(200) % 25
    errors, xy = np.abs(NOISE[places]), EVEN[places]
    comparison = compare_predictions(SEEN, {"m": SEEN + errors}, xy, reach=1e-9, baseline=-9)
    assert comparison.ranking["skill_se"].item() == pytest.approx(
        jackknife(errors, SEEN + 9, places)
    )


def test_the_gap_and_its_error_decide_the_ties():
    made = {size: SEEN + size * RNG.permutation(NOISE) for size in np.linspace(1, 1.6, 12)}
    ranking = compare_predictions(SEEN, made, EVEN).ranking
    assert list(ranking.columns[-2:]) == ["gap", "gap_se"]
    assert ranking[["gap", "gap_se"]].iloc[0].tolist() == [0, 0]
    assert ranking["tied"].tolist() == (ranking["gap"] <= 1.7 * ranking["gap_se"]).tolist()
    assert 1 < ranking["tied"].sum() < 12


def test_forecasts_ask_about_other_places_only_if_told_to():
    """One forecast is always better in the west, and the other in the east."""
    time, place = np.indices((30, 12)).reshape(2, -1)
    noise = np.random.default_rng(0).normal(0, 0.05, (2, 360))
    table = pd.DataFrame({"t": time, "at": place, "seen": 9.0 + time % 3})
    table["a"], table["b"] = (
        table["seen"].to_numpy() + noise + [1.0 + (place < 5), 2.0 - (place < 5)]
    )
    roles = {"observed": "seen", "location": "at", "time": "t", "predicted": ["a", "b"]}
    here, elsewhere = (
        compare_forecasts(table, **roles, coords=np.arange(12.0)[:, None], scope=scope)
        for scope in ("auto", "elsewhere")
    )
    assert here.ranking["tied"].tolist() == [True, False]
    assert elsewhere.ranking["tied"].all()
    assert "in other areas and at other times" in elsewhere.verdict()

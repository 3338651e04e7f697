"""What a release stored opens whole. Each file is named after the commit that wrote it."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone

from geot_sklearn import compare_models
from tests.pickles import cases
from tests.pickles.cases import answers

STORED = {
    (path.name.split(".")[0], name): entry
    for path in sorted(Path(__file__).parent.glob("*.pickle.xz"))
    for name, entry in pickle.loads(lzma.decompress(path.read_bytes())).items()
}

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    *(f"ignore:{advice}:UserWarning" for advice in cases.ADVICE),
)


def load(data):
    if b"sklearn.tree" in data and not sklearn.__version__.startswith("1.9."):
        pytest.skip("scikit-learn opens only the trees of its own release")
    return pickle.loads(data)


@pytest.mark.parametrize(("release", "name"), STORED)
def test_it_gives_the_answers_that_it_gave(release, name):
    data, expected = STORED[release, name]
    stored = load(data)
    assert repr(stored)
    for found in (stored, pickle.loads(pickle.dumps(stored))):
        for ours, theirs in zip(answers(name, found), expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("name", ["comparison", "comparison of predictions"])
def test_a_stored_comparison_still_reports(name):
    comparison = pickle.loads(STORED["8d1a0da", name][0])
    leader = comparison.best("ot_low")
    assert leader in comparison.verdict()
    assert f"{leader}: transport" in comparison.to_html()


def test_a_process_that_has_imported_nothing_opens_them():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).get_n_splits())"
    run = subprocess.run(
        [sys.executable, "-c", code],
        input=STORED["8d1a0da", "blocks"][0],
        capture_output=True,
        check=True,
    )
    assert run.stdout.strip() == b"3"


def test_a_comparison_stored_without_a_ranking_gets_that_of_its_first_repeat():
    stored = pickle.loads(STORED["8d1a0da", "comparison"][0])
    fresh = compare_models(cases.two_models(), cases.GEO, cases.y, cv=3, random_state=0)
    pd.testing.assert_frame_equal(stored.ranking, fresh.ranking, rtol=1e-5)
    assert "the mean of the rows outside each fold" in stored.verdict()
    assert "the first of 2 repeats" in stored.verdict()
    stored = pickle.loads(STORED["8d1a0da", "comparison of predictions"][0])
    assert stored.verdict() == cases.CASES["comparison of predictions"][0]().verdict()


def test_summaries_of_models_that_a_release_saved():
    for name in ("SAR", "GWR", "forest"):
        stored = load(STORED["8d1a0da", name][0])
        refitted = clone(stored).fit(cases.X, cases.y).summary()
        assert stored.summary().index.equals(refitted.index)
        if name != "forest":  # another scikit-learn may grow other trees
            np.testing.assert_allclose(stored.summary(), refitted, rtol=1e-4, atol=1e-9)
    with pytest.raises(ValueError, match="Fit it again"):
        pickle.loads(STORED["8d1a0da", "LR"][0]).summary()

"""What a release stored opens whole. Each file is named after the commit that wrote it."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.pickles.cases import answers

STORED = {
    (path.name.split(".")[0], name): entry
    for path in sorted(Path(__file__).parent.glob("*.pickle.xz"))
    for name, entry in pickle.loads(lzma.decompress(path.read_bytes())).items()
}

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    # Running them again may earn advice that the release did not give.
    "ignore:Pooling:UserWarning",
    "ignore:buffer=40 removed no training row:UserWarning",
)


@pytest.mark.parametrize(("release", "name"), STORED)
def test_it_gives_the_answers_that_it_gave(release, name):
    data, expected = STORED[release, name]
    stored = pickle.loads(data)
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

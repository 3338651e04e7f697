import os
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_an_unknown_picture_format_is_refused_before_the_work(run):
    refused = run("demo --output map.txt")
    assert (refused.code, refused.out, "must end in" in refused.err) == (2, "", True)


def test_the_demo_shows_equal_rmse_and_unequal_ot_errors(run):
    done = run("demo --output map")
    assert (done.code, done.err, os.listdir()) == (0, "", ["map"])
    assert Path("map").read_bytes().startswith(b"\x89PNG")
    (rmse, patterned), (same_rmse, shuffled) = re.findall(
        r"RMSE (\S+), OT error (\S+)", done.out
    )
    assert rmse == same_rmse == "6.73"
    assert int(patterned.replace(",", "")) == pytest.approx(
        3.3 * int(shuffled.replace(",", "")), rel=0.25
    )
    assert ("Recommended: KRIGING." in done.out, "φ" in done.out) == (True, False)
    assert patterned in (ROOT / "README.md").read_text("utf-8")

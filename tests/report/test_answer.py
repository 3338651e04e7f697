import html
import io
import re
import sys

import numpy as np
import pytest

from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.model_selection._comparing import _comparison

XY = [[0, 0], [3000, 0], [3000, 4000]]


def noisy(size=200, scale=1.0):
    rng = np.random.default_rng(0)
    y, xy, noise = (
        scale * rng.random(size),
        1e5 * rng.random((size, 2)),
        rng.normal(size=(5, size)),
    )
    spreads = {"GWR": 0.1, "SAR": 0.101, "RF": 0.2, "LR": 0.25, "SLX": 0.3}
    predictions = {
        name: y + scale * spread * each
        for (name, spread), each in zip(spreads.items(), noise, strict=True)
    }
    return compare_predictions(y, predictions, xy, crs=32632), y, predictions


def test_the_answer_is_short_and_gives_each_gap_its_own_error():
    comparison, y, predictions = noisy()
    lines = repr(comparison).splitlines()
    assert (lines[0], len(lines) <= 13) == (comparison.verdict(), True)
    assert lines[2].split() == ["Model", "Gap", "Skill", "RMSE", "Bias", "Standing"]
    row, residuals = comparison.ranking.loc["LR"], predictions["LR"] - y
    (line,) = (line for line in lines if line.startswith("LR"))
    assert re.split(" {2,}", line) == [
        "LR",
        f"+{row['gap']:.0%} ± {row['gap_se']:.0%}",
        f"{row['skill']:.2f} ± {row['skill_se']:.2f}",
        f"{np.mean(residuals**2) ** 0.5:.4f}",
        f"{residuals.mean():.4f}",
        "behind",
    ]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6, 1e12])
def test_the_answer_has_no_penalty_and_no_long_number(scale):
    comparison = noisy(scale=scale)[0]
    for shown in (repr(comparison), comparison._repr_html_().partition("</style>")[2]):
        assert not re.search(r"φ|phi|OT |[\d,.]{10}", shown)


def test_the_details_have_all_the_tables():
    comparison = noisy()[0]
    details = comparison.details()
    assert repr(details) == details
    assert f"{comparison.table.loc['LR', 'ot_max'] / 1e3:,.1f}" in details
    for heading in ("Gap", "Local error", "Wrong total", "Moran's I", "OT phi max", "200 rows"):
        assert heading in details


def test_the_answer_needs_no_pooled_solve(monkeypatch):
    monkeypatch.setattr(_comparison, "_SOLVED_AT_ONCE", 0)
    comparison = noisy()[0]
    assert ("RMSE" in repr(comparison), "RMSE" in comparison._repr_html_()) == (True, True)
    assert "_pooled" not in vars(comparison)


def test_a_perfect_leader_leaves_no_inf_in_the_table():
    comparison = compare_predictions([1, 2, 3], {"exact": [1, 2, 3], "poor": [3, 2, 1]}, XY)
    assert not re.search(r"\b(nan|inf)\b", repr(comparison) + comparison.details())


def test_a_notebook_shows_the_same_answer():
    name = "</td><script>document.title='run'</script><img src=x>"
    comparison = compare_predictions([1, 0], {name: [0, 1]}, cost=1 - np.eye(2))
    shown = comparison._repr_html_()
    assert not re.search("<script|<html|<img", shown)
    assert comparison.verdict() in html.unescape(shown)
    assert (shown.count('<th scope="row">'), len(shown) < 8_000) == (2, True)


def test_a_comparison_prints_to_a_western_stream(monkeypatch):
    comparison = compare_predictions([1, 2, 3], {"m": [3, 2, 1]}, XY)
    assert "OT phi max" in comparison.details().encode("cp1252").decode("cp1252")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    comparison = compare_predictions([1, 2, 3], {"東": [3, 2, 1]}, XY)
    assert b"\n\\u6771  " in repr(comparison).encode("cp1252")


def test_a_terminal_gets_wrapped_lines(monkeypatch):
    comparison = noisy()[0]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, repr(comparison).splitlines())) <= 80


def test_a_model_that_is_the_baseline_is_listed_once():
    _, y, predictions = noisy()
    comparison = compare_predictions(y, predictions, np.arange(200), baseline="LR")
    rows = [re.split(" {2,}", line) for line in repr(comparison).split("\n\n")[1].splitlines()]
    assert sorted(row[0] for row in rows[2:]) == sorted(predictions)
    (own,) = (row for row in rows if row[0] == "LR")
    assert (own[2], own[-1]) == ("0", "behind (baseline)")

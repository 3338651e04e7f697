import html
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCORE = "score t.csv --observed seen --predicted good poor"


@pytest.fixture
def table(run):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((40, 3)) * [9e4, 9e4, 9], columns=["x", "y", "seen"])
    table = table.assign(
        name=[f"Farm {k}" for k in range(40)],
        good=table["seen"] + rng.normal(0, 0.5, 40),
        poor=table["seen"] + rng.normal(0, 2, 40),
        present=(table["seen"] + rng.normal(0, 2, 40) > 5).astype(int),
    )
    table.to_csv("t.csv", index=False)
    return table


def test_the_command_prints_the_short_answer_unless_asked_for_more(run, table):
    short = run(SCORE).out
    assert ("Gap" in short, "φ" in short, len(short.splitlines()) <= 12) == (True, False, True)
    for flag, heading in (
        ("--details", "OT φ max"),
        ("--hotspots 0.5", "OT hot spots"),
        ("--penalty 3", "OT given φ"),
    ):
        assert heading in run(f"{SCORE} {flag}").out


def test_new_columns_and_keys_come_last(run, table):
    models = pd.read_csv(io.StringIO(run(f"{SCORE} --format csv").out), index_col="model")
    assert list(models)[-6:] == ["rank", "recommended", "gap", "gap_se", "scope", "criterion"]
    errors = models["local_error"]
    assert models.loc["poor", "gap"] == pytest.approx(errors["poor"] / errors["good"] - 1)
    content = run(f"{SCORE} --format json").json
    assert list(content)[-3:] == ["penalty_verdict", "scope", "criterion"]
    assert (content["scope"], content["criterion"]) == ("here", "local")


def test_a_target_of_0_and_1_keeps_its_rmse_and_r2(run, table):
    command = "compare t.csv --target present --features good --models LR --folds 3"
    content = run(f"{command} --format json").json
    (row,), baseline = content["models"], content["baselines"][0]
    assert (list(row)[:3], list(row)[-2:]) == (["model", "rmse", "r2"], ["brier", "auc"])
    assert row["rmse"] ** 2 == pytest.approx(row["brier"])
    assert row["r2"] == pytest.approx(1 - row["brier"] / np.var(table["present"]))
    assert baseline["rmse"] ** 2 == pytest.approx(baseline["brier"])
    content = run(f"{command} --repeats 2 --format json").json
    assert list(content["models"][0])[7:9] == ["rmse_std", "r2_std"]
    assert list(content["wins"][0])[:3] == ["model", "rmse", "r2"]


def test_the_report_counts_dropped_rows_and_names_the_places(run, table):
    table.loc[:2, "seen"], table.loc[7, "good"] = np.nan, table.loc[7, "seen"] + 6
    table.to_csv("t.csv", index=False)
    notes = run(f"{SCORE} --label name --report r.html").err.splitlines()
    (said,) = (note.removeprefix("note: ") for note in notes if "3 of 40" in note)
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert ("37 of 40" in page, f"<p>{said}</p>" in page) == (True, True)
    assert page.partition("The worst places")[2].count('<th scope="row">Farm 7</th>') >= 1

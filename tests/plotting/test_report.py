import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from sklearn.exceptions import FitFailedWarning

from geot_sklearn import compare_models
from geot_sklearn.cli._main import main
from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.models import LinearRegressor, SARRegressor

HOSTILE = "</td><script>document.title='run'</script><img src=x> $\\oops$ 東京"

# The page's own policy forbids scripts, so a page around it takes the measurements.
PROBE = """<iframe src="report.html" style="width: 420px; height: 800px"></iframe><pre></pre>
<script>onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    headings: all("h2").map(each => each.textContent),
    ranking: all("section:first-of-type tbody tr")
      .map(row => [...row.cells].map(cell => cell.textContent)),
    widths: [...page.images].map(image => image.naturalWidth),
    fetched: frames[0].performance.getEntriesByType("resource").length,
    scripts: page.scripts.length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    text: page.body.innerText,
  });
}</script>"""


def in_chromium(folder):
    browser = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    (folder / "probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={folder / 'profile'}",
        (folder / "probe.html").as_uri(),
    ]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", check=True, timeout=120
    ).stdout
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))


def test_the_report_in_a_browser(geo_field, tmp_path):
    models = {
        HOSTILE: LinearRegressor(),
        "SAR": SARRegressor(),
        "broken": SARRegressor(neighbors=999),
    }
    with pytest.warns(FitFailedWarning):
        comparison = compare_models(models, *geo_field, cv=3, n_repeats=2, random_state=41)
    comparison.to_html(tmp_path / "report.html", title="A <b>title</b>")
    page = in_chromium(tmp_path)
    assert (page["title"], page["scripts"], page["fetched"], page["overflow"]) == (
        "A <b>title</b>",
        0,
        0,
        0,
    )
    order = comparison.table.ot_max.dropna().sort_values().index
    models = [f"Where {name} is wrong" for name in order]
    assert page["headings"] == [
        "Ranking",
        "Error against φ",
        "Folds",
        *models,
        "Hot spots",
        "Settings",
    ]
    rmse = comparison.table.rmse[order[0]], comparison.spread.rmse[order[0]]
    assert page["ranking"][0][:2] == [order[0], "{:.3f} ± {:.3f}".format(*rmse)]
    assert len(page["widths"]) == 2 + 2 * 3
    assert min(page["widths"]) > 300
    for said in (
        "not a confidence interval",
        "broken is not ranked",
        "random_state=41",
        "scikit-learn 1.",
    ):
        assert said in page["text"]


def test_the_notebook_display_without_coordinates():
    shown = compare_predictions([1, 0], {HOSTILE: [0, 1]}, cost=1 - np.eye(2))._repr_html_()
    assert ("<script" in shown, "<html" in shown, shown.count("<img")) == (False, False, 1)
    assert "There are no maps" in shown


def test_the_report_on_forecasts(tmp_path):
    (tmp_path / "t.csv").write_text(
        "t,x,y,seen,made\n1,0,0,1,0\n1,3,4,0,1\n2,0,0,1,1\n2,3,4,2,2\n"
    )
    flags = ["--observed", "seen", "--predicted", "made", "--time", "t", "--report"]
    assert main(["score", str(tmp_path / "t.csv"), *flags, str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "made has an OT error of 2.50 at φ max" in page
    assert ("Through time" in page, page.count("<img")) == (True, 5)

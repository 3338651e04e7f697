import base64
import html
import io
import json
import os
import re
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from sklearn.exceptions import FitFailedWarning

from geot_sklearn import compare_models
from geot_sklearn.model_selection import compare_forecasts, compare_predictions
from geot_sklearn.models import LinearRegressor, SARRegressor
from geot_sklearn.plotting import _report, _report_maps
from geot_sklearn.plotting._canvas import close_up
from geot_sklearn.plotting._page import Picture, picture
from geot_sklearn.plotting._text import Units, short_names, time_labels
from geot_sklearn.space._locations import as_locations

MARKUP = "</td><script>document.title='run'</script><img src=x> $\\oops$ 東京"
XY = [[0, 0], [3000, 0], [3000, 4000]]

# A page's own policy forbids scripts, so a page around it takes the measurements.
PROBE = """<pre></pre><script>onload = () => {
  document.querySelector("pre").textContent = JSON.stringify([...Array(frames.length).keys()]
  .map(k => {
    const page = frames[k].document, all = selector => [...page.querySelectorAll(selector)];
    const spills = each => each.clientWidth && each.scrollWidth > each.clientWidth + 1;
    return {
      title: page.title,
      headings: all("h2").map(each => each.textContent),
      ranking: all("section:first-of-type tbody tr")
        .map(row => [...row.cells].map(cell => cell.textContent)),
      widths: [...page.images].map(image => image.naturalWidth),
      fetched: frames[k].performance.getEntriesByType("resource").length,
      scripts: page.scripts.length,
      overflowing: all("*").filter(spills).map(each => each.className || each.tagName),
      text: page.body.innerText,
    };
  }));
}</script>"""


def in_chromium(folder, *pages):
    browser = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    frames = (f'<iframe src="{name}" width="{width}"></iframe>' for name, width in pages)
    (folder / "probe.html").write_text("".join(frames) + PROBE)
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


@pytest.fixture
def read(monkeypatch):
    """Return a report's sections by heading. A picture's data draws its axes when called."""
    from matplotlib.figure import Figure

    def later(draw, caption, *_, **__):
        def axes():
            ax = Figure().subplots()
            draw(ax=ax)
            return ax

        return Picture(axes, caption)

    for module in (_report, _report_maps):
        monkeypatch.setattr(module, "picture", later)
    monkeypatch.setattr(_report, "render", lambda title, verdict, sections: sections)

    def read(comparison, **options):
        sections = comparison.to_html(**options)
        for section in sections:
            explained = ", ".join(section.meanings)
            for table in section.tables:
                assert all(name.split(" (")[0] in explained for name in table), section.heading
        return {section.heading: section for section in reversed(sections)}

    return read


def cells(section, table=0):
    return [list(row) for row in section.tables[table].itertuples()]


def values_on(figure):
    drawn = figure.data().collections[0]
    return dict(zip(map(tuple, drawn.get_offsets().tolist()), drawn.get_array(), strict=True))


@pytest.fixture
def forecasts():
    """At "a" the forecast is too high and too low by turns, and so right on average."""
    table = pd.DataFrame({"day": np.repeat([1, 2, 3], 3), "stop": list("abc") * 3})
    table["bikes"] = [4, 1, 0, 8, 1, 0, 3, 1, 6]
    table["made"] = [6, 1, 0, 2, 1, 0, 7, 1, 3]
    return compare_forecasts(
        table,
        observed="bikes",
        predicted="made",
        location="stop",
        time="day",
        coords=pd.DataFrame(XY, list("abc")),
        crs=32632,
        reach=6000,
    )


def test_reports_in_a_browser(geo_field, tmp_path):
    X, y = geo_field
    models = {
        MARKUP: LinearRegressor(),
        "W" * 150: SARRegressor(),
        "broken": SARRegressor(neighbors=-1),
    }
    y = (y * 1e7).rename("median_house_value_in_dollars" * 3)
    X, y = (each.rename(lambda row: f"{'Station_' * 12}{row}", axis=0) for each in (X, y))
    with pytest.warns(FitFailedWarning):
        comparison = compare_models(
            models, X, y, cv=3, n_repeats=2, penalty=100, random_state=41
        )
    comparison.to_html(tmp_path / "a.html", title="A <b>title</b>")
    many = {f"{'a long name ' * 9}{k}": [k, 2e9, 3e9] for k in range(30)}
    compare_predictions([1e9, 5e9, 0], many, cost=1e3 - 1e3 * np.eye(3)).to_html(
        tmp_path / "b.html"
    )
    pages = ("a.html", 1000), ("b.html", 1000), ("a.html", 420)
    page, crowded, phone = in_chromium(tmp_path, *pages)
    assert (page["overflowing"], crowded["overflowing"]) == ([], [])
    assert set(phone["overflowing"]) <= {"scroll"}  # tables scroll, and the page does not
    assert (page["title"], page["scripts"], page["fetched"]) == ("A <b>title</b>", 0, 0)
    assert page["headings"] == [
        "Ranking",
        "Observed and predicted",
        "Where the models are wrong",
        "Hot spots",
        "Other scores",
        "Folds",
        "Settings",
    ]
    name, error, skill, skill_se = next(comparison.ranking.iloc[:, :3].itertuples())
    assert page["ranking"][0][:4] == [
        name,
        "recommended",
        f"{error:,.0f}",
        f"{skill:.2f} ± {skill_se:.2f}",
    ]
    assert [row[0] for row in page["ranking"][1:]] == [MARKUP, "the training mean"]
    assert (len(page["widths"]), min(page["widths"]) > 250) == (3 + 3 + 2 + 2 + 3, True)
    assert page["text"].split("\n")[2] == comparison.verdict()
    for said in ("not a confidence interval", "broken is not ranked", "Seed\n41", "numpy 2."):
        assert said in page["text"]
    assert (len(crowded["ranking"]), "There are no maps" in crowded["text"]) == (32, True)


def test_the_tables_and_charts_by_hand(read):
    # 88 go 5 km from a to c, and 2 too many are written off at a, at half the reach.
    observed = pd.Series([10, 20, 100], pd.Index(list("abc"), name="stop"), name="bikes")
    predictions = {"poor": [100, 20, 12], "worse": [200, 0, 0]}
    report = read(compare_predictions(observed, predictions, XY, crs=32632, reach=10_000))
    assert list(report["Ranking"].tables[0]) == [
        "Standing",
        "Local error (bikes × km)",
        "Skill",
        "Misplaced (bikes × km)",
        "Wrong total (bikes × km)",
    ]
    first = cells(report["Ranking"])[0]
    assert first[:3] + first[4:] == ["poor", "first", "450.0", "440.0", "10.0"]
    bars = report["Misplaced, or the wrong total"].pictures[0].data()
    assert [bar.get_width() for bar in bars.patches][::3] == pytest.approx([440, 10])
    lines = report["Error against φ"].pictures[0].data()
    assert lines.lines[0].get_ydata()[0] == pytest.approx(440)
    assert bars.get_xlabel()[-12:] == lines.get_ylabel()[-12:] == "(bikes × km)"
    assert cells(report["The worst places for poor"]) == [
        ["a", "0.0, 0.0", "10", "100", "51%"],
        ["c", "3000.0, 4000.0", "100", "12", "49%"],
    ]
    assert report["The worst places for poor"].tables[0].index.name == "stop"
    assert cells(report["Hot spots"])[0] == ["poor", "0", "1", "1", "5.000"]
    assert cells(report["The highest hot spots"]) == [
        ["c", "3000.0, 4000.0", "100", "12", "0 of 2"]
    ]
    seen, made, _ = report["Observed and predicted"].pictures
    assert (values_on(seen)[0, 0], values_on(made)[0, 0]) == (10, 100)
    scales = [each.data().collections[0].get_clim() for each in (seen, made)]
    assert scales == [(0, 200)] * 2
    assert values_on(report["Where the models are wrong"].pictures[0])[3000, 4000] == -88
    assert report["Settings"].facts["Penalty φ"] == "max"
    assert report["Settings"].facts["Reach"] == "10.0 km"


def test_forecast_maps_do_not_average_errors_away(read, forecasts):
    # Written off at 3 km: 2, 6 and 1 at a. On the last day 3 more go 5 km from a to c.
    report = read(forecasts)
    assert values_on(report["Where the models are wrong"].pictures[0]) == pytest.approx(
        {(0, 0): (27 + 7.5) / 3, (3000, 0): 0, (3000, 4000): 7.5 / 3}
    )
    worst = cells(report["The worst places for made"])[0]
    assert worst == ["a", "0.0, 0.0", "5.00", "5.00", "4.00", "82%"]
    assert sorted(cells(report["The worst times for made"])) == [
        ["1", "5.0", "7.0", "6.00", "0%", "100%"],
        ["2", "9.0", "3.0", "18.00", "0%", "100%"],
        ["3", "10.0", "11.0", "18.00", "83%", "17%"],
    ]
    chart = report["Through time"].pictures[0].data()
    assert chart.lines[0].get_ydata() == pytest.approx([6, 18, 18])
    assert values_on(report["The worst time, 2"].pictures[0])[0, 0] == -6
    assert cells(report["Hot spots"]) == [["made", "1", "2", "1"]]
    assert cells(report["The most frequent hot spots"]) == [
        ["a", "0.0, 0.0", "2", "1", "1"],
        ["c", "3000.0, 4000.0", "1", "0", "0"],
    ]


def test_a_panel_is_mapped_by_place(read):
    time, places = [1, 1, 2, 2], [[0, 0], [4, 0]] * 2
    comparison = compare_predictions(
        [1, 2, 3, 2], {"m": [3, 2, 1, 2]}, places, time=time, reach=2
    )
    report = read(comparison)
    assert values_on(report["Where the models are wrong"].pictures[0]) == {(0, 0): 4, (4, 0): 0}
    assert report["The worst places for m"].tables[0].index.name == "First row"
    assert len(cells(report["The worst times for m"])) == 2


def test_crowded_places_get_a_close_up(read):
    rng = np.random.default_rng(0)
    country, town = rng.uniform(0, 100, (30, 2)), rng.uniform(60, 62, (30, 2))
    places = np.vstack([country, town])
    assert close_up(as_locations(places)) == pytest.approx([60, 60, 62, 62], abs=0.3)
    for even in (country, rng.random((5_000, 2)), np.arange(500), np.zeros((20, 2))):
        assert close_up(as_locations(even)) is None
    report = read(compare_predictions(np.arange(60), {"m": np.arange(60)[::-1]}, places))
    closer = report["Close-up of the outlined area"].pictures[0]
    assert sorted(values_on(closer).values()) == list(range(30, 60))


def test_probabilities_show_brier_and_auc(read):
    comparison = compare_predictions(
        [0, 1, 1], {"m": [0.5, 0.25, 1]}, XY, response_method="predict_proba"
    )
    table = read(comparison)["Other scores"].tables[0]
    assert table.iloc[0, :2].to_dict() == {"Brier": "0.2708", "AUC": "0.500"}
    assert ("Brier" in repr(comparison), "RMSE" in repr(comparison)) == (True, False)


@pytest.mark.parametrize(
    ("observed", "made", "places"),
    [
        ([1, 2, 3], [1, 2, 3], XY),
        ([2, 2, 2], [1, 2, 3], XY),
        ([0, 0, 0], [0, 0, 0], XY),
        ([1, 2, 3], [3, 1, 1], [[5, 5]] * 3),
        ([1], [2], [0]),
    ],
)
def test_reports_with_nothing_to_measure(read, observed, made, places):
    with warnings.catch_warnings(action="ignore"):
        comparison = compare_predictions(observed, {7: made}, places)
    report = read(comparison)
    for section in report.values():
        text = " ".join([*section.notes, *(table.to_string() for table in section.tables)])
        assert not re.search(r"\b(nan|inf)\b", text, re.IGNORECASE), section.heading
        assert all(figure.data().has_data() for figure in section.pictures)
    assert cells(report["Ranking"])[0][0] == "7"
    assert ("There are none" in report["Hot spots"].notes[0]) == (len(set(observed)) == 1)


def test_a_notebook_shows_the_verdict_and_the_ranking():
    comparison = compare_predictions([1, 0], {MARKUP: [0, 1]}, cost=1 - np.eye(2))
    shown = comparison._repr_html_()
    assert not re.search("<script|<html|<img", shown)
    assert comparison.verdict() in html.unescape(shown)
    assert (shown.count('<th scope="row">'), len(shown) < 8_000) == (3, True)


def test_a_comparison_prints_to_a_western_stream(monkeypatch):
    comparison = compare_predictions([1, 2, 3], {"m": [3, 2, 1]}, XY)
    assert "OT phi max" in repr(comparison).encode("cp1252").decode("cp1252")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    comparison = compare_predictions([1, 2, 3], {"東": [3, 2, 1]}, XY)
    assert b"\n\\u6771  " in repr(comparison).encode("cp1252")


def test_a_picture_keeps_its_colours():
    from PIL import Image

    ramp = np.linspace(0, 1, 100)[None]
    shown = picture(
        lambda ax: (ax.imshow(ramp, aspect="auto"), ax.axis("off")),
        "",
        (2, 1),
        (0.1, 0.1, 0.8, 0.8),
    )
    image = Image.open(io.BytesIO(base64.b64decode(shown.data))).convert("RGB")
    row = np.asarray(image)[50] / 255
    assert image.size == pytest.approx((208, 104), abs=1)
    assert row == pytest.approx(
        colormaps["viridis"](np.linspace(0, 1, len(row)))[:, :3], abs=0.04
    )


@pytest.mark.parametrize(
    ("units", "unit"),
    [
        (Units("m", 4_999, "bikes"), "bikes × m"),
        (Units("m", 5_000, "median_house_value"), "target × km"),
        (Units("", 5_000), "target × cost"),
        (Units("s", 5_000, "rate", "people"), "rate × people × s"),
        (Units("m", 9, "rate", "people", "locations"), "rate × m"),
        (Units("m", 9, "rate", None, "locations"), "rate × m per row"),
        (Units("m", 9, "rate", "people", "mass"), "m"),
    ],
)
def test_the_unit_of_an_error(units, unit):
    assert units.of_error == unit


def test_names_and_times_are_short_and_stay_apart():
    assert short_names(["abcdefgh", "abc"], 6) == ["abc…gh", "abc"]
    assert short_names(["abcdef1ghij", "abcdef2ghij"], 6) == ["…def1…", "…def2…"]
    days = pd.date_range("2024-03-01", periods=2)
    assert time_labels(pd.MultiIndex.from_arrays([days, [1, 2]]))[1] == "2024-03-02, 2"
    assert time_labels(days + pd.Timedelta(seconds=1))[0] == "2024-03-01 00:00:01"

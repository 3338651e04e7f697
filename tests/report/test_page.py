import base64
import html
import io
import json
import os
import re
import shutil
import subprocess
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from sklearn.exceptions import FitFailedWarning

from geot_sklearn import compare_models, hotspot_transport
from geot_sklearn._report import MapRecord, _lists, _maps, _page, _penalties, _prediction
from geot_sklearn._report._html import Picture, Section, picture
from geot_sklearn.model_selection import compare_forecasts, compare_predictions
from geot_sklearn.model_selection._comparing._reporting import record_of
from geot_sklearn.models import LinearRegressor, SARRegressor
from geot_sklearn.plotting._canvas import find_close_up
from geot_sklearn.space._locations import as_locations

MARKUP = "</td><script>document.title='run'</script><img src=x> $\\oops$ 東京"
XY = [[0, 0], [3000, 0], [3000, 4000]]

# A page's own policy forbids scripts, so a page around it takes the measurements.
PROBE = """<pre></pre><script>onload = () => {
  document.querySelector("pre").textContent = JSON.stringify([...Array(frames.length).keys()]
  .map(k => {
    const page = frames[k].document, all = selector => [...page.querySelectorAll(selector)];
    const spills = each => each.clientWidth && each.scrollWidth > each.clientWidth + 1;
    const bottom = selector => all(selector).map(each => each.getBoundingClientRect().bottom);
    const onScreen = bottom(".verdict, .answer table, .answer img");
    const folded = all("details").map(each => !each.open), height = page.body.scrollHeight;
    frames[k].location.hash = "part-2";
    const opened = all("details").map(each => each.open);
    all("details").forEach(each => each.open = true);
    return {
      onScreen, folded, height, opened,
      links: all("nav a").map(each => each.textContent),
      title: page.title,
      headings: all("summary h2").map(each => each.textContent),
      ranking: all("#part-1 tbody tr")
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
    frames = (
        f'<iframe src="{name}" width="{width}" height="900"></iframe>' for name, width in pages
    )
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

    for module in (_lists, _maps, _page, _penalties, _prediction):
        monkeypatch.setattr(module, "picture", later)
    monkeypatch.setattr(_page, "render", lambda page: page)

    def read(comparison, **options):
        page = comparison.to_html(**options)
        for section in page.sections:
            explained = ", ".join(section.meanings)
            for table in section.tables:
                assert all(name.split(" (")[0] in explained for name in table), section.heading
        return {section.heading: section for section in reversed(page.sections)} | {
            "Answer": page.answer.text,
            "Error map": Section("", pictures=[page.answer.map]),
        }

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


def test_reports_in_a_browser(geo_field, tmp_path, monkeypatch):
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
    noise = np.random.default_rng(0).normal(size=(9, 30))
    nine = {f"Model number {k}": np.arange(30) + (1 + k) * noise[k] for k in range(9)}
    with monkeypatch.context() as patch:
        patch.setattr(_maps, "MOST_MODELS", 1)  # the folded maps only take time
        compare_predictions(np.arange(30), nine, noise[:2].T).to_html(tmp_path / "c.html")
    pages = ("a.html", 1000), ("b.html", 1000), ("a.html", 420), ("c.html", 1100)
    page, crowded, phone, usual = in_chromium(tmp_path, *pages)

    assert (len(usual["onScreen"]), max(usual["onScreen"]) < 900) == (4, True)
    assert (all(usual["folded"]), usual["height"] < 1_400) == (True, True)
    assert usual["links"] == usual["headings"]
    assert np.flatnonzero(usual["opened"]).tolist() == [1]  # a link unfolds its section
    assert "the first 7 of 9 models" in usual["text"]

    assert (page["overflowing"], crowded["overflowing"]) == ([], [])
    assert set(phone["overflowing"]) <= {"scroll"}  # tables scroll, and the page does not
    assert (page["title"], page["scripts"], page["fetched"]) == ("A <b>title</b>", 0, 0)
    assert page["headings"] == [
        "The ranking in full",
        f"The worst places for {comparison.ranking.index[0]}",
        "Where the models are wrong",
        "Observed and predicted",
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
    assert [row[0] for row in page["ranking"][1:]] == [MARKUP, "the training mean", "all zero"]
    assert (len(page["widths"]), min(page["widths"]) > 250) == (2 + 1 + 3 + 4 + 3 + 2, True)
    assert page["text"].split("\n")[2] == comparison.verdict()
    for said in ("not a confidence interval", '"broken" is not ranked', "Seed\n41", "numpy 2."):
        assert said in page["text"]
    assert (len(crowded["ranking"]), "There are no maps" in crowded["text"]) == (32, True)


def test_the_tables_and_charts_by_hand(read):
    # 88 go 5 km from a to c, and 2 too many are written off at a, at half the reach.
    observed = pd.Series([10, 20, 100], pd.Index(list("abc"), name="stop"), name="bikes")
    predictions = {"poor": [100, 20, 12], "worse": [200, 0, 0]}
    report = read(
        compare_predictions(
            observed, predictions, XY, crs=32632, reach=10_000, criterion="local"
        )
    )
    assert list(report["The ranking in full"].tables[0]) == [
        "Standing",
        "Local error (bikes × km over 3 rows)",
        "Skill",
        "Gap",
        "Misplaced",
        "Wrong total",
    ]
    first = cells(report["The ranking in full"])[0]
    assert first[:3] + first[5:] == ["poor", "first", "450.0", "98%", "2.2%"]
    bars = report["Misplaced, or the wrong total"].pictures[0].data()
    assert [bar.get_width() for bar in bars.patches][::3] == pytest.approx([440, 10])
    lines = report["Error against φ"].pictures[0].data()
    assert lines.lines[0].get_ydata()[0] == pytest.approx(440)
    assert bars.get_xlabel() == "Local error (bikes × km over 3 rows)"
    assert lines.get_ylabel() == "OT error (bikes × km)"
    assert cells(report['The worst places for "poor"']) == [
        ["a", "0.0, 0.0", "10", "100", "51%"],
        ["c", "3000.0, 4000.0", "100", "12", "49%"],
    ]
    assert report['The worst places for "poor"'].tables[0].index.name == "stop"
    # The hot spot is predicted 5 km away, within the reach of twice 3 km.
    assert cells(report["Hot spots"])[0] == ["poor", "1", "0", "0", "0", "5.000"]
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
    worst = cells(report['The worst places for "made"'])[0]
    assert worst == ["a", "0.0, 0.0", "5.00", "5.00", "4.00", "82%"]
    assert sorted(cells(report['The worst times for "made"'])) == [
        ["1", "5.0", "7.0", "6.00", "0%", "100%"],
        ["2", "9.0", "3.0", "18.00", "0%", "100%"],
        ["3", "10.0", "11.0", "18.00", "83%", "17%"],
    ]
    chart = report["Through time"].pictures[0].data()
    assert chart.lines[0].get_ydata() == pytest.approx([6, 18, 18])
    assert values_on(report["The worst time, 2"].pictures[0])[0, 0] == -6
    assert cells(report["Hot spots"]) == [["made", "2", "1", "1", "0", "8.000"]]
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
    assert report['The worst places for "m"'].tables[0].index.name == "First row"
    assert len(cells(report['The worst times for "m"'])) == 2


def test_crowded_places_get_a_close_up(read):
    rng = np.random.default_rng(0)
    country, town = rng.uniform(0, 100, (30, 2)), rng.uniform(60, 62, (30, 2))
    places = np.vstack([country, town])
    assert find_close_up(as_locations(places)) == pytest.approx([60, 60, 62, 62], abs=0.3)
    for even in (country, rng.random((5_000, 2)), np.arange(500), np.zeros((20, 2))):
        assert find_close_up(as_locations(even)) is None
    report = read(compare_predictions(np.arange(60), {"m": np.arange(60)[::-1]}, places))
    closer = report["Close-up of the outlined area"].pictures[0]
    assert sorted(values_on(closer).values()) == list(range(-59, 0, 2))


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
    assert cells(report["The ranking in full"])[0][0] == "7"
    assert ("There are none" in report["Hot spots"].notes[0]) == (len(set(observed)) == 1)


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


def test_the_chart_shows_each_gap_with_its_own_error(read):
    rng = np.random.default_rng(0)
    y, xy = rng.random(50), rng.random((50, 2))
    predictions = {name: y + rng.normal(0, size, 50) for name, size in enumerate((0.1, 0.2))}
    comparison = compare_predictions(y, predictions, xy)
    gap, error = 100 * comparison.ranking[["gap", "gap_se"]].iloc[1]
    line, bar, dot = read(comparison)["Answer"].pictures[0].data().lines[3:6]
    assert [*line.get_xdata(), *bar.get_xdata(), *dot.get_xdata()] == pytest.approx(
        gap + error * np.array([-1.7, 1.7, -1, 1, 0])
    )
    alone = compare_predictions(y, {"m": predictions[0]}, xy)
    ratio = alone.baselines["local_error"].iloc[0] / alone.ranking["local_error"].iloc[0]
    dot = read(alone)["Answer"].pictures[0].data().lines[5]
    assert dot.get_xdata()[0] == pytest.approx(100 * (ratio - 1))


def labels_on(report):
    ax = report["Error map"].pictures[0].data()
    return {text.get_text(): tuple(text.xy) for text in ax.texts}


def test_places_are_called_by_their_names(read, forecasts):
    observed = pd.Series([10, 20, 100], pd.Index([7, 8, 9], name="id"))
    comparison = compare_predictions(observed, {"LR": [100, 20, 12]}, XY, reach=10_000)
    assert labels_on(read(comparison)) == {"id 7": (0, 0), "id 9": (3000, 4000)}
    names = pd.Series([None, "Mill", "Quay"], [9, 8, 7], name="stop")
    report = read(comparison, label=names)
    assert labels_on(report) == {"Quay": (0, 0), "id 9": (3000, 4000)}
    assert cells(report["The worst places for LR"])[0][:2] == ["Quay", "7"]
    assert list(labels_on(read(comparison, label=["A", "B", "C"]))) == ["A", "C"]
    by_location = pd.Series(["Quay", "Mill", "Park"] * 3, list("cba") * 3)
    assert list(labels_on(read(forecasts, label=by_location))) == ["Park", "Quay"]
    for label, said in (("stop", "column of names itself"), (["A"], "1 names for 3 rows")):
        with pytest.raises(ValueError, match=said):
            comparison.to_html(label=label)
    with pytest.raises(ValueError, match="Series of names by location"):
        forecasts.to_html(label=list("abcdefghi"))


def test_the_labels_of_neighbouring_places_do_not_cover_each_other(read):
    rng = np.random.default_rng(0)
    xy, predicted = rng.random((60, 2)), np.zeros(60)
    xy[:5], predicted[:5] = 0.5 + 0.1 * rng.random((5, 2)), 9
    comparison = compare_predictions(rng.random(60), {"m": predicted}, xy)
    report = read(comparison, label=[f"A place called {k}" for k in range(60)])
    ax = report["Error map"].pictures[0].data()
    ax.figure.draw_without_rendering()
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5


def test_the_hot_spots_are_those_of_the_metric(read):
    rng = np.random.default_rng(0)
    xy, (y, noise), weights = rng.random((80, 2)), rng.random((2, 80)), rng.integers(1, 50, 80)
    comparison = compare_predictions(y, {"m": y + noise - 0.5}, xy, sample_weight=weights)
    found = hotspot_transport(y, y + noise - 0.5, xy, sample_weight=weights, reach="auto")
    row = cells(read(comparison)["Hot spots"])[0]
    assert [float(row[k].replace(",", "")) for k in (1, 3, 4, 5)] == pytest.approx(
        [found.hits, found.misses, found.false_alarms, found.error], rel=1e-3
    )


def test_a_hot_spot_at_another_time_is_no_hit(read):
    places, time = [0, 4, 8, 12] * 2, [1] * 4 + [2] * 4
    observed, late = np.eye(8)[[0, 4]] * 9 + np.arange(8) / 100
    comparison = compare_predictions(observed, {"m": late}, places, time=time)
    assert cells(read(comparison, quantile=0.9)["Hot spots"])[0][1:5] == ["0", "0", "1", "1"]


def test_rare_presences_are_sought_among_the_likeliest_rows(read):
    present = np.repeat([1, 0], [2, 38])
    predictions = {"good": np.repeat([0.3, 0.1, 0.2, 0.01], [1, 1, 1, 37]), "flat": [0.05] * 40}
    comparison = compare_predictions(
        present, predictions, np.arange(40), response_method="predict_proba"
    )
    assert sorted(cells(read(comparison)["Hot spots"])) == [
        ["a random choice", "0.1", "5.0%"],
        ["flat", "0.1", "5.0%"],
        ["good", "1", "50%"],
    ]


def test_a_predicted_map_opens_the_page(read):
    values = np.array([0.2, 0.5, 0.9])
    layers = dict.fromkeys(["prediction", "lower", "upper", "dissimilarity"], values)
    points = geopandas.points_from_xy(*np.transpose(XY))
    mapped = MapRecord(
        predictions=geopandas.GeoDataFrame(layers | {"inside": True}, geometry=points),
        samples=as_locations(XY),
        target="lynx",
        level=0.9,
        model="RF",
        about=["All is inside."],
        statistic="probability",
        importance=pd.Series({"roads": 0.1, "forest": 0.3}),
    )
    record = record_of(compare_predictions([1, 2, 3], {"m": [3, 2, 1]}, XY))
    page = _page.report_page(record, "A map", 0.75, mapped)
    assert values_on(page.predicted.map)[3000, 4000] == 0.9
    assert page.predicted.map.caption == "Probability of lynx, predicted by RF"
    bars = page.predicted.text.pictures[0].data()
    assert [bar.get_width() for bar in bars.patches] == [0.3, 0.1]
    assert bars.get_yticklabels()[0].get_text() == "forest"

"""Whatever is written, our parsers give the right value or a clear error."""

import csv
import datetime
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from geot_sklearn.io._angles import read_angle
from geot_sklearn.io._dates import read_dates
from geot_sklearn.io._delimited import split
from geot_sklearn.io._files import _from_text
from geot_sklearn.io._numbers import parse_under_each_mark
from geot_sklearn.io._read_table import typed_columns
from geot_sklearn.io._settings import Dialect
from geot_sklearn.io._table import Table

pytestmark = pytest.mark.filterwarnings("ignore::geot_sklearn.io.FileWarning")
few = settings(max_examples=40)


def table(cells, **dialect):
    return Table(
        pd.DataFrame({"a": cells}, dtype=object), "t.csv", Dialect(**dialect), None, ";"
    )


@few
@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([".", ".,", ".'", ". ", ",", ",.", ",\u202f"]),
)
def test_numbers(units, places, marks):
    spelt = [f"{unit / 10**places:,.{places}f}" for unit in units]
    values = [float(each.replace(",", "")) for each in spelt]
    cells = [each.translate({46: marks[0], 44: marks[1:]}) for each in spelt]
    assert table(cells, decimal=marks[0]).numbers(0).tolist() == values
    try:
        assert table(cells).numbers(0).tolist() == values
    except ValueError as error:
        assert "Pass decimal=" in str(error)  # noqa: PT017


@given(st.integers(-(10**7), 10**7), st.integers(0, 4))
@settings(max_examples=40)
def test_plain_numbers_are_read_as_among_others(unit, places):
    cell = f"{unit / 10**places:.{places}f}"
    alone, among = (parse_under_each_mark(pd.Series(cells)) for cells in ([cell], [cell, "$1"]))
    np.testing.assert_equal(alone, {mark: each[:1] for mark, each in among.items()})


@few
@given(
    st.lists(
        st.datetimes(datetime.datetime(1000, 1, 2), datetime.datetime(9998, 1, 1)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%a, %B %d, %Y"]
    ),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S.%f", " %I:%M:%S %p", ", %H:%M:%S%z"]),
    st.integers(-48, 56),
)
def test_dates(moments, day, clock, quarters):
    zone = datetime.timezone(datetime.timedelta(minutes=15 * quarters))
    cells = [each.replace(tzinfo=zone).strftime(day + clock) for each in moments]
    expected = [datetime.datetime.strptime(each, day + clock).isoformat() for each in cells]
    try:
        found = read_dates(pd.Series(cells), "It", None)
    except ValueError as error:
        assert "Pass date_order=" in str(error)  # noqa: PT017
        found = read_dates(pd.Series(cells), "It", "dmy" if day[1] == "d" else "mdy")
    assert [each.isoformat() for each in found] == expected


@given(
    st.integers(0, 180 * 36_000 - 1),
    st.sampled_from(["{}°{}'{}\"W", "W{} {} {}", "-{}:{:02}:{}", "{}d {}m {}s W"]),
)
def test_angles(tenths, form):
    text = form.format(tenths // 36_000, tenths // 600 % 60, tenths % 600 / 10)
    assert read_angle(text)[0] == pytest.approx(-tenths / 36_000)


@few
@given(
    st.lists(st.tuples(st.text('ab1,;|\t"\n .', max_size=6), st.integers()), min_size=1),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from([[], ["v"]]),
)
@example([('b" ,', 1)], ",", csv.QUOTE_ALL, [])
def test_delimiters(rows, delimiter, quoting, wanted):
    assume(all(text == text.strip(" ") for text, _ in rows))
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([("name", "v"), *rows])
    found, _, mark = split(file.getvalue(), "t.csv", None, wanted)
    assert (mark, found[1:]) == (delimiter, [[text, str(number)] for text, number in rows])


PIECES = [
    *"0123456789,,;;\t\n\n\r\" .-+/:()%$e°'ZTN٣²\x1a{",
    *("2024", "13/01/", "jan", "inf", "1e308", "NA", "Total", "Source:", " pm", "sep="),
]
noise = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)


@few
@given(noise)
def test_noise_as_a_file(text):
    try:
        frame = typed_columns(
            _from_text(f"a,b\n{text}", ".csv", "t.csv", Dialect(), []), None, []
        )
    except ValueError as error:
        assert "t.csv" in str(error)  # noqa: PT017
    else:
        assert len(frame)


@few
@given(st.lists(noise, min_size=1, max_size=3))
def test_noise_as_cells(cells):
    for read in (Table.numbers, Table.dates):
        try:
            values = read(table(cells), 0)
        except ValueError as error:
            assert "'a' of t.csv" in str(error)  # noqa: PT017
        else:
            assert len(values) == len(cells)
    angle = read_angle(cells[0])
    assert angle is None or abs(angle[0]) < 362
    with suppress(ValueError):  # what Python reads as a number, we read alike or refuse
        if np.isfinite(plain := float(cells[0])):
            assert table(cells[:1], decimal=".").numbers(0)[0] == plain

"""Dates, whichever of day and month comes first, with the offsets from UTC that they have."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from geot_sklearn.io._messages import note, option

_MONTH_NAMES = (
    "jan january januar jänner janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar févr février febrero febbraio fev fevereiro februari",
    "mar march mär märz mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: k + 1 for k, names in enumerate(_MONTH_NAMES) for name in names.split()}
_ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?|h)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>z|[a-z]{3,4})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_TIME = rf"(?:(?:[t_:]|,? (?:at |- )?){_CLOCK}(?: ?[(\[].*[)\]])?)?"
_WEEKDAY = r"(?:[^\W\d]+\.?,? )??"
_FORMS = (  # compiled when first needed, which takes a while
    rf"(?P<year>\d{{4}})[./年-] ?(?P<month>\d\d?)[./月-] ?(?P<day>\d\d?)[.日]?{_TIME}z?",
    rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[./-]) ?(?P<next>\d\d?)[./-] ?{_YEAR}\.?{_TIME}",
    r"(?P<year>\d{4})[./-](?P<month>\d\d?)",
    rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)(?=t){_TIME}",
    rf"{_WEEKDAY}{_DAY}(?:[ ./-]*| de | of ){_NAME}(?:[ ,/-]*| de ){_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}[ /-]+{_DAY}[ ,/-]+{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} (?=\d+:){_CLOCK} (?P<year>\d{{4}})",  # as Unix writes it
    rf"(?P<year>\d{{4}})[ /-]{_NAME}[ /-]{_DAY}{_TIME}",
    rf"{_NAME}(?:[ ,/-]+(?=\d{{4}})|-){_YEAR}",
)
_LONGEST = 100  # characters
_AHEAD, _STEP = 25, 5  # years that a run of dates may reach into the future, and may skip


class _Written(NamedTuple):
    text: str
    line: int
    parts: dict[str, Any]


def looks_like_date(text: str) -> bool:
    """Tell whether text has the form of a date."""
    return _parts(text) is not None


def read_dates(text: pd.Series, where: str, order: str | None) -> pd.Series:
    """Parse text, indexed by line, with one order of day and month for all of it.

    Times keep their offset from UTC. If that varies, the result holds Timestamp objects.
    """
    dates = [
        _Written(each, line, _parts(each) or {})
        for line, each in text.drop_duplicates().items()
    ]
    order = order or _order(dates, where)
    years = _centuries(
        {int(year) for each in dates if len(year := each.parts.get("year", "")) == 2}, where
    )
    # One abbreviation throughout is the local clock, whichever country's it is.
    zones = {each.parts.get("zone") for each in dates}
    local = len(zones) == 1 and not zones & {"z", "utc", "gmt"}
    moments = []
    for each in dates:
        try:
            moments.append(_moment(each.parts, order, years, local))
        except (ValueError, KeyError, OverflowError):
            hint = f" in the order {order}. Correct it, or pass {option('date_order')}"
            raise ValueError(
                f"{where} has {each.text!r} on line {each.line}, which is no date"
                f"{hint if 'first' in each.parts else '. Correct it'}."
            ) from None
    offsets = {moment.tzinfo for moment in moments}
    if len(offsets) > 1 and None in offsets:
        note(f"{where} has times with and without an offset; the latter are taken as UTC.")
        moments = [each.replace(tzinfo=each.tzinfo or datetime.UTC) for each in moments]
        offsets = {moment.tzinfo for moment in moments}
    if len(offsets) > 1:
        parsed = pd.Series([pd.Timestamp(moment) for moment in moments], dtype=object)
    else:
        clock = pd.Series([each.replace(tzinfo=None) for each in moments], dtype="M8[us]")
        parsed = clock.dt.tz_localize(next(iter(offsets), None))
    return parsed.iloc[pd.factorize(text)[0]].set_axis(text.index)


def _parts(text: str) -> dict[str, Any] | None:
    if len(text) <= _LONGEST and re.search(r"\d\d", text):
        text = " ".join(text.lower().split())
        for form in _FORMS:
            if match := re.fullmatch(form, text):
                return {name: part for name, part in match.groupdict().items() if part}
    return None


def _order(dates: list[_Written], where: str) -> str:
    pairs = [
        (each, int(each.parts["first"]), int(each.parts["next"]))
        for each in dates
        if "first" in each.parts
    ]
    day_first, month_first = all(b <= 12 for *_, b in pairs), all(a <= 12 for _, a, _ in pairs)
    # With dots, the day comes first.
    unclear = [each.text for each, a, b in pairs if a != b and each.parts["mark"] != "."]
    if unclear and day_first and month_first:
        raise ValueError(
            f"{where}: in {unclear[0]!r} the day or the month may come first, and no other "
            f"date tells. Pass {option('date_order', 'dmy')} or {option('date_order', 'mdy')}."
        )
    return "dmy" if day_first else "mdy"


def _centuries(short: Collection[int], where: str) -> dict[int, int]:
    """Put two-digit years in the past, unless they run on from the present, as plans do."""
    if not short:
        return {}
    now = last = _this_year()
    for year in sorted(now + (each - now) % 100 for each in short):
        if year - last <= _STEP:
            last = year
    if last > now + _AHEAD:
        last = now
    years = {each: last - (last - each) % 100 for each in short}
    first, latest = min(years.values()), max(years.values())
    note(
        f"{where} has years of two digits, which are read as {first}"
        f"{f' to {latest}' if latest > first else ''}. If that is wrong, write all four."
    )
    return years


def _this_year() -> int:
    return datetime.date.today().year


def _moment(
    parts: dict[str, Any], order: str, years: dict[int, int], local: bool
) -> datetime.datetime:
    day, month = parts.get("day", 1), parts.get("month")
    if "first" in parts:
        day, month = (parts["first"], parts["next"])[:: 1 if order == "dmy" else -1]
    year = years[int(parts["year"])] if len(parts["year"]) == 2 else int(parts["year"])
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (parts["half"] == "p")
    midnight = (hour, minute, second) == (24, 0, 0)  # the end of that day
    moment = datetime.datetime(
        year,
        _MONTHS.get(str(month)) or int(str(month)),
        int(day),
        0 if midnight else hour,
        minute,
        second,
        int(parts.get("part", "")[:6].ljust(6, "0")),
        _offset(parts, local),
    )
    return moment + datetime.timedelta(days=midnight)


def _offset(parts: dict[str, Any], local: bool) -> datetime.timezone | None:
    if "sign" in parts:
        if (minutes := int(parts.get("minutes", 0))) >= 60:
            raise ValueError
        offset = datetime.timedelta(hours=int(parts["hours"]), minutes=minutes)
        return datetime.timezone(-offset if parts["sign"] == "-" else offset)
    if "zone" not in parts or local:
        return None
    return datetime.timezone(datetime.timedelta(hours=_ZONES[parts["zone"]]))

"""Dates as people write them, turned into ISO 8601."""

import re
from datetime import date, datetime, time, timedelta
from typing import Final

from baseline_engine.atoms import UNCONVERTIBLE, converted

_NAMES: Final = (
    "january januar janvier enero jänner",
    "february februar février febrero",
    "march märz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre sept",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS: Final = {
    spelling: number
    for number, names in enumerate(_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_TIME = (
    r"(?:(?:,? |T)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))? ?(?P<half>[AaPp][Mm])?)?"
)
_NUMERIC = re.compile(
    rf"(?P<a>\d{{1,4}})(?P<mark>[./-]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{{1,4}}){_TIME}", re.ASCII
)
_DAY, _MONTH = r"(?P<day>[0-9][0-9]?)(?:st|nd|rd|th|\.)?", r"(?P<month>[^\W\d_]{3,10})\.?"
_WEEKDAY, _YEAR = r"(?:[A-Z][a-z]{2,8}, )?", r"(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED: Final = (
    re.compile(rf"{_WEEKDAY}{_DAY}[ -]{_MONTH},?[ -]{_YEAR}{_TIME}"),
    re.compile(rf"{_WEEKDAY}{_MONTH} {_DAY},? {_YEAR}{_TIME}"),
)
_CENTURY_TURNS_AT: Final = 69
_DAY_ZERO: Final = datetime(1899, 12, 30)


def iso_date(text: str, order: str, *, short_years: bool = False) -> str | None:
    """`order` is for a date of three numbers whose own form does not tell."""
    if text[4:5] == "-" and converted("Date", text) is not UNCONVERTIBLE:
        return text
    if match := _NUMERIC.fullmatch(text):
        if len(match["a"]) == 4:
            order = "ymd"
        elif match["mark"] == "." and not short_years:
            order = "dmy"  # nobody who puts the month first writes points
        parts = dict(zip(order, match.group("a", "b", "c"), strict=True))
        year, month, day = parts["y"], int(parts["m"]), parts["d"]
    elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        year, month, day = match["year"], _MONTHS.get(match["month"].lower(), 0), match["day"]
    else:
        return None
    if len(year) == 2 and short_years:
        year = ("19" if int(year) >= _CENTURY_TURNS_AT else "20") + year
    try:
        found = date(int(year), month, int(day)).isoformat() + _time_of(match)
    except ValueError:
        return None
    return found if len(year) == 4 and len(day) <= 2 else None


def counted_date(text: str) -> str | None:
    """For digits that are said to be a date: 20250131, or a spreadsheet's count of days."""
    if re.fullmatch(r"[0-9]{8}", text):
        return iso_date(f"{text[:4]}/{text[4:6]}/{text[6:]}", "ymd")
    if not re.fullmatch(r"[1-9][0-9]{4}(\.[0-9]+)?", text):
        return None
    moment = _DAY_ZERO + timedelta(seconds=round(float(text) * 86_400))
    return moment.isoformat().removesuffix("T00:00:00")


def _time_of(match: re.Match[str]) -> str:
    if not match["hour"]:
        return ""
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    return "T" + time(hour, int(match["minute"]), int(match["second"] or 0)).isoformat()

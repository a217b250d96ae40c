"""Dates as people write them, as days since the start of 1970. dateutil parses whatever has the shape of one."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from typing import Any

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_TIME = r"(?:(?:,? |T)\d\d?:\d\d.{0,22}(?: \([a-zA-Z ]+\))?)?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(?:\d\d){{1,2}}{_TIME}")
_CLEAR = re.compile(
    rf"(?:(?:1[5-9]|2[01])\d\d(?:[-/]\d\d|([-/.])(?:\d\d?|{_MONTH})\1\d\d?)|\d\d?/(?:19|20)\d\d"
    rf"|(?:[a-z]{{3,9}},? )?(?:{_DAY}[- /]?{_MONTH}[- /,]*(?:\d\d){{1,2}}|{_MONTH}[- ](?:{_DAY},? )?\d{{4}})){_TIME}",
    re.IGNORECASE,
)
_PACKED = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?(?:\.0)?")
_MONTH_AND_YEAR = re.compile(rf"({_MONTH})-(\d\d)", re.IGNORECASE)  # as a spreadsheet writes them
_EPOCH = datetime(1970, 1, 1)
#: Two-digit years are of the century that begins with this one.
_FIRST_YEAR = 1950
#: Hours east of UTC. Names that several zones share, such as IST and BST, are not here, but for those of RFC 2822.
_ZONES = {"UTC": 0, "GMT": 0, "UT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}


def has_shape(text: str) -> bool:
    """Whether a text is written as a date is."""
    return any(shape.fullmatch(text) for shape in (_PACKED, _MONTH_AND_YEAR, _YEAR_LAST, _CLEAR))


def days(text: str, day_first: bool | None = None) -> float | None:
    """Convert a date to days since 1970; None if it is not a date, or is not one in that order.

    With no order, either will do.
    """
    if not has_shape(text):
        return None
    if packed := _PACKED.fullmatch(text):
        text = f"{packed[1]}-{packed[2]}-{packed[3] or '01'}"
    elif short := _MONTH_AND_YEAR.fullmatch(text):
        text = f"{short[1]} {_full_year(int(short[2]))}"
    year_last = _YEAR_LAST.fullmatch(text)
    day_first = True if year_last and year_last[2] == "." else day_first
    if year_last and day_first is not None and int(year_last[3 if day_first else 1]) > 12:
        return None
    # In GMT+0200 people mean east of Greenwich. dateutil would follow POSIX, and go west.
    text = re.sub(r" ?(?:GMT|UTC) ?([+-][\d:]+)(?: \(.*\))?", r" \1", text)
    try:
        moment = _parser().parse(text, default=_EPOCH, dayfirst=bool(year_last and day_first), tzinfos=_offset)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError, KeyError):
        return None
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() / 86400


def _full_year(year: int) -> int:
    return _FIRST_YEAR + (year - _FIRST_YEAR) % 100


def _offset(name: str | None, seconds: int | None) -> int | None:
    """Left to itself, dateutil knows only the names of the machine's own zone."""
    return seconds if seconds is not None or name is None else 3600 * _ZONES[name]


@cache
def _parser() -> Any:
    from dateutil import parser

    class FixedCentury(parser.parserinfo):
        """dateutil's own takes the century that is nearest to today."""

        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if year >= 100 or century_specified else _full_year(year)

    return parser.parser(FixedCentury())


def is_unclear(text: str) -> bool:
    """Whether a text is another date with its day and month exchanged."""
    parts = _YEAR_LAST.fullmatch(text)
    either = {int(parts[1]), int(parts[3])} if parts and parts[2] != "." else set()
    return len(either) == 2 and max(either) <= 12


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Say whether the day comes first, by the first date that settles it; or None.

    Dates with points are left out: their day is first.
    """
    for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
        if parts[2] != "." and max(int(parts[1]), int(parts[3])) > 12:
            return int(parts[1]) > 12
    return None

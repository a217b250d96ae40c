"""Dates as people write them, as days since the start of 1970. dateutil parses whatever has the shape of one."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_TIME = r"(?:(?:,? |T)\d\d?:\d\d.{0,22})?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(?:\d\d){{1,2}}{_TIME}")
_CLEAR = re.compile(
    rf"(?:(?:1[5-9]|2[01])\d\d(?:[-/]\d\d|([-/.])(?:\d\d?|{_MONTH})\1\d\d?)|\d\d?/(?:19|20)\d\d"
    rf"|(?:[a-z]{{3,9}},? )?(?:{_DAY}[- /]?{_MONTH}[- /,]*(?:\d\d){{1,2}}|{_MONTH}[- ](?:{_DAY},? )?\d{{4}})){_TIME}",
    re.IGNORECASE,
)
_PACKED = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?(?:\.0)?")
_EPOCH = datetime(1970, 1, 1)


def days(text: str, day_first: bool | None = None) -> float | None:
    """None if it is not a date, or is not one in that order. With no order, either will do."""
    from dateutil import parser

    if packed := _PACKED.fullmatch(text):
        text = f"{packed[1]}-{packed[2]}-{packed[3] or '01'}"
    elif short := re.fullmatch(rf"({_MONTH})-(\d\d)", text, re.IGNORECASE):  # a spreadsheet's month and year
        text = f"{short[1]} {1950 + (int(short[2]) - 50) % 100}"
    year_last = _YEAR_LAST.fullmatch(text)
    if not (year_last or _CLEAR.fullmatch(text)):
        return None
    day_first = True if year_last and year_last[2] == "." else day_first
    if year_last and day_first is not None and int(year_last[3 if day_first else 1]) > 12:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            moment = parser.parse(text, default=_EPOCH, dayfirst=bool(year_last and day_first))
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() / 86400


def is_unclear(text: str) -> bool:
    """Is it another date with its day and month exchanged?"""
    parts = _YEAR_LAST.fullmatch(text)
    return (
        parts is not None
        and parts[2] != "."
        and int(parts[1]) != int(parts[3])
        and max(int(parts[1]), int(parts[3])) <= 12
    )


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """What the first date that settles it says, or None. Dates with points are left out: their day is first."""
    for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
        if parts[2] != "." and max(int(parts[1]), int(parts[3])) > 12:
            return int(parts[1]) > 12
    return None

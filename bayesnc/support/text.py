"""Keep users' text as text in spreadsheets, file names and terminals."""

import re

from bayesnc.support.fingerprint import digest

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def from_spreadsheet(text: str) -> str:
    """Undo `spreadsheet_safe`."""
    return text.removeprefix("'")


def file_name(text: str) -> str:
    """The text if it is a harmless file name on any system; else a readable, distinct one made from it."""
    plain = re.sub(r"[^\w.-]+", "-", text).strip(".-")[:50]
    return text if plain == text and not _DEVICE.fullmatch(text) else f"{plain.replace('.', '-')}_{digest(text)[:8]}"


def printable(text: str) -> str:
    """Spell out control characters other than the newline, so that they cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)

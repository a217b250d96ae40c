"""Numbers as people write them: decimal commas, digit groups, signs, units and marks for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

#: Missing in any column.
_MISSING = frozenset({"", "na", "n/a", "nan", "?", "null", "#n/a", "<na>", "\\n", "nat"})
#: Missing among numbers, but possibly a category among words.
_NO_NUMBER = frozenset({".", "..", "-", "--", "–", "—", "none", "n.a."})

#: What a laboratory or a survey writes in place of a value. These are never taken for missing without the user's word.
_MARK = re.compile(r"n\.?d\.?|b\.?d\.?l\.?|lo[dq]|missing|[*#x]{2,}|[*#]", re.IGNORECASE)
_BELOW = re.compile(r"(?:<=?|≤) *(.+)")

_SIGNS = "".join(
    char for char in map(chr, [*range(0x2100), *range(0xFDFC, 0xFFE7)]) if unicodedata.category(char) == "Sc"
)
_CURRENCY = rf"[A-Z]{{0,2}}[{_SIGNS}]|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|Rs\.?|kr\.?|zł|Kč)(?![^\W\d])"
_DECORATED = re.compile(
    rf"(?P<sign>[+-]?)(?P<before>{_CURRENCY}|%)? *(?P<open>\()? *(?P<inner>[+-]?)(?P<within>{_CURRENCY})? *"
    r"(?P<digits>[0-9.,'’ ]*[0-9][.,]?(?:[eE][+-]?[0-9]+)?) *(?P<close>\))? *"
    rf"(?P<after>{_CURRENCY}|[%‰]|(?:°|[^\W\d_])[\w/°·^]{{0,11}}\.?)? *(?P<closed>\))?(?P<last>-?)"
)
#: An accountant's zero.
_NIL = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF3A)}  # full-width digits and signs
_GRAMMAR = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}'’ ]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})({point}\d*)?([eE][+-]?\d+)?"
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}


class Amount(NamedTuple):
    """A cell's value, which is NaN if it is missing; and its currency, unit or percent sign. 5% is 0.05."""

    value: float
    unit: str = ""


def is_missing(text: str) -> bool:
    """Whether a cell is missing, in a column of any kind. Stray delimiters are nothing, too."""
    return text.lower() in _MISSING or not text.strip(",; ")


def is_no_value(text: str) -> bool:
    """Missing, in a column of numbers."""
    return is_missing(text) or text.lower() in _NO_NUMBER


def is_currency(unit: str) -> bool:
    """Such a sign is often left off some cells, and changes no scale."""
    return bool(re.fullmatch(_CURRENCY, unit))


def parse_amount(text: str, decimal: str) -> Amount | None:
    """Read a cell as a number with its unit; None if it is not a number."""
    if is_no_value(text):
        return Amount(math.nan)
    text = text.translate(_PLAIN).removeprefix("'")
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return Amount(math.inf)
    parts = _DECORATED.fullmatch(" ".join(text.split())) if len(text) < 400 else None
    if parts is None:
        nil = _NIL.fullmatch(text)
        return Amount(0.0, nil[1] or nil[2]) if nil else None
    signs = parts["sign"] + parts["inner"] + parts["last"] + "-" * bool(parts["open"])
    signs = signs if parts["digits"].strip("0., ") else ""  # a spreadsheet can write (-0.00)
    units = [unit for unit in parts.group("before", "within", "after") if unit]
    balanced = bool(parts["open"]) == bool(parts["close"]) + bool(parts["closed"])
    if len(signs) > 1 or len(units) > 1 or not balanced or not _GRAMMAR[decimal].fullmatch(parts["digits"]):
        return None
    digits = signs + re.sub(rf"[^\deE+\-{decimal}]", "", parts["digits"]).replace(",", ".")
    if units == ["%"]:
        return Amount(float(digits) / 100 if "e" in digits.lower() else float(digits + "e-2"), "%")
    return Amount(float(digits), "".join(units))


def is_number(text: str) -> bool:
    """Whether a cell is a number with either decimal mark, and not missing."""
    amount = parse_amount(text, ".") or parse_amount(text, ",")
    return amount is not None and not math.isnan(amount.value)


def detection_limit(text: str) -> str | None:
    """The 0.8 of <0.8."""
    found = _BELOW.fullmatch(text)
    return found[1] if found and is_number(found[1]) else None


def is_mark(text: str) -> bool:
    """Whether a text stands in for a value that was not measured."""
    return bool(_MARK.fullmatch(text.removeprefix("<").strip()) or detection_limit(text))


def may_mean_missing(text: str) -> bool:
    """Whether a text could stand for a missing value, in a column of categories."""
    return bool(text.lower() in _NO_NUMBER - {"none"} or _MARK.fullmatch(text) or re.fullmatch(r"-9+|\.[/|]\.", text))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that more of the cells need, or None if no cell settles it. '1,5' needs a comma; '1,500' does not."""
    votes = 0
    for text in texts:
        if "," in text or "." in text:
            votes += (parse_amount(text, ",") is not None) - (parse_amount(text, ".") is not None)
            if abs(votes) > 20:
                break
    return "," if votes > 0 else "." if votes < 0 else None

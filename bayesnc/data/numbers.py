"""Numbers as people write them: decimal commas, digit groups, currency signs and marks for a missing value."""

import math
import re
from collections.abc import Iterable

#: Missing in any column.
MISSING = frozenset({"", "na", "n/a", "nan", "?", "null", "#n/a", "<na>", "\\n"})
#: Missing among numbers, but possibly a category among words.
_NO_NUMBER = MISSING | {".", "-", "--", "–", "—", "none", "n.a."}

_DECORATED = re.compile(r"([+-]?)[$€£¥]?\s*([+-]?)([\d.,'’\s]*\d[.,]?(?:[eE][+-]?\d+)?)\s*([$€£¥%]?)(-?)", re.ASCII)
_SPACES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_GRAMMAR = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}'’ ]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})({point}\d*)?([eE][+-]?\d+)?"
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}


def parse_number(text: str, decimal: str) -> float | None:
    """The value of a cell: NaN if it is marked as missing, None if it is not a number."""
    if text.lower() in _NO_NUMBER:
        return math.nan
    text = text.translate(_SPACES).removeprefix("'")
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return math.inf
    bracketed = text.startswith("(") and text.endswith(")")
    parts = _DECORATED.fullmatch(text[1:-1] if bracketed else text) if len(text) < 400 else None
    if parts is None or not _GRAMMAR[decimal].fullmatch(parts[3]):
        return None
    signs = parts[1] + parts[2] + parts[5] + "-" * bracketed
    if len(signs) > 1:
        return None
    value = float(signs + re.sub(rf"[^\deE+\-{decimal}]", "", parts[3]).replace(",", "."))
    return value / 100 if parts[4] == "%" else value


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that more of the cells need, or None if no cell settles it. '1,5' needs a comma; '1,500' does not."""
    votes = 0
    for text in texts:
        if "," in text or "." in text:
            votes += (parse_number(text, ",") is not None) - (parse_number(text, ".") is not None)
            if abs(votes) > 20:
                break
    return "," if votes > 0 else "." if votes < 0 else None

"""Decide what each column is (numbers, categories or labels), and encode it."""

import re
import unicodedata
from collections import Counter

import numpy as np

from bayesnc.data.numbers import MISSING
from bayesnc.data.table import CELL_LIMIT, Table, fold_case
from bayesnc.regression.saved import Column
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import listing

_ALWAYS_LABEL = re.compile(r"(?i:id|uuid|row[ _.]?(names?|id|num(ber)?)|unnamed: ?0|\.\.\.1)")
_LABEL_IF_DISTINCT = re.compile(
    r".*[a-z](Id|ID)|(?i:(.*[ _.-])?(id|no\.?|nr\.?)|id[ _.-].*|index|idx|row|obs|#|key|record|case|serial"
    r"|(patient|subject|sample|participant|customer)([ _.-]?(id|number|code))?)"
)


class NotAPredictor(Exception):
    """A column is left out. The message says why."""


def interpret(table: Table, index: int, categorical: bool, kept: bool) -> tuple[Column, Floats]:
    """A column and its terms, with NaN where it is missing. `kept` overrules the guess that it only labels rows."""
    name = table.names[index]
    if not name:
        raise NotAPredictor("it holds row labels" if index == 0 else "it has no name")
    trusted = kept or categorical
    if not trusted and _has_label_name(table, index):
        raise NotAPredictor("it looks like an identifier")
    if not categorical:
        values, words = table.numbers(index)
        if _is_numeric(table, index, values, words):
            advice = ", but the column holds numbers; correct it, or pass --categorical or --drop for the column"
            table.checked(index, values, words, advice)
            if np.isnan(values).all():
                raise NotAPredictor("it is empty")
            if not trusted and _counts_the_rows(table, index, values):
                raise NotAPredictor("it numbers the rows")
            return Column(name=name), values[:, None]
    texts = [text for text in _texts(table, index) if text is not None]
    levels = _levels(table, name, texts, exact=categorical)
    if not levels:
        raise NotAPredictor("it is empty")
    if not trusted and (len(levels) == len(texts) > 2 or len(levels) > max(20, len(texts) / 2)):
        raise NotAPredictor("nearly every row has its own value")
    column = Column(name=name, levels=tuple(levels))
    return column, encode(table, index, column)


def encode(table: Table, index: int, column: Column) -> Floats:
    """The terms of a column whose kind and levels are known. An unseen category is an error."""
    if column.levels is None:
        return table.strict_numbers(index)[:, None]
    if len(column.levels) * len(table.cells) > CELL_LIMIT:
        cause = f"its {len(column.levels):,} categories would make over {CELL_LIMIT:,} cells; pass --drop for it"
        raise table.error(0, index, cause)
    texts = _texts(table, index)
    exact = {level: code for code, level in enumerate(column.levels)}
    folded = {fold_case(level): code for level, code in exact.items()}
    folded = folded if len(folded) == len(exact) else {}
    known = {text: -1 if text is None else exact.get(text, folded.get(fold_case(text), -2)) for text in set(texts)}
    codes = np.array([known[text] for text in texts])
    if (codes == -2).any():
        unseen = dict.fromkeys(repr(texts[row]) for row in np.flatnonzero(codes == -2))
        cause = f"unseen category {listing(unseen)}; the model knows {listing(map(repr, column.levels))}"
        raise table.error(int(np.argmax(codes == -2)), index, cause)
    terms = (codes[:, None] == [exact[level] for level in column.indicated]).astype(np.float64)
    terms[codes == -1] = np.nan
    return terms


def _levels(table: Table, name: str, texts: list[str], exact: bool) -> list[str]:
    """West and west are one category, under its commonest spelling. Short codes, such as Aa and aa, are not."""
    spellings = Counter(sorted(texts))
    commonest = {fold_case(text): text for text, _ in reversed(spellings.most_common())}
    if len(commonest) == len(spellings):
        return list(spellings)
    apart = exact or max(map(len, spellings)) <= 2
    outcome = "they are kept apart" if apart else "they are joined (--categorical keeps them apart)"
    table.notes.append(f"column {name!r} has categories that differ only in letter case; {outcome}")
    return list(spellings) if apart else sorted(commonest.values())


def _texts(table: Table, index: int) -> list[str | None]:
    cells = table.cells[:, index].tolist()
    tidy = {cell: " ".join(unicodedata.normalize("NFC", cell).split()) for cell in set(cells)}
    return [None if cell.lower() in MISSING else tidy[cell] for cell in cells]


def _has_label_name(table: Table, index: int) -> bool:
    if _ALWAYS_LABEL.fullmatch(table.names[index]):
        return True
    if not _LABEL_IF_DISTINCT.fullmatch(table.names[index]):
        return False
    values, _ = table.numbers(index)
    return len(set(table.cells[:, index].tolist())) == len(values) and not np.any(values[np.isfinite(values)] % 1)


def _is_numeric(table: Table, index: int, values: Floats, words: np.ndarray) -> bool:
    """Numbers are at least half of its cells or of its distinct values, so its words are mistakes."""
    if not words.any():
        return True
    numbers = values[~np.isnan(values)]
    distinct_words = len(set(table.cells[words, index].tolist()))
    return bool(numbers.size >= words.sum() or np.unique(numbers).size > max(distinct_words, 5))


def _counts_the_rows(table: Table, index: int, values: Floats) -> bool:
    """The first column, counting from 0 or 1, beside other predictors."""
    counts = index == 0 and len(values) > 5 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
    return counts and len(table.names) > 2

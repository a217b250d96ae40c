"""R's .rds and .RData. rdata parses them into a tree of vectors, of which only the data are looked at: nothing runs."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.data.formats import typed
from bayesnc.data.formats.libraries import read_by_library, require
from bayesnc.data.rows import check_cells
from bayesnc.support.errors import InputError

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_VECTORS = ("LGL", "INT", "REAL", "STR")
#: Lists are searched for tables to this depth.
_DEPTH = 2


def r_tables(path: Path, content: bytes) -> dict[str, list[typed.Typed]]:
    """The tables in it, by name. A table is a data frame, a matrix, or a list whose members are equally long."""
    require(path, "an R file", "rdata", "formats")
    from rdata import parser

    def expand(constructor: Any, state: Any) -> Any:
        check_cells(path, int(state.value[0]))  # 1:n is stored as three numbers
        return constructor(state)

    lazy = {
        name: partial(expand, constructor) if name.startswith(b"compact") else constructor
        for name, constructor in parser.DEFAULT_ALTREP_MAP.items()
    }
    with read_by_library(path, "R file"):
        parsed = parser.parse_data(content, altrep_constructor_dict=lazy)
        tables = dict(_tables(path.name, _Object(parsed.object, parsed.extra.encoding), _DEPTH))
    if not tables:
        raise InputError(f"{path}: this R file holds no data frame or matrix; save one with saveRDS(as.data.frame(x))")
    return tables


class _Object:
    """An R object."""

    def __init__(self, node: Any, encoding: str | None) -> None:
        self.node = node.referenced_object or node
        self.encoding = encoding
        self.type = self.node.info.type.name
        self.attributes = self._pairs(self.node.attributes) if self.type in (*_VECTORS, "VEC") else {}

    def attribute(self, name: str) -> list[Any]:
        """Its values, or none."""
        return self.attributes[name].values() if name in self.attributes else []

    def values(self) -> list[Any]:
        """A vector's elements, with None for NA."""
        if self.type == "STR":
            return [self._text(element) for element in self.node.value]
        return np.ma.asarray(self.node.value).tolist() if self.type in _VECTORS else []

    def members(self) -> list[tuple[str, "_Object"]]:
        """Those of a list, or of a workspace, with their names."""
        if self.type != "VEC":
            return list(self._pairs(self.node).items())
        names = self.attribute("names") or [""] * len(self.node.value)
        return [(name or "", _Object(node, self.encoding)) for name, node in zip(names, self.node.value, strict=True)]

    @property
    def rows(self) -> int | None:
        """How many rows it would fill in a table."""
        if self.type == "VEC" and "data.frame" in self.attribute("class"):
            return next((member.rows for _, member in self.members()), 0)
        return (self.attribute("dim") or [len(self.node.value)])[0] if self.type in (*_VECTORS, "VEC") else None

    def _pairs(self, node: Any) -> dict[str, "_Object"]:
        pairs = {}
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            pairs[self._text(symbol.value) or ""] = _Object(node.value[0], self.encoding)
            node = node.value[1]
        return pairs

    def _text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding or "utf-8")
        return text.decode("cp1252", "replace") if isinstance(text, bytes) else text


def _tables(name: str, value: _Object, depth: int) -> Iterator[tuple[str, list[typed.Typed]]]:
    members = value.members()
    if "data.frame" in value.attribute("class") or len(value.attribute("dim")) == 2:
        labels = value.attribute("row.names")
        if "dimnames" in value.attributes:
            labels = value.attributes["dimnames"].members()[0][1].values()
        columns = list(_columns("", value))
        yield name, [typed.texts("", labels), *columns] if labels and isinstance(labels[0], str) else columns
    elif depth and members:
        for own, member in members:
            yield from _tables(own or name, member, depth - 1)
        if len(members) > 1 and len({member.rows for _, member in members}) == 1 and (members[0][1].rows or 0) > 1:
            yield name, [column for own, member in members for column in _columns(own, member)]


def _columns(name: str, value: _Object) -> Iterator[typed.Typed]:
    """A matrix or a data frame inside a table gives several, named as R's `write.csv` names them."""
    prefix = f"{name}." if name else ""
    shape = value.attribute("dim")
    if "data.frame" in value.attribute("class"):
        for own, member in value.members():
            yield from _columns(prefix + own, member)
    elif value.type not in _VECTORS or len(shape) > 2:
        yield typed.unusable(name, value.rows or 0)
    elif len(shape) == 2:
        names = value.attributes["dimnames"].members()[1][1].values() if "dimnames" in value.attributes else []
        whole = _vector(name, value)
        for j, cells in enumerate(whole.cells.reshape(shape[::-1])):
            own = prefix + (names[j] or "" if names else str(j + 1))
            yield whole._replace(name=name if name and shape[1] == 1 else own, cells=cells)
    else:
        yield _vector(name, value)


def _vector(name: str, value: _Object) -> typed.Typed:
    classes = value.attribute("class")
    if "factor" in classes:
        levels = ["<NA>" if level is None else level for level in value.attribute("levels")]  # as addNA makes one
        return typed.categories(name, (None if code is None else levels[code - 1] for code in value.values()), levels)
    if "integer64" in classes:  # the bits of a whole number, kept in a double
        whole = value.node.value.view(np.int64)
        return typed.numbers(name, np.ma.masked_equal(whole, np.iinfo(np.int64).min))
    column = (
        typed.texts(name, value.values()) if value.type in ("STR", "LGL") else typed.numbers(name, value.node.value)
    )
    if "Date" in classes or "POSIXct" in classes:
        return typed.dates(name, column.cells * (_SECONDS["days"] if "Date" in classes else 1))
    if "difftime" in classes:
        return typed.durations(name, column.cells * _SECONDS[value.attribute("units")[0]])
    # haven keeps these from Stata's and SPSS's files.
    if value.type in ("INT", "REAL"):
        low, high = value.attribute("na_range") or (np.inf, -np.inf)
        is_missing = np.isin(column.cells, value.attribute("na_values")) | (
            (low <= column.cells) & (column.cells <= high)
        )
        column.cells[is_missing] = np.nan
    labels = value.attributes.get("labels")
    pairs = zip(labels.values(), labels.attribute("names"), strict=False) if labels else ()
    return typed.labelled(column, dict(pairs))

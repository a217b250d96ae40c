"""An R file as a tree of objects, which rdata parses. What it does not know is no data, and is stepped over."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.tables.formats.libraries import read_by_library, require
from bayesnc.tables.rows import check_cells

VECTORS = ("LGL", "INT", "REAL", "STR")
# The numbers of types, in R's serialize.c.
_BYTECODE, _WEAK_REFERENCE, _RAW, _REPEATED, _FIRST_OF_REPEATS = 21, 23, 24, 243, 244
_CALLS, _CALLS_WITH_ATTRIBUTES, _NAMED_ENVIRONMENTS, _EMPTY = (2, 6), (239, 240), (247, 248), (250, 252)


class RObject:
    """A vector, a list, a workspace, or something that is no data."""

    def __init__(self, node: Any, encoding: str | None) -> None:
        self.node = node.referenced_object or node
        self.encoding = encoding
        self.type = self.node.info.type.name
        self.attributes = self._pairs(self.node.attributes) if self.type in (*VECTORS, "VEC", "S4") else {}
        self.classes = self.attribute("class")

    def attribute(self, name: str) -> list[Any]:
        """The values of one attribute, if the object has it."""
        return self.attributes[name].values() if name in self.attributes else []

    def values(self) -> list[Any]:
        """A vector's elements, with None for NA."""
        if self.type == "STR":
            return [self._text(element) for element in self.node.value]
        return np.ma.asarray(self.node.value).tolist() if self.type in VECTORS else []

    def members(self) -> list[tuple[str, "RObject"]]:
        """The members of a list or of a workspace, with their names."""
        if self.type != "VEC":
            return list(self._pairs(self.node).items())
        names = self.attribute("names") or [""] * len(self.node.value)
        return [(name or "", RObject(node, self.encoding)) for name, node in zip(names, self.node.value, strict=True)]

    def _pairs(self, node: Any) -> dict[str, "RObject"]:
        pairs = {}
        while node is not None and node.info.type.name == "LIST" and node.tag:
            symbol = node.tag.referenced_object or node.tag
            pairs[self._text(symbol.value) or ""] = RObject(node.value[0], self.encoding)
            node = node.value[1]
        return pairs

    def _text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding or "utf-8")
        return text.decode("cp1252", "replace") if isinstance(text, bytes) else text


def parsed(path: Path, content: bytes) -> RObject:
    """The file's one object, or its workspace."""
    require(path, "an R file", "rdata", "formats")
    from rdata.parser import DEFAULT_ALTREP_MAP, RObjectInfo, RObjectType, _ascii, _binary, _parser, _xdr

    kind, _, body = (content.partition(b"\n")[2] if content.startswith(b"RD") else content).partition(b"\n")
    base: Any = {b"X": _xdr.ParserXDR, b"B": _binary.ParserBinary}.get(kind, _ascii.ParserASCII)
    nothing = partial(RObjectInfo, RObjectType.NILVALUE, False, False, False, 0, 0)

    class Parser(base):
        flags: int | None = None  #: those of the next object, if they have been looked at already

        def parse_int(self) -> int:
            flags, self.flags = self.flags, None
            return super().parse_int() if flags is None else flags

        def parse_R_object(self, references: list[Any] | None = None, *_: Any, **__: Any) -> Any:
            references = [] if references is None else references
            item = partial(self.parse_R_object, references)
            type_ = (flags := self.parse_int()) & 255
            if type_ not in (_BYTECODE, _WEAK_REFERENCE, _RAW, *_NAMED_ENVIRONMENTS, *_EMPTY):
                self.flags = flags
                return super().parse_R_object(references)
            if type_ == _BYTECODE:
                self.parse_int()
                self.skip_code(item, _BYTECODE)
            elif type_ == _RAW:
                length = self.parse_int()
                for size in [2] * min(length, len(body)) if base is _ascii.ParserASCII else [length]:
                    self.parse_string(size)
            elif type_ in _NAMED_ENVIRONMENTS:
                for _name in range(self.parse_int() + self.parse_int()):
                    item()
            skipped = _parser.RObject(nothing(), None, None)
            references += [skipped] * (type_ in (_WEAK_REFERENCE, *_NAMED_ENVIRONMENTS))
            if flags & 512:  # it has attributes
                item()
            return skipped

        def skip_code(self, item: Any, type_: int) -> None:
            if type_ == _FIRST_OF_REPEATS:
                type_ = (self.parse_int(), self.parse_int())[1]
            if type_ == _REPEATED:
                self.parse_int()
                return
            for _ in range(1 + (type_ in _CALLS_WITH_ATTRIBUTES)):
                item()
            for _ in range(self.parse_int() if type_ == _BYTECODE else 2 * (type_ in _CALLS + _CALLS_WITH_ATTRIBUTES)):
                self.skip_code(item, self.parse_int())

        def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
            name = _parser.get_altrep_name(info)
            if name.startswith(b"compact"):
                count, start, step = state.value  # of a sequence such as 1:n. rdata cuts short one that counts down
                check_cells(path, int(count))
                kind, dtype = (RObjectType.INT, int) if b"int" in name else (RObjectType.REAL, float)
                return replace(nothing(), type=kind), (start + step * np.arange(count)).astype(dtype)
            expand = DEFAULT_ALTREP_MAP.get(b"wrap_real" if name.startswith(b"wrap_") else name)
            return expand(state) if expand else (nothing(), None)

    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 20_000))  # a workspace is a chain, with a link for each of its objects
    try:
        with read_by_library(path, "R file"):
            parser = Parser(memoryview(body), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
            tree = parser.parse_all()
            parser.check_complete()
            return RObject(tree.object, tree.extra.encoding)
    finally:
        sys.setrecursionlimit(limit)

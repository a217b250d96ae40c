"""R's vectors, matrices and data frames as columns."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from bayesnc.tables.formats import typed
from bayesnc.tables.formats.r.objects import VECTORS, RObject

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def shape(value: RObject) -> list[int]:
    """As R's dim, or else its length; and nothing for what is no data."""
    if "data.frame" in value.classes or "POSIXlt" in value.classes:
        members = [shape(member) or [len(member.members())] for _, member in value.members()]
        return [members[0][0] if members else 0, *[len(members)] * ("data.frame" in value.classes)]
    if value.type == "S4":  # a matrix of the package Matrix
        return value.attribute("Dim") if {"i", "j", "x"} & value.attributes.keys() else []
    return (value.attribute("dim") or [len(value.node.value)]) if value.type in VECTORS else []


def dimension_names(value: RObject, axis: int) -> list[Any]:
    """The names of an object's rows, or of a matrix's columns, if it has any."""
    names = value.attributes.get("dimnames") or value.attributes.get("Dimnames")
    return names.members()[axis][1].values() if names else value.attribute("row.names") * (axis == 0)


def columns(name: str, value: RObject, rows: int) -> Iterator[typed.Typed]:
    """A matrix or a data frame gives several, named as R's `write.csv` names them."""
    prefix = f"{name}." if name else ""
    size = shape(value)
    if "data.frame" in value.classes:
        for own, member in value.members():
            yield from columns(prefix + own, member, rows)
    elif len(size) == 1:
        yield _vector(name, value)
    elif len(size) == 2:
        names = dimension_names(value, 1) or range(1, size[1] + 1)
        names = [name] if name and size[1] == 1 else [f"{prefix}{own or ''}" for own in names]
        if value.type == "S4":
            yield from typed.sparse_columns(names, _sparse(value))
        else:
            whole = _vector(name, value)
            for own, cells in zip(names, whole.cells.reshape(size[::-1]), strict=True):
                yield whole._replace(name=own, cells=cells)
    else:
        yield typed.unusable(name, rows)


def _sparse(value: RObject) -> Any:
    """By columns, by rows, by triplets or dense. The class's second letter is s if only one triangle is stored."""
    from scipy import sparse

    slots = {name: slot.node.value for name, slot in value.attributes.items() if name in ("i", "j", "p", "x")}
    size = tuple(shape(value))
    x = typed.numbers("", slots["x"]).cells if "x" in slots else np.ones(len(slots.get("i", slots.get("j", ()))))
    if "p" in slots:
        index = slots.get("i", slots.get("j"))
        matrix = (sparse.csc_array if "i" in slots else sparse.csr_array)((x, index, slots["p"]), size)
        matrix.check_format()
    else:
        matrix = sparse.csc_array((x, (slots["i"], slots["j"])) if "i" in slots else x.reshape(size, order="F"), size)
    if value.classes[0][1] == "s":
        upper = sparse.triu(matrix if value.attribute("uplo") == ["U"] else matrix.T)
        matrix = upper + sparse.triu(upper, 1).T
    return sparse.csc_array(matrix + sparse.eye_array(size[0]) if value.attribute("diag") == ["U"] else matrix)


def _vector(name: str, value: RObject) -> typed.Typed:
    classes = value.classes
    if "factor" in classes:
        levels = ["<NA>" if level is None else level for level in value.attribute("levels")]  # as addNA makes one
        return typed.categories(name, (None if code is None else levels[code - 1] for code in value.values()), levels)
    if "POSIXlt" in classes:  # by the clock of its own zone
        parts = (np.resize(np.array(part.values(), float), shape(value)) for _, part in value.members()[:6])
        clock = (np.nan if np.isnan(row).any() else _seconds(*row) for row in zip(*parts, strict=True))
        return typed.dates(name, list(clock))
    if "integer64" in classes:  # the bits of a whole number, kept in a double
        return typed.numbers(name, np.ma.masked_equal(value.node.value.view(np.int64), np.iinfo(np.int64).min))
    is_text = value.type in ("STR", "LGL")
    column = typed.texts(name, value.values()) if is_text else typed.numbers(name, value.node.value)
    if "Date" in classes or "POSIXct" in classes:
        return typed.dates(name, column.cells * (_SECONDS["days"] if "Date" in classes else 1))
    if "difftime" in classes:
        return typed.durations(name, column.cells * _SECONDS[value.attribute("units")[0]])
    # haven keeps these from Stata's and SPSS's files.
    for code in value.attribute("na_values"):
        column.cells[column.cells == code] = "" if is_text else np.nan
    if not is_text and (ends := value.attribute("na_range")):
        column.cells[(ends[0] <= column.cells) & (column.cells <= ends[1])] = np.nan
    labels = value.attributes.get("labels")
    pairs = zip(labels.values(), labels.attribute("names"), strict=False) if labels else ()
    return typed.labelled(column, dict(pairs))


def _seconds(second: float, minute: float, hour: float, day: float, month: float, year: float) -> float:
    days = (datetime(int(year) + 1900, int(month) + 1, 1) - datetime(1970, 1, 1)).days + day - 1
    return ((days * 24 + hour) * 60 + minute) * 60 + second

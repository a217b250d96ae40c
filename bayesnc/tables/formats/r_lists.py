"""One rule for R's lists and workspaces: find the target, and predict it from the other members with as many rows.

`_objection` has the members that an R user would not expect among the predictors. A note says what became of each.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.errors import InputError, counted, listing, option, suggestion
from bayesnc.tables.formats import typed
from bayesnc.tables.formats.r_objects import VECTORS, RObject
from bayesnc.tables.rows import Reading
from bayesnc.tables.table import name_key

# R's vectors, matrices and data frames as columns.

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def shape(value: RObject) -> list[int]:
    """Return an R object's dim, or else its length; and nothing for what is no data."""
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
    """Read a Matrix object, which is stored by columns, by rows, by triplets or dense.

    The class's second letter is s if only one triangle is stored.
    """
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


#: Lists are searched to this depth.
_DEPTH = 3
#: In the name of a member that belongs to the part of a study that is held out: xtest or newData, but not testosterone.
_HELD_OUT = re.compile(
    r"(test(ing)?|valid(ation)?|^new)(data|set|df|labels?|[xy])?(?-i:(?![a-z]))|new$|(?<![a-z])(te|tst|val)$",
    re.IGNORECASE,
)


class Member:
    """An object in a list. Beside other members, the columns of x are called x.a, x.b and so on."""

    def __init__(self, name: str, value: RObject) -> None:
        self.name = name
        self.value = value
        size = shape(value)
        self.rows = size[0] if 0 < len(size) < 3 else None
        self.is_table = len(size) == 2 and (size[1] > 1 or "data.frame" in value.classes)

    @cached_property
    def bare(self) -> list[typed.Typed]:
        """The member's columns, under their own names."""
        return list(columns("" if self.is_table else self.name, self.value, self.rows or 0)) if self.rows else []

    @cached_property
    def full(self) -> list[typed.Typed]:
        """The member's columns, with its name before theirs."""
        prefix = f"{self.name}." * bool(self.name and self.is_table)
        return [column._replace(name=prefix + column.name) for column in self.bare]

    def named_for(self, keys: set[str]) -> tuple[set[str], list[typed.Typed]]:
        """Return the keys that the member has, and its columns under the names that have the most of them."""
        found = [(keys.intersection(name_key(column.name) for column in own), own) for own in (self.full, self.bare)]
        return max(found, key=lambda item: len(item[0]))


def r_table(
    path: Path, top: RObject, keys: set[str], reading: Reading, notes: list[str], is_fitted: bool
) -> tuple[list[typed.Typed], dict[str, list[str]], str | None]:
    """The columns to read; for each member, the names of its columns among them; and what --sheet would choose them.

    `keys` are those of the target, or for new rows those of the model's columns.
    """
    lists = dict(_lists(path.name, [Member("", top)], keys if is_fitted else set(), _DEPTH + 1))
    tables = {member.name: [member] for own in lists.values() for member in own if member.is_table and member.name}
    if reading.sheet is not None:
        if reading.sheet not in (choices := tables | lists):
            raise InputError(f"{path}: there is no object {reading.sheet!r}; {suggestion(reading.sheet, choices)}")
        lists = {reading.sheet: choices[reading.sheet]}
    found = [(name, member) for name, own in lists.items() for member in own if (member.rows or 0) > is_fitted]
    if not found:
        raise InputError(f"{path}: this R file holds no data frame or matrix; save one with saveRDS(as.data.frame(x))")

    def rank(item: tuple[str, Member]) -> tuple[int, ...]:
        within, member = item
        has, is_usual = len(member.named_for(keys)[0]), reading.usual_sheet in (within, member.name)
        is_held_out = _HELD_OUT.search(f"{within * (within != path.name)} {member.name}".strip())
        return has, is_usual, not is_held_out, not has and member.is_table

    name, holder = max(found, key=rank)
    members = lists[name]
    if not holder.named_for(keys)[0] and is_fitted:
        for member in (item for _, item in found if name_key(item.name) in keys and item.is_table):
            ways = " or ".join(option("--target", column.name) for column in member.full[:4])
            raise InputError(f"{path}: {member.name!r} has {counted(len(member.full), 'column')}; pass {ways}")
    if is_fitted and keys and len(members) > 1:
        used, said = _with_predictors(holder, members, keys, reading, top.type != "VEC" and name == path.name)
        notes.append(f"of the members of {name!r}: {listing(said, 40)}")
    else:
        used = _with_names(holder, members, keys)
    if others := [other for other, item in found if other != name and item.named_for(keys)[0] and is_fitted]:
        notes.append(f"read the list {name!r}; {option('--sheet', others[0])} reads another that has the target")
    names = {member.name: [column.name for column in used.get(member, ())] for member in members}
    chosen = [column for member in members for column in used.get(member, ())]
    if len(used) == 1 and (labels := dimension_names(holder.value, 0)) and isinstance(labels[0], str):
        chosen.insert(0, typed.texts("", labels))
    for part in (Member(*item) for item in holder.value.members() if len(used) == 1 and holder.is_table):
        if part.is_table:
            names[part.name] = [column.name for column in part.full]
    return chosen, names, (holder.name if len(used) == 1 else name) if len(found) > 1 else None


def _lists(name: str, members: list[Member], keys: set[str], depth: int) -> Iterator[tuple[str, list[Member]]]:
    """A list, and those inside it. So is a data frame whose target is in one of its matrices, as the pls package's."""
    inner: list[tuple[str, list[Member]]] = []
    for number, member in enumerate(members, 1):
        parts = [Member(*item) for item in member.value.members()]
        if member.is_table and {part.is_table for part in parts if part.named_for(keys)[0]} == {True}:
            member.rows, member.is_table = None, False
        if member.rows is None and parts and depth > 1:
            own = member.name or (name if len(members) == 1 else f"{name} {number}")
            inner += _lists(own, parts, keys, depth - 1)
    yield from [(name, members), *inner]


def _with_names(holder: Member, members: list[Member], keys: set[str]) -> dict[Member, list[typed.Typed]]:
    """Pick, for new rows, each member that has a column that is still wanted."""
    used = {holder: holder.bare}
    for member in (holder, *members):
        has, own = member.named_for(keys) if member.rows == holder.rows else (set(), [])
        if has:
            used[member], keys = own, keys - has
    return used


def _with_predictors(
    holder: Member, members: list[Member], keys: set[str], reading: Reading, is_workspace: bool
) -> tuple[dict[Member, list[typed.Typed]], list[str]]:
    """The columns of each member that is used, and what became of every member."""
    kept, dropped = (set(map(name_key, names)) for names in (reading.named, reading.drop))
    why: dict[Member, str] = {}
    for member in members:
        if member.rows != holder.rows:
            why[member] = "no data" if member.rows is None else f"{counted(member.rows, 'row')}, not {holder.rows:,}"
        elif member is not holder and name_key(member.name) in dropped:
            why[member] = "dropped"
        elif member is not holder and name_key(member.name) not in kept and (cause := _objection(member, holder, keys)):
            why[member] = f"{cause}; {option('--keep', member.name)} uses it"
    rest = [member for member in members if member is not holder and member not in why]
    own = holder.named_for(keys)[1]
    widest = max((len(member.full) for member in rest if member.is_table), default=0)
    # Beside a wider table, or as a matrix or under the name y, the target's member is a block of responses.
    is_frame = "data.frame" in holder.value.classes and not holder.name.lower().startswith("y")
    has_responses = holder.is_table and (widest >= len(own) or (widest > 0 and not is_frame))
    role = "has the target"
    if has_responses and name_key(holder.name) not in kept:
        wanted = [(name_key(item.name), name_key(full.name)) for item, full in zip(own, holder.full, strict=True)]
        others = [item.name for item, names in zip(own, wanted, strict=True) if not (keys | kept).intersection(names)]
        own = [item for item in own if item.name not in others]
        role += f", and its other columns are left out as responses ({option('--keep', holder.name)} uses them too, "
        role += f"and {option('--sheet', holder.name)} uses them alone)"
    elif holder.is_table and is_workspace:  # what lies beside a table in a workspace was often computed from it
        for member in (item for item in rest if name_key(item.name) not in kept):
            why[member] = f"{holder.name!r} is a table of its own; {option('--keep', member.name)} uses it"
    used = {member: own if member is holder else member.full for member in members if member not in why}
    said = [f"{holder.name!r} {role}"]
    for member in (item for item in used if item is not holder):
        is_doubtful = widest > 0 and not member.is_table and name_key(member.name) not in kept
        doubt = f" (if it is another response, pass {option('--drop', member.name)})" * is_doubtful
        said.append(f"{member.name!r} is used{doubt}")
    return used, said + [f"{member.name!r} is left out ({cause})" for member, cause in why.items()]


def _objection(member: Member, holder: Member, keys: set[str]) -> str | None:
    """Why a member with the right number of rows is probably not among the predictors."""
    if bool(_HELD_OUT.search(member.name)) != bool(_HELD_OUT.search(holder.name)):
        return "it seems to belong to another part of the data"
    if member.named_for(keys)[0]:
        return "it has the target too"
    if member.is_table and len(member.bare) == member.rows and "data.frame" not in member.value.classes:
        square = np.array([column.dense() for column in member.bare])
        if square.dtype == np.float64 and np.allclose(square, square.T, equal_nan=True):
            return "it is symmetric, as a matrix of kinships or distances is"
    return None

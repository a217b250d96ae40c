"""An entry of `data`: which kind of data model it is, and the sweep that its lists make.

Wherever a field's type is one number or one kind and it is given a list, that list is swept: each value is put in its
place in turn. A kind that is put in may have lists of its own.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import ValidationError

from bayesnc.study.designs.base import DataModel
from bayesnc.study.designs.file import DataFile
from bayesnc.study.designs.function import DataFunction
from bayesnc.study.designs.simulated import Simulated
from bayesnc.support.fields import KeyProblem, OneOf, Place, Section, as_typed, findings, listed_twice, lowered, short

#: A data model is of the first kind that it has a key of, and otherwise `Simulated`. A new kind is one more line.
KINDS: dict[type[DataModel], tuple[str, ...]] = {DataFunction: ("function",), DataFile: ("file", "target")}
SWEEP_LIMIT = 1000

Keys = tuple[str, ...]
#: The values of the swept keys at one point: a number, or the name of a kind.
Point = dict[str, float | str]


class _Member(NamedTuple):
    """One data model of a sweep."""

    model: DataModel
    picks: dict[Keys, int]  #: for each list that is swept, the place of its value


@dataclass(frozen=True)
class Sweep:
    """The data models that one entry stands for."""

    members: list[_Member]

    @classmethod
    def of(cls, written: Any) -> "Sweep":
        """Expand an entry as it was written."""
        if isinstance(written, Sweep):
            return written
        keys = written if isinstance(written, Mapping) else ()
        kind = next((kind for kind, own in KINDS.items() if any(key in keys for key in own)), Simulated)
        members = list(islice(_expand(kind, written, {}), SWEEP_LIMIT + 1))
        if len(members) > SWEEP_LIMIT:
            raise ValueError(f"the sweep has over {SWEEP_LIMIT} points")
        sweep = cls(members)
        sweep.dump()  # which refuses a repeat
        return sweep

    @property
    def first(self) -> DataModel:
        """The model at the first point."""
        return self.members[0].model

    def points(self) -> Iterator[tuple[Point, DataModel]]:
        """Yield each point: the values of the keys that have more than one, and its model."""
        swept = {key for member in self.members for key in member.picks}
        varied = {key for member in self.members for key, place in member.picks.items() if place}
        endings = Counter(key[-1] for key in swept)
        kinds = {key: _names_of_kinds(self.members, key) for key in swept}
        for model, picks in self.members:
            point: Point = {}
            for key, place in picks.items():
                if key in varied:
                    name = key[-1] if endings[key[-1]] == 1 else ".".join(key)
                    point[name] = kinds[key][place] if kinds[key] else _at(model, key)
            yield point, model

    def dump(self) -> dict[str, Any]:
        """Return the entry as it would be written, with every default filled in."""
        return _dump(self.members, ())


def _expand(kind: type[DataModel], written: Any, picks: dict[Keys, int]) -> Iterator[_Member]:
    lists = [keys for keys in _lists(kind, written) if keys not in picks]
    if not lists:
        try:
            yield _Member(kind.model_validate(written), picks)
        except ValidationError as error:
            raise KeyProblem.of((_as_written(place, picks), cause) for place, cause in findings(error)) from None
        return
    values = _at(written, lists[0])
    for place, value in enumerate(values):
        yield from _expand(kind, _with(written, lists[0], value), picks | {lists[0]: place})


def _lists(kind: type[Section], written: Any) -> Iterator[Keys]:
    """Find the keys that have a list where their field takes one number or one kind, in the order of the fields."""
    for name, field in kind.model_fields.items():
        value = written.get(name) if isinstance(written, Mapping) else None
        choice = next((rule for rule in field.metadata if isinstance(rule, OneOf)), None)
        is_number = _is_number(field.annotation)
        if isinstance(value, Mapping) and choice:
            section = choice.kinds.get(str(lowered(value.get("kind"))))
            yield from ((name, *keys) for keys in (_lists(section, value) if section else ()))
        elif isinstance(value, Mapping):  # `params` or `at`, whose keys are the user's own
            yield from ((name, key) for key, item in value.items() if name in ("at", "params") and _are_numbers(item))
        elif isinstance(value, list) and value and (not _are_numbers(value) if choice else is_number):
            yield (name,)


def _is_number(annotation: Any) -> bool:
    """Whether a type is one number, perhaps with bounds, or optional."""
    inner = () if get_origin(annotation) in (list, dict) else get_args(annotation)
    return annotation in (int, float) or any(map(_is_number, inner))


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and {type(item) for item in as_typed(value)} in ({int}, {float}, {int, float})


def _as_written(place: Place, picks: Mapping[Any, int]) -> Place:
    """A place in one model, as a place in the config: a key inside a list of kinds is inside one of its entries."""
    return (place[0], picks[place[:1]], *place[1:]) if len(place) > 1 and place[:1] in picks else place


def _by_pick(members: list[_Member], key: Keys) -> list[list[_Member]]:
    """The members that have each value of a list."""
    groups: dict[int, list[_Member]] = {}
    for member in members:
        if key in member.picks:
            groups.setdefault(member.picks[key], []).append(member)
    return list(groups.values())


def _dump(members: list[_Member], within: Keys) -> Any:
    """The part of the members under those keys, with the lists inside it."""
    first = members[0]
    dumped = _at(first.model.model_dump(mode="json", by_alias=True), within)
    inside = [key for key in first.picks if len(key) > len(within) and key[: len(within)] == within]
    for key in inside:
        if key[:-1] not in inside:
            values = [_dump(group, key) for group in _by_pick(members, key)]
            for place, value in enumerate(values):
                if value in values[:place]:
                    raise KeyProblem((*_as_written(key, first.picks), place), listed_twice(value))
            dumped = _with(dumped, key[len(within) :], values)
    return dumped


def _names_of_kinds(members: list[_Member], key: Keys) -> list[str]:
    """A name for each entry in a list of kinds. Two of a kind are told apart by a number that differs, or by place."""
    groups = _by_pick(members, key)
    if not isinstance(_at(groups[0][0].model, key), Section):
        return []
    entries = [_dump(group, key) for group in groups]
    names = []
    for place, entry in enumerate(entries):
        others = [other for other in entries if other["kind"] == entry["kind"] and other is not entry]
        numbers = {name: value for name, value in entry.items() if isinstance(value, int | float)}
        telling = [f"({key}={short(own)})" for key, own in numbers.items() if own not in (e[key] for e in others)]
        names.append(entry["kind"] + (next(iter(telling), f"({place + 1})") if others else ""))
    return names


def _at(value: Any, keys: Keys) -> Any:
    for key in keys:
        value = value[key] if isinstance(value, Mapping) else getattr(value, key)
    return value


def _with(mapping: Any, keys: Keys, value: Any) -> Any:
    return {**mapping, keys[0]: _with(mapping[keys[0]], keys[1:], value) if keys[1:] else value}

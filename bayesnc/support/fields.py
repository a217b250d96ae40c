"""The building blocks of the config's schema.

Every scalar in the YAML reaches the schema as text, and the field decides what it means. So `1e-3` is a number
where a number is wanted, `010` is ten, and `no` is a name where a name is wanted.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar, Union

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    ValidationError,
    model_validator,
)

from bayesnc.support.errors import suggestion

Place = tuple[str | int, ...]

#: Marks the steps that a discriminated union adds to the place of an error. They are no keys of the config.
KIND_TAG = "[kind]"

_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False, "none": None}

_CAUSES = {
    "missing": "this key is required",
    **dict.fromkeys(("model_type", "dict_type"), "must be a mapping of keys to values"),
    "too_short": "must not be empty",
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "must be a whole number"),
    **dict.fromkeys(("float_parsing", "float_type"), "must be a number"),
    "string_type": "must be text",
    "list_type": "must be a list",
}


class Unquoted(str):
    """A YAML scalar written without quotes."""


class RangePoint(float):
    """A point of a range that has fractions. Where a whole number is wanted, it is rounded."""


class KeyProblem(ValueError):
    """A fault that a validator places at a key inside the value it was given. `others` were found along with it."""

    def __init__(self, path: Place, cause: str, *others: tuple[Place, str]) -> None:
        super().__init__(cause)
        self.path = path
        self.faults = [(path, cause), *others]

    @classmethod
    def of(cls, faults: Iterable[tuple[Place, str]], *path: str | int) -> Self:
        """Gather the faults of a part, under its key."""
        first, *others = (((*path, *place), cause) for place, cause in faults)
        return cls(*first, *others)


def findings(error: ValidationError) -> Iterator[tuple[Place, str]]:
    """Yield where each of pydantic's errors lies, and its cause in plain words."""
    for item in error.errors():
        place = tuple(part for part in item["loc"] if part != "[key]" and not str(part).startswith(KIND_TAG))
        raised = item.get("ctx", {}).get("error")
        if isinstance(raised, KeyProblem):
            yield from ((place + path, cause) for path, cause in raised.faults)
        else:
            yield place, str(raised) if isinstance(raised, ValueError) else _cause(item)


def _cause(item: Mapping[str, Any]) -> str:
    if item["type"] != "missing" and item["input"] in (None, []):
        return "must not be empty"
    cause = _CAUSES.get(item["type"]) or re.sub(r"^\w+ should", "must", item["msg"])
    return cause if item["type"] in ("missing", "too_short", "too_long") else f"{cause}, not {item['input']!r:.60}"


@contextmanager
def inside(*path: str | int) -> Iterator[None]:
    """Place the problems of a part under its key."""
    try:
        yield
    except KeyProblem as problem:
        raise KeyProblem.of(problem.faults, *path) from None


class Section(BaseModel):
    """A mapping in the config."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [key for key in value if key not in known]:
                raise KeyProblem.of(((key,), f"unknown key; {suggestion(key, known)}") for key in unknown)
        return value

    @property
    def runs(self) -> str | None:
        """The outside code that a data model, method or measure runs, as messages name it."""
        return None


class _OrOne:
    """Tells editors that a list may be written as one value."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        form = handler(schema)
        return {"anyOf": [form.get("items", {}), form]}


def as_list(value: Any) -> Any:
    """Read one value as a list of one, and no value as an empty list."""
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def lowered(value: Any) -> Any:
    """Read a keyword in any letter case."""
    return value.strip().lower() if isinstance(value, str) else value


def as_typed(value: Any) -> Any:
    """Type the values that no field describes. Unquoted text is a number or a truth value, if it can be one."""
    if isinstance(value, Mapping):
        return {str(key) if isinstance(key, str) else key: as_typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_typed(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[+-]?\.inf|\.nan", value, re.IGNORECASE):
        return float(value.replace(".", ""))
    if isinstance(value, RangePoint):
        return float(value)
    if not isinstance(value, Unquoted):
        return value
    if value.lower() in _WORDS:
        return _WORDS[value.lower()]
    for number in (int, float):
        with suppress(ValueError):
            if math.isfinite(number(value)):
                return number(value)
    return str(value)


def as_json(value: Any) -> Any:
    """JSON has no infinity or NaN, so they are written as in YAML, which `as_typed` reads back."""
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    return re.sub("inf|nan", r".\g<0>", repr(value)) if isinstance(value, float) and not math.isfinite(value) else value


def _whole(value: Any) -> Any:
    """Accept 1e4 and 10,000."""
    if isinstance(value, RangePoint):
        return round(value)
    if isinstance(value, str):
        if re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", value):
            return value.replace(",", "")
        with suppress(ValueError):
            if "e" in value.lower() and float(value).is_integer():
                return int(float(value))
    return value


def _moderate(value: float) -> float:
    if value and not 1e-100 <= abs(value) <= 1e100:
        raise ValueError("must be between 1e-100 and 1e100 in size")
    return value


def _name(value: str) -> str:
    value = str(value).strip()
    if not 0 < len(value) <= 100 or not value.isprintable():
        raise ValueError("must be 1 to 100 printable characters on one line")
    return value


def listed_twice(value: Any) -> str:
    """Word the fault of a value that is repeated in a list."""
    return "is listed twice" + f"; or two points of a range round to {value}, so give it fewer" * (type(value) is int)


def _distinct(values: list[Any]) -> list[Any]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise KeyProblem((index,), listed_twice(value))
    return values


def _import_path(value: str) -> str:
    parts = value.strip().split(".")
    if len(parts) < 2 or not all(map(str.isidentifier, parts)):
        raise ValueError("must be an import path: a module and a name in it, as in my_study.fit")
    return value.strip()


def _file_path(value: str) -> str:
    if not value.strip() or "\0" in value or len(value) > 4096:
        raise ValueError("must be the path of a file")
    return str(value)


Item = TypeVar("Item")
_DISTINCT = AfterValidator(_distinct)

Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, le=10**12), BeforeValidator(_whole)]
Number = Annotated[float, AfterValidator(_moderate)]
Positive = Annotated[float, Field(gt=0), AfterValidator(_moderate)]
NonNegative = Annotated[float, Field(ge=0), AfterValidator(_moderate)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Name = Annotated[str, AfterValidator(_name)]
#: One of some words, in any letter case.
Keyword = Annotated[Item, BeforeValidator(lowered)]
ImportPath = Annotated[str, AfterValidator(_import_path)]
FilePath = Annotated[str, AfterValidator(_file_path)]
#: Keywords for outside code.
Params = Annotated[dict[str, Any], BeforeValidator(as_typed), PlainSerializer(as_json)]
#: A list with no repeats, or one value.
Several = Annotated[list[Item], Field(max_length=1000), BeforeValidator(as_list), _DISTINCT, _OrOne()]
#: The same, and not empty.
Some = Annotated[list[Item], Field(min_length=1, max_length=1000), BeforeValidator(as_list), _DISTINCT, _OrOne()]


def short(value: float) -> str:
    """A number as it appears in a name: 2 and 0.5, with every digit that it has."""
    return repr(float(value)).removesuffix(".0")


# Fields that hold one of several sections, and how editors are told of them.

#: Marks a choice of kinds in the JSON Schema. In a data model, a list of them is a sweep.
SEVERAL_KINDS = "several_kinds"


@dataclass(frozen=True, eq=False)
class OneOf:
    """Validates `{kind: name, ...}`, or just `name`, as the section of that name."""

    kinds: Mapping[str, type[Section]]
    default: str | None = None  #: the kind of a mapping that names none

    def with_kind(self, value: Any) -> Any:
        """The value as a mapping whose kind is known, or an error that suggests one."""
        if isinstance(value, Section):
            return value
        if isinstance(value, list) and value:
            if any(isinstance(as_typed(item), int | float) for item in value):
                example = ", as in {kind: leading, values: [3, 1.5]}" if "leading" in self.kinds else ""
                raise ValueError(f"numbers need a kind to say what they are{example}")
            raise ValueError("must be one kind")
        value = value if isinstance(value, Mapping) else {"kind": value}
        if "kind" not in value and not self.default:
            raise ValueError(f"needs a kind; the choices are {', '.join(self.kinds)}")
        kind = lowered(value.get("kind", self.default))
        if not isinstance(kind, str) or kind not in self.kinds:
            raise KeyProblem(("kind",), f"unknown kind {value['kind']!r}; {suggestion(str(kind), self.kinds)}")
        return {**value, "kind": kind}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        tagged = tuple(Annotated[section, Tag(KIND_TAG + kind)] for kind, section in self.kinds.items())
        union = Union[tagged]  # type: ignore[valid-type]  # noqa: UP007 - its members are computed
        by_kind = Discriminator(lambda value: KIND_TAG + dict(value)["kind"])
        return handler.generate_schema(Annotated[union, by_kind, BeforeValidator(self.with_kind)])

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        forms = {kind: schema_of(section) for kind, section in self.kinds.items()}
        for kind, form in forms.items():
            form["properties"]["kind"] = {"const": kind}
        bare = [kind for kind, form in forms.items() if form.get("required") == ["kind"]]
        return {"anyOf": [*([{"enum": bare}] if bare else []), *forms.values()], "$comment": SEVERAL_KINDS}


@dataclass(frozen=True)
class Bare:
    """Lets a section be written as the value of its one key that matters."""

    section: type[Section]
    key: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        before = BeforeValidator(lambda value: value if isinstance(value, Mapping | Section) else {self.key: value})
        return before.__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        form = schema_of(self.section)
        return {"anyOf": [form["properties"][self.key], form]}


def schema_of(section: type[Section]) -> dict[str, Any]:
    """A section's JSON Schema, with no references left in it."""
    whole = section.model_json_schema()
    definitions = whole.pop("$defs", {})

    def inlined(part: Any) -> Any:
        if isinstance(part, dict):
            named = definitions[part["$ref"].rpartition("/")[2]] if "$ref" in part else {}
            return {key: inlined(value) for key, value in (named | part).items() if key != "$ref"}
        return list(map(inlined, part)) if isinstance(part, list) else part

    return dict(inlined(whole))


# Ranges: `{from: 0.05, to: 6, points: 10, log: true}` stands for a list of numbers, wherever a list may go.

#: A point is rounded to this many digits. It is part of its data set's name, and so must be the same on any machine.
_DIGITS = 7


class Range(Section):
    """Evenly spaced numbers, or with `log` evenly spaced in their logarithm. Both ends are among them."""

    first: Number = Field(alias="from")
    last: Number = Field(alias="to")
    points: Annotated[Count, Field(ge=2, le=1000)]
    log: bool = False

    @model_validator(mode="after")
    def _positive_if_log(self) -> Self:
        if self.log and min(self.first, self.last) <= 0:
            raise KeyProblem(("log",), "needs `from` and `to` above zero")
        return self

    def values(self) -> Sequence[float]:
        """The list that it stands for. Its points are integers only if all are whole: to some code, 1 is not 1.0."""
        steps = self.points - 1
        if self.log:
            exact = [self.first * (self.last / self.first) ** (k / steps) for k in range(self.points)]
        else:
            exact = [(self.first * (steps - k) + self.last * k) / steps for k in range(self.points)]
        rounding = 1e-14 * abs(self.last - self.first)
        points = [RangePoint(f"{value:.{_DIGITS}g}" if self.log or abs(value) > rounding else 0) for value in exact]
        return list(map(int, points)) if all(point.is_integer() for point in points) else points


def with_ranges_as_lists(value: Any, place: Place = ()) -> Any:
    """A config in which each range has become its list."""
    if isinstance(value, list):
        return [with_ranges_as_lists(item, (*place, index)) for index, item in enumerate(value)]
    # The `params` of a method or a measure reach the user's code as they were written.
    if not isinstance(value, Mapping) or (place[2:3] == ("params",) and place[0] != "data"):
        return value
    keys = {"from", "to", "points"} if "params" in place else {"from", "to"}
    if place[-1:] != ("params",) and keys <= set(value) and not isinstance(value["from"], Mapping):
        try:
            return Range.model_validate(value).values()
        except ValidationError as error:
            raise KeyProblem.of(findings(error), *place) from None
    return {key: with_ranges_as_lists(item, (*place, key)) for key, item in value.items()}

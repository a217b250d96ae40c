"""Fields that hold one of several sections, and how editors are told of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Union

from pydantic import BeforeValidator, Discriminator, Tag
from pydantic_core import PydanticCustomError

from bayesnc.support.config.fields import KIND_TAG, KeyProblem, Section, as_typed, lowered
from bayesnc.support.errors import suggestion

#: The type of the error for a list in place of one kind. In a data model, that is a sweep.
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
            raise PydanticCustomError(SEVERAL_KINDS, "must be one kind")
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

"""The config's JSON Schema, with which editors complete and check a config."""

from typing import Any

from bayesnc.study.config import DATA_MODEL, Config
from bayesnc.study.designs.base import DataModel
from bayesnc.study.designs.simulated import Simulated
from bayesnc.study.designs.sweep import KINDS
from bayesnc.support.config.choices import SEVERAL_KINDS, schema_of
from bayesnc.support.config.ranges import Range

#: pydantic leaves these as they are, where it does not know the type that they bound.
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
_NUMBERS = ("number", "integer")


def config_schema() -> dict[str, Any]:
    """It allows what `validate` does, as far as a schema can tell."""
    schema = _as_written(schema_of(Config), swept=False)
    schema["required"].remove("name")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "A bayesnc study"}


def _as_written(part: Any, swept: bool) -> Any:
    """In YAML, text may look like a number; and in a data model, any number or kind may be a list."""
    if isinstance(part, list):
        return [_as_written(one, swept) for one in part]
    if not isinstance(part, dict):
        return part
    if part.get("$comment") == DATA_MODEL:
        kinds: list[type[DataModel]] = [Simulated, *KINDS]
        return {"anyOf": [_as_written(schema_of(kind), swept=True) for kind in kinds]}
    keys = sorted(part, key=_BOUNDS.__contains__)  # so that a field's own bound overrules its type's
    part = {_BOUNDS.get(key, key): _as_written(part[key], swept and key != "items") for key in keys}
    if part.get("type") == "string" and not {"enum", "const"} & set(part):
        return part | {"type": ["string", "number"]}
    if part.get("type") == "array" and part.get("items", {}).get("type") in _NUMBERS:
        return {"anyOf": [part, _as_written(schema_of(Range), False)]}
    if part.pop("$comment", None) == SEVERAL_KINDS and swept:
        return {"anyOf": [part, {"type": "array", "items": part, "minItems": 1}]}
    if swept and part.get("type") in _NUMBERS:
        return {"anyOf": [part, {"type": "array", "items": part, "minItems": 1}, _as_written(schema_of(Range), False)]}
    return part

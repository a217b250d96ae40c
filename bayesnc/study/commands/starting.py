"""Before a run: `init` copies the bundled configs, `validate` describes a config, and `schema` serves editors."""

import logging
from pathlib import Path
from typing import Any

from bayesnc.study.config import DATA_MODEL, Config, DataSet
from bayesnc.study.designs.base import DataModel
from bayesnc.study.designs.simulated import Simulated
from bayesnc.study.designs.sweep import KINDS
from bayesnc.study.plan import Study
from bayesnc.support.errors import counted
from bayesnc.support.fields import SEVERAL_KINDS, Range, schema_of
from bayesnc.support.files import make_folder, write_atomically
from bayesnc.support.machine import gigabytes
from bayesnc.support.package import bundled_configs

log = logging.getLogger(__name__)


def write_configs(folder: Path, force: bool) -> list[Path]:
    """Copy the bundled configs into folder/configs. Return the files written; an edited one is kept unless forced."""
    make_folder(folder / "configs")
    written = []
    for source in sorted(path for path in bundled_configs().iterdir() if path.suffix in (".yaml", ".csv", ".py", ".R")):
        target = folder / "configs" / source.name
        if target.exists() and target.read_bytes() != source.read_bytes() and not force:
            log.warning("kept %s, which differs from the bundled one; --force replaces it", target)
        else:
            write_atomically(target, source.read_bytes())
            written.append(target)
    return written


def describe(study: Study) -> str:
    """Say what a run of this study would do."""
    config = study.config
    rules = {method.id: config.tuning.changed_by(method.own_tuning).describe() for method in study.methods}
    usual = config.tuning.describe()
    lines = [
        f"{config.name}: {counted(study.fits, 'tuned fit')}, from {counted(len(study.data), 'data set')}, "
        f"{counted(len(study.methods), 'method')} and {counted(config.replicates, 'replicate')}; seed {config.seed}",
        "data:",
        *(f"  {data.name}: {_describe_data(study, data)}" for data in study.data),
        f"methods: {' '.join(method.id for method in study.methods)}",
        f"tuning: {usual}",
        *(f"  {method}: {rule}" for method, rule in rules.items() if rule != usual),
        f"memory: up to about {gigabytes(max(map(study.worker_bytes, study.data)))} for each worker",
    ]
    if config.metrics:
        lines.append(f"measures: {' '.join(measure.id for measure in config.metrics)}")
    if study.published:
        lines.append(f"published figures: {counted(len(study.published), 'cell')}")
    lines += [f"runs code: {entry.runs} (not imported or checked yet)" for _, entry in study.outside_code]
    return "\n".join(lines)


def _describe_data(study: Study, data: DataSet) -> str:
    shape = study.shape(data)
    parts = (f"{size:,} to {use}" for size, use in zip(shape[:3], ("train", "validate", "test"), strict=True) if size)
    design = study.design(data)
    words = [f"p = {shape.p}", shape.facts] if shape.p else [shape.facts]
    if data.model.has_classes:
        words.append("two classes")
    elif design["coefficients"]:
        for key, word in (("snr", "SNR"), ("variance_ratio", "variance ratio"), ("noise_sd", "σ =")):
            words.append(f"{word.removesuffix(' =')} varies" if design[key] is None else f"{word} {design[key]:.4g}")
    return f"{', '.join(filter(None, words))}; rows: {', '.join(parts)}"


# The config's JSON Schema, with which editors complete and check a config.

#: pydantic leaves these as they are, where it does not know the type that they bound.
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
_NUMBERS = ("number", "integer")


def config_schema() -> dict[str, Any]:
    """Build the config's JSON Schema. It allows what `validate` does, as far as a schema can tell."""
    schema = _as_written(schema_of(Config), swept=False)
    schema["required"].remove("name")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "A bayesnc study"}


def _as_written(part: Any, swept: bool) -> Any:
    """Loosen part of a schema to what people write.

    In YAML, text may look like a number; and in a data model, any number or kind may be a list.
    """
    if isinstance(part, list):
        return [_as_written(item, swept) for item in part]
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

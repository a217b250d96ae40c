"""From a config file to a study. Every fault is found here, before any work starts."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter, ValidationError

from bayesnc.study.config.data_models import DataFile
from bayesnc.study.config.fields import KeyProblem
from bayesnc.study.config.methods import External
from bayesnc.study.config.resources import ROW_BYTES, gigabytes, machine_bytes
from bayesnc.study.config.schema import Config, Replicates, Seed
from bayesnc.study.config.yaml_file import YamlFile
from bayesnc.study.plan import Study
from bayesnc.study.published import PublishedCell, read_published
from bayesnc.support.bundled import bundled_configs
from bayesnc.support.errors import InputError

if TYPE_CHECKING:
    from bayesnc.data.design import Design

log = logging.getLogger(__name__)


def load_study(
    path: Path,
    replicates: int | None = None,
    seed: int | None = None,
    data: Sequence[str] = (),
    methods: Sequence[str] = (),
    import_code: bool = False,
) -> Study:
    """Read and check a config. Estimators that it names are imported, to check them, only with `import_code`."""
    if not path.exists() and (bundled_configs() / path.name).is_file():
        raise InputError(f"{path}: no such file; `bayesnc init` writes the bundled configs into ./configs")
    file = YamlFile(path)
    content = {"name": path.stem[:100], **file.content} if isinstance(file.content, dict) else file.content
    try:
        config = Config.model_validate(content)
    except ValidationError as error:
        raise file.invalid(error) from None
    study = Study.select(_overridden(_anchored(config, path.parent), replicates, seed), data, methods)
    if not study.fits:
        raise file.error(("baselines",), "the oracle needs true coefficients, so no method applies to these data")
    study = replace(study, published=_published(file, config))
    for one in study.data:
        if isinstance(one.model, DataFile):
            try:
                study.designs[one.name] = read_data_file(one.model, config)
            except InputError as error:
                raise file.error(("data", one.family), str(error)) from None
    _check_memory(file, study)
    if import_code:
        _check_externals(file, study)
    return study


def read_data_file(model: DataFile, config: Config) -> "Design":
    """Read a data model's file, and check that it has rows enough for its splits."""
    from bayesnc.data.design import Selection, read_design
    from bayesnc.data.rows import Layout

    selection = Selection(model.target, model.drop, model.keep, model.categorical, model.missing)
    try:
        design = read_design(
            Path(model.file), selection, Layout(model.delimiter, model.decimal, model.encoding, model.sheet)
        )
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None
    for note in design.notes:
        log.info("%s: %s", Path(model.file).name, _as_keys(note))
    folds = config.tuning.folds
    training = model.split_sizes(len(design.y), folds is None)[0]
    if training < max(folds or 0, 3):
        raise InputError(
            f"its {len(design.y)} rows leave {max(training, 0)} to train on; {max(folds or 0, 3)} are needed"
        )
    return design


def _as_keys(message: str) -> str:
    """The reader names the options of `bayesnc fit`. In a config they are keys."""
    return re.sub(r"(?<![\w'])--(drop|keep|categorical|missing|delimiter|decimal|encoding|sheet)\b", r"\1:", message)


def _anchored(config: Config, folder: Path) -> Config:
    """Make data files' paths absolute. They are written relative to the config."""
    data = {
        name: model.model_copy(update={"file": str((folder / Path(model.file).expanduser()).resolve())})
        for name, model in config.data.items()
        if isinstance(model, DataFile)
    }
    return config.model_copy(update={"data": config.data | data})


def _overridden(config: Config, replicates: int | None, seed: int | None) -> Config:
    for key, value, kind in (("replicates", replicates, Replicates), ("seed", seed, Seed)):
        if value is not None:
            try:
                config = config.model_copy(update={key: TypeAdapter(kind).validate_python(value)})
            except ValidationError as error:
                raise InputError(f"--{key} {value}: {error.errors()[0]['msg'].lower()}") from None
    return config


def _published(file: YamlFile, config: Config) -> list[PublishedCell]:
    if config.report.published is None:
        return []
    path = file.path.parent / Path(config.report.published.file).expanduser()
    # A copy of a bundled config still finds the bundled figures.
    bundled = bundled_configs() / config.report.published.file
    try:
        return read_published(bundled if bundled.is_file() and not path.exists() else path)
    except InputError as error:
        raise file.error(("report", "published"), str(error)) from None


def _check_memory(file: YamlFile, study: Study) -> None:
    have = machine_bytes()
    needs = [(("data", one.family), "one replicate", study.worker_bytes(one)) for one in study.data]
    for place, what, need in [*needs, (("replicates",), f"keeping {study.fits:,} results", study.fits * ROW_BYTES)]:
        if need > have:
            cause = f"{what} would need about {gigabytes(need)} of memory, and this machine has {gigabytes(have)}"
            raise file.error(place, cause)


def _check_externals(file: YamlFile, study: Study) -> None:
    for index, method in enumerate(study.config.baselines):
        if isinstance(method, External) and method in study.externals:
            from bayesnc.study.compute.external import check_external

            try:
                check_external(method)
            except KeyProblem as problem:
                raise file.error(("baselines", index, *problem.path), str(problem)) from None

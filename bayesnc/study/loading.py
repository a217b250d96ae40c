"""From a config file to a study. Every fault is found here, before any work starts."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bayesnc.methods.ecme import ECME
from bayesnc.study.config import Config, Replicates, Seed
from bayesnc.study.plan import Study
from bayesnc.study.published import PublishedCell, read_published
from bayesnc.study.yaml_file import YamlFile
from bayesnc.support.errors import InputError
from bayesnc.support.fields import KeyProblem
from bayesnc.support.files import beside
from bayesnc.support.machine import gigabytes, machine_bytes
from bayesnc.support.package import bundled_configs

#: One fit's row, in the process that gathers the results.
_ROW_BYTES = 3000

log = logging.getLogger(__name__)


def load_study(
    path: Path,
    replicates: int | None = None,
    seed: int | None = None,
    data: Sequence[str] = (),
    methods: Sequence[str] = (),
    import_code: bool = False,
    settings: Sequence[str] = (),
) -> Study:
    """Read a config, change it by any `settings` of --set, and check it.

    Code that it names is imported, to check it, only with `import_code`.
    """
    if not path.exists() and (bundled_configs() / path.name).is_file():
        raise InputError(f"{path}: no such file; `bayesnc init` writes the bundled configs into ./configs")
    file = YamlFile(path)
    for setting in settings:
        file.set(setting)
    content = {"name": path.stem[:100], **file.content} if isinstance(file.content, dict) else file.content

    def selected() -> Study:
        try:
            config = Config.model_validate(content)
        except ValidationError as error:
            raise file.invalid(error) from None
        return Study.select(_overridden(config, replicates, seed), path.parent.absolute(), data, methods)

    study = selected()
    if not study.fits:
        raise file.error(("baselines",), "the oracle needs true coefficients, so no method applies to these data")
    try:
        study.read_files()
        # A file's target can show that it has two classes. The config then says so, and is checked again.
        if found := {own.key for own in study.data if getattr(study.tables.get(own.name), "classes", None)}:
            for key in [key for key in content["data"] if key.strip() in found]:
                content["data"][key] = content["data"][key] | {"family": "binomial"}
            study = replace(selected(), tables=study.tables)
        if not data:
            study.config.check_measures()
        _check_memory(file, study)
        study = replace(study, published=_published(file, study))
        if import_code:
            study.load_code()
    except KeyProblem as problem:
        raise file.error(problem.path, str(problem)) from None
    for method in {method.penalty_label: method for method in study.methods if isinstance(method, ECME)}.values():
        for note in method.psi.notes():
            log.info("note: the penalty %s: %s", method.penalty_label, note)
    return study


def _overridden(config: Config, replicates: int | None, seed: int | None) -> Config:
    for key, value, kind in (("replicates", replicates, Replicates), ("seed", seed, Seed)):
        if value is not None:
            try:
                config = config.model_copy(update={key: TypeAdapter(kind).validate_python(value)})
            except ValidationError as error:
                raise InputError(f"--{key} {value}: {error.errors()[0]['msg'].lower()}") from None
    return config


def _published(file: YamlFile, study: Study) -> list[PublishedCell]:
    config = study.config
    if config.report.published is None:
        return []
    path = beside(file.path.parent, config.report.published.file)
    # A copy of a bundled config still finds the bundled figures.
    bundled = bundled_configs() / config.report.published.file
    try:
        path = bundled if bundled.is_file() and not path.exists() else path
        # With all the config's designs, so that a row means the same whichever of them are run.
        cells = read_published(path, list(map(study.design, config.data_sets())), config.measures)
    except InputError as error:
        raise file.error(("report", "published"), str(error)) from None
    if not cells:
        log.warning("%s: no row is about a design of this study", path.name)
    return cells


def _check_memory(file: YamlFile, study: Study) -> None:
    have = machine_bytes()
    needs = [(("data", data.key), "one replicate", study.worker_bytes(data)) for data in study.data]
    for place, what, need in [*needs, (("replicates",), f"keeping {study.fits:,} results", study.fits * _ROW_BYTES)]:
        if need > have:
            cause = f"{what} would need about {gigabytes(need)} of memory, and this machine has {gigabytes(have)}"
            raise file.error(place, cause)

"""Before a run: copy the bundled configs, and describe what a config would do."""

import logging
from pathlib import Path

from bayesnc.study.config import DataSet
from bayesnc.study.plan import Study
from bayesnc.support.errors import counted
from bayesnc.support.files import make_folder, write_atomically
from bayesnc.support.fingerprint import bundled_configs
from bayesnc.support.machine import gigabytes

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
    """What a run of this study would do."""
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
    if design["coefficients"]:
        for key, word in (("snr", "SNR"), ("variance_ratio", "variance ratio"), ("noise_sd", "σ =")):
            words.append(f"{word.removesuffix(' =')} varies" if design[key] is None else f"{word} {design[key]:.4g}")
    return f"{', '.join(words)}; rows: {', '.join(parts)}"

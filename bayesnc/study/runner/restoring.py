"""From a manifest back to a study that can be computed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bayesnc.study.plan import Study
from bayesnc.study.runner.identity import design_key
from bayesnc.study.store.manifest import Manifest
from bayesnc.support.config.fields import KeyProblem
from bayesnc.support.errors import InputError, listing
from bayesnc.support.files import beside


def restore_study(manifest: Manifest, allow_code: bool, data: Sequence[str] = (), methods: Sequence[str] = ()) -> Study:
    """The study that was run, or part of it, with its data files read again and checked to be unchanged."""
    study = Study.select(manifest.config, manifest.home, data or list(manifest.data), methods or list(manifest.methods))
    if study.outside_code and not allow_code:
        names = listing(entry.runs for _, entry in study.outside_code)
        raise InputError(f"recomputing this run would import and run {names}; pass --allow-code if you trust it")
    # If the results have moved without their config, its files may be where the command is run.
    paths = {one.model.path for one in study.data if one.model.path}
    homes = (home for home in (manifest.home, Path.cwd(), Path.cwd() / "configs") if home.is_dir())
    study = replace(study, folder=next((h for h in homes if all(beside(h, p).exists() for p in paths)), manifest.home))
    try:
        study.read_files()
        study.load_code()
    except KeyProblem as problem:
        raise InputError(str(problem)) from None
    for one in study.data:
        facts = manifest.files.get(one.name)
        if one.name in study.tables and (facts is None or design_key(study.tables[one.name]) != facts.key):
            raise InputError(f"{beside(study.folder, str(one.model.path))}: these are not the data that the run read")
    return study

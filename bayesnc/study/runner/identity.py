"""The identity of a stored fit: its keys, whether it may be reused, and the study that would compute it again."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

from bayesnc.methods.base import Method
from bayesnc.methods.rules import in_order
from bayesnc.study.config import DataSet
from bayesnc.study.plan import Study
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.store.results import Manifest
from bayesnc.study.usercode.entry import UserCode
from bayesnc.study.usercode.marks import UNSURE, mark_now
from bayesnc.support.errors import InputError, counted, listing
from bayesnc.support.fields import KeyProblem, Section
from bayesnc.support.files import beside
from bayesnc.support.package import digest, source_digest
from bayesnc.tables.design import Design

# Keys that change with anything that affects a result, and with nothing else.

#: The parts of the package that can change a fit or its score: all but the commands, the reports and `fit`'s own.
_COMPUTING = ("support", "penalties", "solver", "posterior", "tables", "methods", "estimators", "study")


@dataclass(frozen=True)
class Keys:
    """A result is reused only under the same data key, replicate number and method key."""

    data: dict[str, str]
    methods: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "Keys":
        """The keys of a study's data sets and methods. Its outside code must have been loaded."""
        methods = {method.id: _entry_key(study, method) for method in study.methods}
        return cls({data.name: _data_key(study, data) for data in study.data}, methods)


@cache
def code_key() -> str:
    """Digest this package's source below the report, and the versions of the libraries that it computes with."""
    return digest([source_digest(*_COMPUTING), *map(version, ("numpy", "scipy", "numba"))])


def design_key(design: Design) -> str:
    """A user's data, as read: the file may move or be saved another way."""
    parts = (part for part in (design.X, design.y, design.weights, design.groups) if part is not None)
    hashes = [hashlib.sha256(part.tobytes()).hexdigest() for part in parts]
    counts = ["counts"] if design.data.has_counts else []
    return digest([design.X.shape, *hashes, *design.unpenalized, *design.categories, *counts])


def _data_key(study: Study, data: DataSet) -> str:
    config = study.config
    model = data.model.model_dump(mode="json")
    if data.name in study.tables:
        # A file counts by what was read from it, and not by its name.
        model.pop("file", None)
        model["read"] = design_key(study.tables[data.name])
    model["code"] = _fingerprint(study, data.model)
    # The γ and β_t grids are in the keys of the methods that use them. The λ grid places every other grid.
    tuning = config.tuning.model_dump(exclude={"gamma", "beta_t"}) | {"lambdas": in_order(config.tuning.lambdas)}
    measures = sorted(_entry_key(study, measure) for measure in config.metrics)
    return digest([code_key(), config.seed, data.name, model, tuning, study.sizes(data)[:2], measures])


def _entry_key(study: Study, entry: Section) -> str:
    parts = [_entry_key(study, part) for part in getattr(entry, "parts", ())]
    return digest([entry.model_dump(mode="json"), _fingerprint(study, entry), parts])


def _fingerprint(study: Study, entry: Section) -> str | None:
    return study.code[entry.code].fingerprint if isinstance(entry, UserCode) else None


# Whether a stored fit is still what a new one would be.


class Reuse:
    """Decides whether a stored fit is still valid.

    Its key has settled the config and the source, so this checks whatever else a user's code loaded as it ran.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._now = {(code, name): mark for code, loaded in study.code.items() for name, mark in loaded.marks.items()}
        self._changed: set[str] = set()

    def allows(self, record: Record, task: Task, method: Method) -> bool:
        """Whether a stored fit may be used.

        It may not if it raised, since the cause may have been the machine's; nor if it took longer than it now may.
        """
        if record["row"]["status"] == "error" or (method.runs and record["seconds"] > (task.time_limit or 1e300)):
            return False
        changed = set()
        for entry, marks in zip(task.outside_code(method), record.get("loaded", []), strict=True):
            for name, mark in marks.items():
                if (entry.code, name) not in self._now:
                    self._now[entry.code, name] = mark_now(name, task.folder, self._study.code[entry.code].search)
                if mark == UNSURE or mark != self._now[entry.code, name]:
                    changed.add(name.partition(":")[2])
        self._changed |= changed
        return not changed

    def describe(self) -> str:
        """Say in one line what was checked."""
        found = {name for (_, name), mark in self._now.items() if mark != "absent" and not mark.startswith("own ")}
        files = {name.partition(":")[2] for name in found if name.startswith("file:")}
        packages = sum(name.startswith(("python:", "R:")) for name in found)
        changed = f"; changed: {listing(sorted(self._changed), 4)}" if self._changed else ""
        return (
            f"checked {counted(len(files), 'file')} ({listing(sorted(files), 4)}) and {counted(packages, 'package')} "
            f"of your code{changed}; list any other input under `depends`"
        )


# From a manifest back to a study that can be computed.


def restore_study(manifest: Manifest, allow_code: bool, data: Sequence[str] = (), methods: Sequence[str] = ()) -> Study:
    """The study that was run, or part of it, with its data files read again and checked to be unchanged."""
    study = Study.select(manifest.config, manifest.home, data or list(manifest.data), methods or list(manifest.methods))
    if study.outside_code and not allow_code:
        names = listing(entry.runs for _, entry in study.outside_code)
        raise InputError(f"recomputing this run would import and run {names}; pass --allow-code if you trust it")
    # If the results have moved without their config, its files may be where the command is run.
    paths = {source.model.path for source in study.data if source.model.path}
    homes = (home for home in (manifest.home, Path.cwd(), Path.cwd() / "configs") if home.is_dir())
    study = replace(study, folder=next((h for h in homes if all(beside(h, p).exists() for p in paths)), manifest.home))
    try:
        study.read_files()
        study.load_code()
    except KeyProblem as problem:
        raise InputError(str(problem)) from None
    for source in study.data:
        facts = manifest.files.get(source.name)
        if source.name in study.tables and (facts is None or design_key(study.tables[source.name]) != facts.key):
            path = beside(study.folder, str(source.model.path))
            raise InputError(f"{path}: these are not the data that the run read")
    return study

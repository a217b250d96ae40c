"""A study: a config, narrowed to the data and methods that were asked for, with its files read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any
from uuid import uuid4

from bayesnc.methods.base import Method
from bayesnc.study.config import DESIGN_COLUMNS, Config, DataSet
from bayesnc.study.designs.base import Facts, Shape, Sizes
from bayesnc.study.external.estimator import Estimator
from bayesnc.study.published import PublishedCell
from bayesnc.study.usercode.entry import MOST_PROCESSES, Loaded, UserCode, close_sessions
from bayesnc.study.usercode.marks import forget_packages
from bayesnc.support.errors import FitError, InputError, suggestion
from bayesnc.support.fields import KeyProblem, Place, Section, inside
from bayesnc.support.files import beside
from bayesnc.support.machine import each
from bayesnc.tables.design import Design

#: An interpreter with numpy and numba loaded.
_PROCESS_BYTES = 250e6
#: One for a user's code, with scikit-learn.
_USER_PROCESS_BYTES = 130e6


@dataclass(frozen=True)
class Study:
    """What is to be computed."""

    config: Config
    data: list[DataSet]
    methods: list[Method]
    folder: Path = Path()  #: the config's. Its files and modules are looked for there
    tables: dict[str, Design] = field(default_factory=dict)  #: of the data sets that read a file
    code: dict[str, Loaded] = field(default_factory=dict)  #: of each piece of outside code
    published: list[PublishedCell] = field(default_factory=list)
    #: A worker that outlives a run loads outside code again when it meets a new token.
    token: str = field(default_factory=lambda: uuid4().hex, compare=False)

    @classmethod
    def select(cls, config: Config, folder: Path, data: Sequence[str] = (), methods: Sequence[str] = ()) -> "Study":
        """Keep the named data sets (or whole sweeps) and methods, in the config's order. No names keeps all."""
        sets = config.data_sets()
        everything = config.methods()
        names = _resolve("data model", data, [name for entry in sets for name in (entry.key, entry.name)])
        ids = _resolve("method", methods, [method.id for method in everything])
        sets = [entry for entry in sets if not names or entry.name in names or entry.key in names]
        return cls(config, sets, [method for method in everything if not ids or method.id in ids], folder)

    def ordered(self, data: Sequence[str], methods: Sequence[str]) -> "Study":
        """Keep the named data sets (or whole sweeps) and methods, in the order of the names. No names keeps all."""
        known = [name for entry in self.data for name in (entry.key, entry.name)]
        names = [name for wanted in data for name in _resolve("data model", [wanted], known)]
        sets = {entry.name: entry for name in names for entry in self.data if name in (entry.key, entry.name)}
        by_id = {method.id: method for method in self.methods}
        kept = {found: by_id[found] for wanted in methods for found in _resolve("method", [wanted], list(by_id))}
        return replace(self, data=list(sets.values()) or self.data, methods=list(kept.values()) or self.methods)

    def methods_for(self, data: DataSet) -> list[Method]:
        """The methods that apply to a data set."""
        return [method for method in self.methods if data.model.has_truth or not method.needs_truth]

    @property
    def inputs(self) -> list[Path]:
        """The files that the config names."""

        def named(part: Any, key: str) -> Iterator[str]:
            if isinstance(part, dict | list):
                for inner, item in part.items() if isinstance(part, dict) else zip(repeat(key), part):
                    yield from named(item, inner)
            elif isinstance(part, str) and key in ("file", "depends"):
                yield part

        return [beside(self.folder, name) for name in named(self.config.model_dump(mode="json"), "")]

    @property
    def outside_code(self) -> list[tuple[Place, UserCode]]:
        """The entries that run code from outside this package, each with its place in the config."""
        config = self.config
        keys = {data.key for data in self.data}
        used = [part for method in self.methods for part in (method, *method.parts)]
        places = list[tuple[Place, Section]]((("data", k), config.data[k].first) for k in config.data if k in keys)
        places += [(("baselines", k), baseline) for k, baseline in enumerate(config.baselines) if baseline in used]
        places += [(("metrics", k), measure) for k, measure in enumerate(config.metrics)]
        return [(place, entry) for place, entry in places if isinstance(entry, UserCode)]

    @property
    def fits(self) -> int:
        """How many tuned fits the whole study has."""
        blind = sum(not method.needs_truth for method in self.methods)
        each_replicate = sum(len(self.methods) if entry.model.has_truth else blind for entry in self.data)
        return self.config.replicates * each_replicate

    def read_files(self) -> None:
        """Read each data model's file once, and check its sweep against it. A fault is a `KeyProblem`."""
        tables: dict[tuple[str, str], Design | None] = {}
        for data in self.data:
            with inside("data", data.key):
                try:
                    if (key := (data.key, data.model.reading)) not in tables:
                        tables[key] = data.model.read(self.folder)
                    data.model.check(table := tables[key], self.sizes(data))
                except InputError as error:
                    raise KeyProblem((), str(error)) from None
            if table is not None:
                self.tables[data.name] = table

    def load_code(self) -> None:
        """Load the outside code, which runs it, and check it. A fault is a `KeyProblem`."""
        close_sessions()
        forget_packages()
        distinct = {entry.code: (place, entry) for place, entry in reversed(self.outside_code)}

        def load(found: tuple[Place, UserCode]) -> Loaded:
            place, entry = found
            with inside(*place), closing(entry.new_session(self.folder)) as session:
                try:
                    return session.loaded()
                except FitError as error:
                    key = next(key for key in ("file", "estimator", "function") if hasattr(entry, key))
                    raise KeyProblem((key,), str(error)) from None

        self.code.update(zip(distinct, each(load, distinct.values(), min(os.cpu_count() or 1, 4)), strict=True))
        for place, entry in self.outside_code:
            with inside(*place):
                if isinstance(entry, Estimator):
                    for data in self.data:
                        entry.check_kind(self.code[entry.code], data.model.has_classes)
                entry.check_code(self.code[entry.code])

    def sizes(self, data: DataSet) -> Sizes:
        """Return the sizes of what is drawn beside a data set's training rows."""
        return data.model.sizes(self._sizes)

    @cached_property
    def _sizes(self) -> Sizes:
        return self.config.sizes

    def design(self, data: DataSet) -> Facts:
        """A data set's row of designs.csv. What the data model does not have is None."""
        table = self.tables.get(data.name)
        facts: Facts = dict.fromkeys(DESIGN_COLUMNS) | {"data": data.name}
        facts |= {key: getattr(data.model, key, None) for key in ("n", "p")}
        if table is not None or data.model.path is None:
            shape = self.shape(data)
            facts |= {"n": shape.train, "p": shape.p, "validation_size": shape.validation, "test_size": shape.test}
        facts |= {"family": data.model.family} if data.model.has_classes else {}
        facts |= data.model.facts(table)
        return facts | {key: value for key, value in data.point.items() if facts.get(key) is None}

    def shape(self, data: DataSet) -> Shape:
        """The sizes of a data set's replicates."""
        needs_rows = any(baseline.needs_rows or baseline.own_scaling(None) for baseline in self.config.baselines)
        return data.model.shape(self.tables.get(data.name), self.sizes(data), needs_rows)

    def worker_bytes(self, data: DataSet) -> float:
        """Roughly the most that a worker holds for one replicate: the data, and each fold's solver."""
        shape = self.shape(data)
        n, p = shape.train, shape.p or 1
        solver = 8.0 * (min(p, 2 * n + 1024) ** 2 + 3 * min(n, p) ** 2 + 40 * p)
        processes = _PROCESS_BYTES + _USER_PROCESS_BYTES * min(len(self.code), MOST_PROCESSES)
        own = max((method.extra_bytes(p) for method in self.config.baselines), default=0.0)
        return processes + own + 8.0 * 4 * n * p + (1 + self._sizes.folds) * solver + shape.extra_bytes


def _resolve(what: str, wanted: Sequence[str], known: list[str]) -> set[str]:
    found = set()
    for name in wanted:
        matches = [name] if name in known else [other for other in known if other.lower() == name.lower()]
        if not matches:
            raise InputError(f"the study has no {what} {name!r}; {suggestion(name, known)}")
        found.update(matches)
    return found

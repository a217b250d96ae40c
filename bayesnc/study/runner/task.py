"""The unit of work: some methods on one replicate. A task carries its data, so workers need share no disk for it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from bayesnc.methods.base import Method
from bayesnc.methods.rules import Tuning
from bayesnc.study.config import DataSet
from bayesnc.study.designs.base import Sizes
from bayesnc.study.measures import Measure
from bayesnc.study.plan import Study
from bayesnc.study.usercode.entry import MOST_PROCESSES, Loaded, UserCode
from bayesnc.tables.design import Design

#: One fit: its "row" of replicates.csv, its "seconds" and its part of the "shared_seconds", and maybe an "example".
#: If outside code took part, "loaded" has the marks of what each piece of it had loaded.
Record = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """Some methods to run on one replicate of one data set."""

    data: DataSet
    number: int
    methods: list[Method]
    seed: int
    tuning: Tuning
    sizes: Sizes
    measures: list[Measure]
    table: Design | None
    folder: Path
    code: dict[str, Loaded]  #: what outside code must be, wherever the task runs
    token: str  #: the study's
    time_limit: float | None

    @classmethod
    def of(cls, study: Study, data: DataSet, number: int, methods: list[Method] | None = None) -> Self:
        """Make the task of one replicate: by default, with every method that applies."""
        config = study.config
        methods = study.methods_for(data) if methods is None else methods
        return cls(
            data=data,
            number=number,
            methods=methods,
            seed=config.seed,
            tuning=config.tuning,
            sizes=study.sizes(data),
            measures=config.metrics,
            table=study.tables.get(data.name),
            folder=study.folder,
            code=study.code,
            token=study.token,
            time_limit=config.time_limit,
        )

    def outside_code(self, *methods: Method) -> list[UserCode]:
        """The entries that run some, in a fit of those methods."""
        with_parts = [part for method in methods for part in (method, *method.parts)]
        entries = [entry for entry in (self.data.model, *with_parts, *self.measures) if isinstance(entry, UserCode)]
        return sorted(entries, key=lambda entry: entry.described)  # the config's order is no part of a fit's identity

    def join(self) -> None:
        """Load the outside code in this worker. Results are stored under the fingerprints that the run began with."""
        for entry in self.outside_code(*self.methods):
            entry.join(self.token, self.folder, self.code[entry.code])

    def by_draw(self) -> list[Self]:
        """Divide the methods by whether they need a validation set, which is taken from no others' training rows."""
        tasks: dict[int, Self] = {}
        for method in self.methods:
            rules = [self.tuning, *(self.tuning.changed_by(part.own_tuning) for part in (method, *method.parts))]
            size = self.sizes.validation if any(rule.size for rule in rules) else 0
            tasks.setdefault(size, replace(self, methods=[], sizes=self.sizes._replace(validation=size)))
            tasks[size].methods.append(method)
        return list(tasks.values())

    def in_batches(self) -> list[Self]:
        """Divide the work into tasks that each need no more users' processes than a worker keeps."""
        outside = [method for method in self.methods if method.runs]
        size = max(MOST_PROCESSES - len(self.outside_code()), 1)
        later = [outside[first : first + size] for first in range(size, len(outside), size)]
        own = [method for method in self.methods if method not in outside[size:]]
        return [replace(self, methods=methods) for methods in (own, *later)]

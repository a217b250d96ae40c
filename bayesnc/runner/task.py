"""The unit of work: some methods on one replicate. A task carries its data, so workers need share no disk for it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bayesnc.designs.base import Sizes
from bayesnc.methods.base import Method
from bayesnc.methods.tuning import Tuning
from bayesnc.metrics.base import Measure
from bayesnc.study.config import DataSet
from bayesnc.study.plan import Study
from bayesnc.support.config.fields import Entry

if TYPE_CHECKING:
    from bayesnc.data.design import Design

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
    table: "Design | None"
    folder: Path
    code: dict[str, str]  #: the fingerprints that outside code must have, wherever the task runs
    token: str  #: the study's
    time_limit: float | None

    @classmethod
    def of(cls, study: Study, data: DataSet, number: int, methods: list[Method] | None = None) -> Self:
        """By default, every method that applies."""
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

    def outside_code(self, *methods: Method) -> list[Entry]:
        """The entries that run some, in a fit of those methods."""
        entries: list[Entry] = [self.data.model, *methods, *self.measures]
        return [entry for entry in entries if entry.runs]

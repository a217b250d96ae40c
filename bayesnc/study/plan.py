"""A study: a config, narrowed to the data and methods that were asked for, with its files read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bayesnc.study.config.data_models import Simulated
from bayesnc.study.config.methods import External, Method
from bayesnc.study.config.resources import fitting_bytes, simulation_bytes
from bayesnc.study.config.schema import Config, DataSet
from bayesnc.study.published import PublishedCell
from bayesnc.support.errors import InputError, suggestion

if TYPE_CHECKING:
    from bayesnc.data.design import Design


@dataclass(frozen=True)
class Study:
    """What is to be computed."""

    config: Config
    data: list[DataSet]
    methods: list[Method]
    designs: dict[str, "Design"] = field(default_factory=dict)  #: of the data sets that are files
    published: list[PublishedCell] = field(default_factory=list)

    @classmethod
    def select(cls, config: Config, data: Sequence[str] = (), methods: Sequence[str] = ()) -> "Study":
        """Keep the named data sets (or whole sweeps) and methods, in the config's order. No names keeps all."""
        sets, everything = config.data_sets(), config.methods()
        names = _resolve("data model", data, [name for one in sets for name in (one.family, one.name)])
        ids = _resolve("method", methods, [method.id for method in everything])
        return cls(
            config,
            [one for one in sets if not names or one.name in names or one.family in names],
            [method for method in everything if not ids or method.id in ids],
        )

    def methods_for(self, data: DataSet) -> list[Method]:
        """The methods that apply to a data set."""
        return [method for method in self.methods if isinstance(data.model, Simulated) or not method.needs_truth]

    @property
    def externals(self) -> list[External]:
        """The methods that run code from outside this package."""
        return [method for method in self.methods if isinstance(method, External)]

    @property
    def fits(self) -> int:
        """How many tuned fits the whole study has."""
        return self.config.replicates * sum(len(self.methods_for(data)) for data in self.data)

    def worker_bytes(self, data: DataSet) -> float:
        """Roughly the memory that one replicate of a data set needs."""
        if isinstance(data.model, Simulated):
            return simulation_bytes(self.config, data.model)
        rows, columns = self.designs[data.name].X.shape
        return fitting_bytes(self.config, rows, columns)


def _resolve(what: str, wanted: Sequence[str], known: list[str]) -> set[str]:
    found = set()
    for name in wanted:
        matches = [name] if name in known else [other for other in known if other.lower() == name.lower()]
        if not matches:
            raise InputError(f"the study has no {what} {name!r}; {suggestion(name, known)}")
        found.update(matches)
    return found

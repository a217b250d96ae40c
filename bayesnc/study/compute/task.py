"""The unit of work: some methods on one replicate. A task carries all that it needs, so workers share no disk."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesnc.study.compute.metrics import score
from bayesnc.study.config.methods import External, Method
from bayesnc.study.config.schema import Config, DataSet
from bayesnc.support.threads import one_thread

if TYPE_CHECKING:
    from bayesnc.data.design import Design
    from bayesnc.study.compute.replicate import Replicate

#: One fit: its "row" of replicates.csv, its "seconds" and its part of the "shared_seconds", and maybe an "example".
Record = dict[str, Any]

_warmed: set[str] = set()


@dataclass(frozen=True)
class Task:
    """Some methods to run on one replicate of one data set."""

    config: Config
    data: DataSet
    number: int
    methods: list[Method]
    design: "Design | None" = None

    def replicate(self) -> "Replicate":
        """The replicate's data."""
        from bayesnc.study.compute.replicate import Replicate

        return Replicate(self.config, self.data, self.number, self.design)


def perform(task: Task) -> dict[str, Record]:
    """Fit and score each method, by its id. One that raises is recorded as an error, and the others go on."""
    _warm_up(task.methods)
    with one_thread(external=any(isinstance(method, External) for method in task.methods)):
        replicate = task.replicate()
        return {method.id: _attempt(method, replicate) for method in task.methods}


def _attempt(method: Method, replicate: "Replicate") -> Record:
    began = prepared = time.perf_counter()
    try:
        method.prepare(replicate)
        prepared = time.perf_counter()
        outcome = method.fit(replicate)
        fitted = time.perf_counter()
        row = {**score(outcome, replicate.source), "status": outcome.status, **outcome.record}
    except (Exception, SystemExit) as error:
        message = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return {"row": {"status": "error", "message": message}, "seconds": 0.0, "shared_seconds": 0.0}
    shared = prepared - began + time.perf_counter() - fitted
    return {"row": row, "seconds": fitted - prepared, "shared_seconds": shared, "example": outcome.example}


def _warm_up(methods: list[Method]) -> None:
    """Compile or load each method's code on a toy problem, so that no fit's time includes that."""
    cold = [method for method in methods if method.id not in _warmed and not isinstance(method, External)]
    if cold:
        toy = {"n": 8, "p": 2, "snr": 3, "coefficients": {"kind": "ones", "s": 1}}
        config = Config.model_validate({"name": "toy", "data": {"toy": toy}, "baselines": ["lasso"]})
        replicate = Task(config, config.data_sets()[0], 1, cold).replicate()
        for method in cold:
            # A real fault comes again in the real fit, where it is recorded.
            with suppress(Exception):
                method.fit(replicate)
            _warmed.add(method.id)

"""Perform a task, in whichever process it has been sent to."""

import pkgutil
from functools import cache
from importlib import import_module

from bayesnc import solver
from bayesnc.methods.base import Method
from bayesnc.study.columns import BETWEEN_WARNINGS
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Record, Task
from bayesnc.support.clock import timed
from bayesnc.support.errors import FitError, RunError
from bayesnc.support.threads import one_thread

#: The most warnings that are kept of one fit.
_MOST_WARNINGS = 10


def perform(task: Task) -> dict[str, Record]:
    """Fit and score each method, by its id. One that raises is recorded as an error, and the others go on."""
    task.join()
    _import_solver()
    records = {}
    with one_thread():
        for replicate in map(Replicate, task.by_draw()):
            for method in replicate.task.methods:
                records[method.id] = attempt(method, replicate)
    return records


def message_of(error: BaseException) -> str:
    """Return what is recorded of a fit that raised."""
    message = str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}"
    return " ".join(message.split())[:300]


def attempt(method: Method, replicate: Replicate) -> Record:
    """Fit and score one method, and return its record."""
    try:
        with timed() as shared:
            fit = replicate.fit(method)  # on a clock of its own, so this one has the drawing and the scoring
            row = {**replicate.score(fit), "status": fit.status, **fit.record}
    except RunError:
        raise
    except Exception as error:
        return {"row": {"status": "error", "message": message_of(error)}, "seconds": None, "shared_seconds": 0.0}
    if texts := sorted({" ".join(text.replace("|", "/").split())[:300] for text in fit.warnings} - {""}):
        row["message"] = BETWEEN_WARNINGS.join(texts[:_MOST_WARNINGS])
    record = {"row": row, "seconds": fit.seconds, "shared_seconds": shared.own, "example": fit.example}
    if entries := replicate.task.outside_code(method):
        record["loaded"] = [dict(entry.session(replicate.task.folder).marks) for entry in entries]
    return record


@cache
def _import_solver() -> None:
    """Import all of the solver first, so that no fit's time includes an import."""
    for module in pkgutil.walk_packages(solver.__path__, "bayesnc.solver."):
        import_module(module.name)

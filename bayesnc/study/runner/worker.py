"""Perform a task, in whichever process it has been sent to."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bayesnc.methods.base import Method
from bayesnc.study.columns import BETWEEN_WARNINGS
from bayesnc.study.config import Config
from bayesnc.study.plan import Study
from bayesnc.study.runner.task import Record, Task
from bayesnc.support.clock import timed
from bayesnc.support.errors import FitError, RunError
from bayesnc.support.threads import one_thread

if TYPE_CHECKING:
    from bayesnc.study.runner.replicate import Replicate

_warmed: set[tuple[str, str]] = set()
#: The most warnings that are kept of one fit.
_MOST_WARNINGS = 10


def perform(task: Task) -> dict[str, Record]:
    """Fit and score each method, by its id. One that raises is recorded as an error, and the others go on."""
    from bayesnc.study.runner.replicate import Replicate

    task.join()
    _warm_up(task.methods)
    with one_thread():
        replicate = Replicate(task)
        return {method.id: attempt(method, replicate) for method in task.methods}


def message_of(error: BaseException) -> str:
    """What is recorded of a fit that raised."""
    message = str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}"
    return " ".join(message.split())[:300]


def attempt(method: Method, replicate: "Replicate") -> Record:
    """One fit's record."""
    try:
        with timed() as shared:
            outcome = replicate.fit(method)  # on a clock of its own, so this one has the drawing and the scoring
            row = {**replicate.score(outcome), "status": outcome.status, **outcome.record}
    except RunError:
        raise
    except Exception as error:
        return {"row": {"status": "error", "message": message_of(error)}, "seconds": None, "shared_seconds": 0.0}
    if texts := sorted({" ".join(text.replace("|", "/").split())[:300] for text in outcome.warnings} - {""}):
        row["message"] = BETWEEN_WARNINGS.join(texts[:_MOST_WARNINGS])
    record = {"row": row, "seconds": outcome.seconds, "shared_seconds": shared.own, "example": outcome.example}
    if entries := replicate.task.outside_code(method):
        record["loaded"] = [dict(entry.session(replicate.task.folder).marks) for entry in entries]
    return record


def _warm_up(methods: list[Method]) -> None:
    """Run each method on a toy problem first, so that no fit's time includes its imports."""
    from bayesnc.study.runner.replicate import Replicate

    if cold := [method for method in methods if (method.kind, method.id) not in _warmed and not method.runs]:
        toy = {"n": 8, "p": 2, "snr": 3, "coefficients": {"kind": "ones", "s": 1}}
        study = Study.select(Config.model_validate({"name": "t", "data": {"t": toy}, "baselines": ["lasso"]}), Path())
        replicate = Replicate(Task.of(study, study.data[0], 1))
        for method in cold:
            # A real fault comes again in the real fit, where it is recorded.
            with suppress(Exception):
                replicate.fit(method)
            _warmed.add((method.kind, method.id))

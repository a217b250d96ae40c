"""Perform a task, in whichever process it has been sent to."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bayesnc.methods.base import Method
from bayesnc.runner.task import Record, Task
from bayesnc.study.columns import BETWEEN_WARNINGS
from bayesnc.study.config import Config
from bayesnc.study.plan import Study
from bayesnc.support.clock import timed
from bayesnc.support.config.fields import Entry, KeyProblem
from bayesnc.support.errors import FitError, RunError
from bayesnc.support.threads import one_thread

if TYPE_CHECKING:
    from bayesnc.runner.replicate import Replicate

_warmed: set[tuple[str, str]] = set()
#: The pieces of outside code that this process has loaded and checked, each with its study's token.
_checked: set[tuple[str, str | None]] = set()
#: The most warnings that are kept of one fit.
_MOST_WARNINGS = 10


def perform(task: Task) -> dict[str, Record]:
    """Fit and score each method, by its id. One that raises is recorded as an error, and the others go on."""
    from bayesnc.runner.replicate import Replicate

    _check_code(task)
    _warm_up(task.methods)
    with one_thread(external=bool(task.outside_code(*task.methods))):
        replicate = Replicate(task)
        return {method.id: _attempt(method, replicate) for method in task.methods}


def message_of(error: BaseException) -> str:
    """What is recorded of a fit that raised."""
    message = str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}"
    return " ".join(message.split())[:300]


def _check_code(task: Task) -> None:
    """Results are stored under the fingerprints that the run began with, so the code here must have the same."""
    for entry in task.outside_code(*task.methods):
        if (task.token, entry.runs) not in _checked:
            try:
                fingerprint = entry.fingerprint(task.folder)
            except KeyProblem as problem:
                raise RunError(f"on a worker: {problem}") from None
            if fingerprint != task.code.get(str(entry.runs)):
                raise RunError(f"a worker has another version of {entry.runs}, or of code that it imports")
            _checked.add((task.token, entry.runs))


def _attempt(method: Method, replicate: "Replicate") -> Record:
    try:
        with timed() as shared:
            outcome = replicate.fit(method)  # on a clock of its own, so this one has the drawing and the scoring
            row = {**replicate.score(outcome), "status": outcome.status, **outcome.record}
    except (Exception, SystemExit) as error:
        return {"row": {"status": "error", "message": message_of(error)}, "seconds": None, "shared_seconds": 0.0}
    if texts := sorted({" ".join(text.replace("|", "/").split())[:300] for text in outcome.warnings} - {""}):
        row["message"] = BETWEEN_WARNINGS.join(texts[:_MOST_WARNINGS])
    record = {"row": row, "seconds": outcome.seconds, "shared_seconds": shared.own, "example": outcome.example}
    if entries := replicate.task.outside_code(method):
        record["loaded"] = [entry.loaded(replicate.task.folder) for entry in _in_order(entries)]
    return record


def is_reusable(record: Record, task: Task, method: Method) -> bool:
    """Not if its code has changed, or if it raised, since the cause may have been the machine's."""
    pairs = zip(_in_order(task.outside_code(method)), record.get("loaded", []), strict=False)
    return record["row"]["status"] != "error" and all(entry.is_unchanged(marks, task.folder) for entry, marks in pairs)


def _in_order(entries: list[Entry]) -> list[Entry]:
    """The order of a config's measures is no part of a fit's identity."""
    return sorted(entries, key=lambda entry: str(entry.runs))


def _warm_up(methods: list[Method]) -> None:
    """Run each method on a toy problem first, so that no fit's time includes its imports."""
    from bayesnc.runner.replicate import Replicate

    if cold := [method for method in methods if (method.kind, method.id) not in _warmed and not method.runs]:
        toy = {"n": 8, "p": 2, "snr": 3, "coefficients": {"kind": "ones", "s": 1}}
        study = Study.select(Config.model_validate({"name": "t", "data": {"t": toy}, "baselines": ["lasso"]}), Path())
        replicate = Replicate(Task.of(study, study.data[0], 1))
        for method in cold:
            # A real fault comes again in the real fit, where it is recorded.
            with suppress(Exception):
                replicate.fit(method)
            _warmed.add((method.kind, method.id))

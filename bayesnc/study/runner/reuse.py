"""Whether a stored fit is still what a new one would be."""

from bayesnc.methods.base import Method
from bayesnc.study.plan import Study
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.usercode.marks import UNSURE, mark_now
from bayesnc.support.errors import counted, listing


class Reuse:
    """Its key has settled the config and the source. This checks whatever else a user's code loaded as it ran."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._now = {(code, name): mark for code, loaded in study.code.items() for name, mark in loaded.marks.items()}
        self._changed: set[str] = set()

    def allows(self, record: Record, task: Task, method: Method) -> bool:
        """Not if it raised, since the cause may have been the machine's; nor if it took longer than it now may."""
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
        """In one line, what was checked."""
        found = {name for (_, name), mark in self._now.items() if mark != "absent" and not mark.startswith("own ")}
        files = {name.partition(":")[2] for name in found if name.startswith(("file:", "here:"))}
        packages = sum(name.startswith(("python:", "R:")) for name in found)
        changed = f"; changed: {listing(sorted(self._changed), 4)}" if self._changed else ""
        return (
            f"checked {counted(len(files), 'file')} ({listing(sorted(files), 4)}) and {counted(packages, 'package')} "
            f"of your code{changed}; list any other input under `depends`"
        )

"""An entry of a config that names a user's code, and the sessions in which that code runs."""

import atexit
import glob
import math
import threading
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from bayesnc.study.usercode.marks import UNSURE, Marks, file_name, forget_packages, mark_now
from bayesnc.study.usercode.process import Process, Stopped
from bayesnc.support import clock
from bayesnc.support.errors import FitError, RunError
from bayesnc.support.fields import FilePath, KeyProblem, Section, Several
from bayesnc.support.files import beside
from bayesnc.support.package import digest

#: A worker keeps at most this many processes. To start another, it closes the one that has been idle longest.
MOST_PROCESSES = 8
_CODE_SUFFIXES = (".py", ".so", ".pyd", ".r", ".rprofile", ".renviron")


class Called(NamedTuple):
    """What a call of a user's code gave."""

    value: Any
    warnings: list[str]
    seconds: float
    converged: bool = True  #: False after a ConvergenceWarning


class Loaded(NamedTuple):
    """What a fresh process shows of a piece of code. A run begins with this, and sends it with every task."""

    fingerprint: str  #: of the source files, the versions of the packages, and `depends`. It is the same anywhere
    marks: Marks
    search: list[str]  #: where it looks for packages
    facts: dict[str, Any]  #: whatever else its language has to say


class Session(ABC):
    """One entry's code, in a process that starts when it is needed, and again after it has been killed."""

    language: str

    def __init__(self, entry: "UserCode", folder: Path, known: Loaded | None = None, run: str = "") -> None:
        self.entry, self.folder, self.known, self.run = entry, folder.absolute(), known, run
        self.marks: Marks = {}  #: of all that its processes have loaded
        self.last_used = 0.0
        self.holder: object = None  #: for a caller that leaves something in the process, to know if it is still there
        self._process: Process | None = None

    @abstractmethod
    def _launch(self) -> Process:
        """Start the process."""

    @abstractmethod
    def _load(self, process: Process) -> dict[str, Any]:
        """Have the process load the code. The facts that are returned have "search" among them."""

    @abstractmethod
    def _call(self, process: Process, request: dict[str, Any], limit: float) -> Called:
        """Write a request, ask, and read the answer. An error in the user's code is a `FitError`."""

    @property
    def facts(self) -> dict[str, Any]:
        """What its process said as it loaded the code."""
        self.start()
        return self._facts

    def start(self) -> Process:
        """The process, once it has loaded the code."""
        self.last_used = time.monotonic()
        if self._process is None or not self._process.is_alive:
            self.close()
            if self.run in _ended:
                raise RunError("the run has ended")
            idle = sorted((other for other in _own().values() if other._process), key=lambda other: -other.last_used)
            for other in idle[MOST_PROCESSES - 1 :]:
                other.close()
            began = time.time_ns()
            self._process = process = self._launch()
            try:
                self._facts = self._load(process)
                self._note(process, began)
            except BaseException:
                self.close()
                raise
        return self._process

    def loaded(self) -> Loaded:
        """Find what the code loads as it starts. The session must have answered no call yet."""
        try:
            self.start()
        except Stopped as error:
            raise FitError(f"{self.entry.runs}: {self.language} {error}") from None
        of_files = {name: mark for name, mark in self.marks.items() if name.startswith("file:")}
        files = [mark for name, mark in of_files.items() if name.lower().endswith(_CODE_SUFFIXES)]
        versions = {name: mark.split()[0] for name, mark in self.marks.items() if name.startswith(("python:", "R:"))}
        installed = {name: version for name, version in versions.items() if version[0].isdigit()}
        named = self.entry.named_files(self.folder)
        fingerprint = digest([sorted(files), installed, sorted(named.values()), self._facts.get("digest")])
        return Loaded(fingerprint, self.marks | named, self._facts["search"], self._facts)

    def call(self, time_limit: float | None = None, **request: Any) -> Called:
        """The limit is on all that the running clock shows. The call itself is on no clock: its caller charges it."""
        left = (time_limit or math.inf) - clock.elapsed()
        try:
            with clock.aside():
                process = self.start()
                began = time.time_ns()
                try:
                    return self._call(process, request, left)
                finally:
                    if process.is_alive:
                        self._note(process, began)
        except TimeoutError:
            raise FitError(f"{self.entry.described} was stopped at the time_limit of {time_limit:g} s") from None
        except Stopped as error:
            raise FitError(f"{self.entry.runs}: {self.language} {error}") from None

    def close(self) -> None:
        """Kill the process, with all that it has started."""
        process, self._process, self.holder = self._process, None, None
        if process:
            process.close()

    def _note(self, process: Process, began: int) -> None:
        """Mark what the process has loaded since then. A file that it only looked at, and then changed, is no input."""
        for kind, what in process.notes():
            name = file_name(Path(what), self.folder) if kind in ("read", "looked") else f"{kind}:{what}"
            mark = mark_now(name, self.folder, self._facts["search"], began)
            if kind != "looked" or mark not in (UNSURE, "absent") or name in self.marks:
                self.marks[name] = mark if self.marks.get(name, mark) == mark else UNSURE


class UserCode(Section):
    """A data model, method or measure that runs a user's code."""

    #: Files that the code depends on in ways that cannot be seen, as paths or patterns from the config's folder.
    depends: Several[FilePath] = Field(default_factory=list)

    @abstractmethod
    def new_session(self, folder: Path, known: Loaded | None = None, run: str = "") -> Session:
        """Make a session of the entry's code, which is looked for in the config's `folder`."""

    def check_code(self, loaded: Loaded) -> None:
        """Refuse code that cannot be called as this entry would call it, with a `KeyProblem`."""

    @property
    def code(self) -> str:
        """Entries that agree in this load the same."""
        return repr((self.runs, self.depends))

    @property
    def described(self) -> str:
        """The entry's name in messages. Entries that agree in this and in `code` share a process."""
        return f"{name} ({self.runs})" if (name := getattr(self, "id", None)) else str(self.runs)

    def session(self, folder: Path) -> Session:
        """Return this thread's session of the entry's code."""
        key = (folder.absolute(), self.code, self.described)
        return _own().get(key) or _own().setdefault(key, self.new_session(folder))

    def join(self, run: str, folder: Path, known: Loaded) -> None:
        """Load the code for a run, unless this thread has. It must be what the run began with."""
        if self.session(folder).run != run:
            self.session(folder).close()
            if not any(other.run == run for other in _own().values()):
                forget_packages()
            _own()[folder.absolute(), self.code, self.described] = session = self.new_session(folder, known, run)
            try:
                is_same = session.loaded().fingerprint == known.fingerprint
            except (FitError, KeyProblem) as error:
                session.run = ""
                raise RunError(f"on a worker: {error}") from None
            if not is_same:
                session.run = ""
                raise RunError(f"a worker has another version of {self.runs}, or of code that it imports")

    def named_files(self, folder: Path) -> Marks:
        """The marks of `depends`. A folder stands for every file in it."""
        files: list[Path] = []
        for place, pattern in enumerate(self.depends):
            written = beside(Path(), pattern)
            matches = glob.glob(str(written), root_dir=folder, recursive=True)  # noqa: PTH207 - it may be absolute
            found = [folder / match for match in ([written] if (folder / written).exists() else matches)]
            if not found:
                raise KeyProblem(("depends", place), f"no file matches {pattern!r}, from the config's folder")
            files += [file for match in found for file in (match, *match.rglob("*")) if "__pycache__" not in file.parts]
        return {(name := file_name(file, folder)): mark_now(name, folder, []) for file in files}


#: Each thread has sessions of its own, since Dask runs tasks on several.
_sessions: dict[int, dict[tuple[Path, str, str], Session]] = {}
_ended: set[str] = set()


def _own() -> dict[tuple[Path, str, str], Session]:
    return _sessions.setdefault(threading.get_ident(), {})


@atexit.register
def close_sessions(run: str | None = None) -> None:
    """Close this thread's sessions. Or close a run's on every thread, and let it start no more."""
    if run:
        _ended.add(run)
    for own in list(_sessions.values()) if run else [_own()]:
        for session in list(own.values()):
            if run in (None, session.run):
                session.close()
    if not run:
        _own().clear()

"""One R script in an R process of its own, as under Rscript. profile.R and session.R are the other half."""

import atexit
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bayesnc.support.arrays import Floats
from bayesnc.support.files import read_text
from bayesnc.support.threads import ONE_THREAD_ENVIRONMENT
from bayesnc.usercode.marks import file_mark
from bayesnc.usercode.python import Called
from bayesnc.usercode.r_values import from_r, r_literal

_HOW_TO_GET_R = {"linux": "on Debian, install r-base-core", "win32": "install R, and add its bin folder to the PATH"}
#: It waits in the background for its input to close, as it does however this process ends. Then it clears up after R.
_WATCHDOG = 'exec 3<&0; (read line <&3; kill -s KILL -- "-$1"; rm -rf "$2") >/dev/null 2>&1 &'

_sessions: dict[tuple[Path, str], "Session"] = {}


class RError(Exception):
    """R raised an error, or died. The message is R's."""


def session(script: Path, owner: str = "") -> "Session":
    """This process's R for that script and that method."""
    return _sessions.setdefault((script, owner), Session(script))


@atexit.register
def close_sessions() -> None:
    """Stop every R that this process has started."""
    for one in _sessions.values():
        one.close()


class Session:
    """R starts at the first request, and again after it has crashed or been closed."""

    def __init__(self, script: Path) -> None:
        self._script = script
        self._process: subprocess.Popen[str] | None = None
        self._cleanup = ExitStack()
        self._lock = threading.RLock()
        self._first_warnings: list[str] = []
        #: As of the last request: the files that R has read, with their marks, and its packages, with their versions.
        self.files: dict[Path, str] = {}
        self.packages: dict[str, str] = {}
        #: The version of each package that R could load, once the script had run.
        self.installed: dict[str, str] = {}

    def check(self, name: str) -> None:
        """Start R if need be, and see that the script defines that function."""
        with self._lock:
            self._start()
            self._ask(action="find", name=name)

    def call(self, name: str, X: Floats, y: Floats, params: dict[str, Any], seed: int) -> Called:
        """name(X, y, ...), after set.seed(seed). Warnings from the script's top level count for every call."""
        with self._lock:
            self._start()
            with (self._folder / "data").open("wb") as data:
                data.writelines(np.ascontiguousarray(part, np.float64).data for part in (X.T, y))
            warnings = self._ask(action="fit", name=name, n=float(len(y)), p=X.shape[1], seed=seed, params=params)
            value = from_r("\n".join(self._lines("result")), np.fromfile(self._folder / "numbers"))
            return Called(value, self._first_warnings + warnings, float(self._lines("seconds")[0]))

    def close(self) -> None:
        """Stop R and all its children, and remove its folder."""
        self._process = None
        self._cleanup.close()

    def _start(self) -> None:
        if self._process is not None:
            return
        if shutil.which("Rscript") is None:
            advice = _HOW_TO_GET_R.get(sys.platform, "install R from CRAN")
            raise RError(f"this needs R, and Rscript is not on the PATH; {advice}")
        self._script_mark = str(file_mark(self._script))
        text = read_text(self._script, limit_mb=16)
        try:
            self._launch()
            (self._folder / "script").write_text(text.replace("\r\n", "\n"), encoding="utf-8")
            self._first_warnings = self._ask(action="read_script", file=self._script.name)
            self.installed = _versions(self._lines("installed"))
        except BaseException:
            self.close()
            raise

    def _launch(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="bayesnc-r-"))
        self._cleanup.callback(shutil.rmtree, self._folder, ignore_errors=True)
        environment = {
            "TMPDIR": str(self._folder),
            "BAYESNC_FOLDER": str(self._folder),
            "BAYESNC_PROFILE": os.environ.get("R_PROFILE_USER", ""),
            "R_PROFILE_USER": str(Path(__file__).with_name("profile.R")),
        }
        self._process = process = subprocess.Popen(
            ["Rscript", Path(__file__).with_name("session.R")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            cwd=self._script.parent,
            start_new_session=True,  # Ctrl-C is for this process, which then stops R's whole process group
            env=os.environ | ONE_THREAD_ENVIRONMENT | environment,
        )
        if os.name == "posix":
            command = ["/bin/sh", "-c", _WATCHDOG, "sh", str(process.pid), str(self._folder)]
            self._cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))
        self._cleanup.callback(_kill, process)
        self._printed = queue.SimpleQueue[str]()
        threading.Thread(target=_relay, args=(process.stdout, self._printed), daemon=True).start()

    def _ask(self, **request: Any) -> list[str]:
        """Make one request, and return its warnings."""
        (self._folder / "request").write_text(r_literal(request), encoding="utf-8")
        (self._folder / "warnings").unlink(missing_ok=True)
        try:
            succeeded = self._wait_for_answer()
        except BaseException:  # also Ctrl-C, and the time limit
            self.close()
            raise
        if not succeeded:
            raise RError(" ".join(self._lines("error")))
        self.packages = _versions(self._lines("loaded"))
        opened = [line.split(" ", 1) for line in self._lines("files")]
        read = {Path(path): mark for mark, path in opened if mark != "written" and Path(path).exists()}
        self.files = {self._script: self._script_mark} | read
        return self._lines("warnings")

    def _wait_for_answer(self) -> bool:
        """It waits in short turns, so that it can be interrupted on any thread, and so sees R die."""
        process = self._process
        assert process and process.stdin
        with suppress(BrokenPipeError):
            print("go", file=process.stdin, flush=True)
        printed = deque[str](maxlen=40)
        while True:
            try:
                line = self._printed.get(timeout=0.1)
            except queue.Empty:
                if process.poll() is None:
                    continue
                # A crash is announced between stars, and followed by a long traceback.
                telling = [line for line in printed if "***" in line] or [line for line in printed if line][-2:]
                raise RError(f"R stopped, with status {process.returncode}. {' '.join(telling)}") from None
            if line in (f"{self._folder.name} done", f"{self._folder.name} failed"):
                return line.endswith("done")
            printed.append(line)

    def _lines(self, name: str) -> list[str]:
        path = self._folder / name
        return path.read_text("utf-8", "replace").splitlines() if path.exists() else []


def _versions(lines: list[str]) -> dict[str, str]:
    return dict(map(str.split, lines))


def _relay(output: Iterable[str], printed: "queue.SimpleQueue[str]") -> None:
    for line in output:
        printed.put(line.strip())


def _kill(process: "subprocess.Popen[str]") -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()

"""A real R in a child process, started once for each worker. session.R is its other half."""

import atexit
import json
import os
import shutil
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats


class RError(Exception):
    """R raised an error, or died. The message is R's."""


@cache
def session() -> "Session":
    """This process's R."""
    started = Session()
    atexit.register(started.close)
    return started


class Session:
    """R starts at the first request, and again after a crash. It ends with this process, as its input then closes."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._folder = Path()
        self._lock = threading.Lock()

    def versions(self, file: Path, name: str, packages: Sequence[str]) -> str:
        """Read the file afresh, check that it defines the function, and give the versions of R and some packages."""
        with self._lock:
            self._ask(file=str(file), name=name, n=0, packages=list(packages))
            return (self._folder / "text").read_text(errors="replace")

    def call(self, file: Path, name: str, X: Floats, y: Floats, params: dict[str, Any], seed: int) -> Floats:
        """name(X, y, ...), after set.seed(seed): a vector or a matrix."""
        with self._lock:
            self._start()
            with (self._folder / "data").open("wb") as data:
                data.writelines(np.ascontiguousarray(part, np.float64).data for part in (X.T, y))
            self._ask(file=str(file), name=name, n=float(len(y)), p=X.shape[1], seed=seed, params=params)
            values = np.fromfile(self._folder / "result")
        rank = int(values[0])
        return values[rank + 1 :].reshape(values[1 : rank + 1].astype(int), order="F")

    def close(self) -> None:
        """Stop R, and remove its folder."""
        if self._process is not None:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
            self._process = None
            shutil.rmtree(self._folder, ignore_errors=True)

    def _start(self) -> subprocess.Popen[str]:
        if self._process is None:
            if shutil.which("Rscript") is None:
                raise RError("this needs R, and Rscript is not on the PATH; on Debian, install r-base-core")
            self._folder = Path(tempfile.mkdtemp(prefix="bayesnc-r-"))
            self._process = subprocess.Popen(
                ["Rscript", Path(__file__).with_name("session.R"), self._folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,  # Ctrl-C is for this process, which then stops R
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "TMPDIR": str(self._folder)},
            )
        return self._process

    def _ask(self, **request: Any) -> None:
        process = self._start()
        printed = deque[str](maxlen=40)
        assert process.stdin and process.stdout
        (self._folder / "request").write_text(_literal(request), encoding="utf-8")
        try:
            process.stdin.write("go\n")
            process.stdin.flush()
            for line in process.stdout:
                if line == f"{self._folder} done\n":
                    return
                if line == f"{self._folder} failed\n":
                    raise RError((self._folder / "text").read_text(errors="replace").strip())
                printed.append(line.strip())
        except BrokenPipeError:
            pass
        except KeyboardInterrupt:
            self.close()
            raise
        status = process.wait()
        self.close()
        # A crash is announced between stars, and followed by a long traceback.
        telling = [line for line in printed if "***" in line] or [line for line in printed if line][-2:]
        raise RError(f"R stopped, with status {status}. {' '.join(telling)}")


def _literal(value: Any) -> str:
    """A config's value as R source. Text is escaped, so it stays text."""
    if isinstance(value, dict):
        return f"setNames(list({', '.join(map(_literal, value.values()))}), as.character({_literal(list(value))}))"
    if isinstance(value, list):
        nested = any(isinstance(item, list | dict) for item in value)
        return f"{'list' if nested else 'c'}({', '.join(map(_literal, value))})"
    if isinstance(value, str):
        return '"' + "".join(c if c.isascii() and c.isalnum() else f"\\U{{{ord(c):x}}}" for c in value) + '"'
    return json.dumps(value).upper()

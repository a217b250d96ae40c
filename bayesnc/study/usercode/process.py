"""The supervisor of one process that runs a user's code, in either language.

The two share a private folder. To ask, this side writes the file `request` and a line to the process's input. The
process writes `answer`, and adds a line to `notes` for each thing that it loads. It signals on its output, by lines
that end with the folder's name and a word: `done`, `failed`, and `loading` ... `loaded` around time that does not
count.
"""

import math
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from bayesnc.support.errors import FitError
from bayesnc.support.machine import ONE_THREAD_ENVIRONMENT
from bayesnc.support.watchdog import OWN_GROUP, watched_folder


class Stopped(FitError):
    """The process has crashed, or was killed."""


class Process:
    """A running process. Whatever interrupts a request, be it the time limit or Ctrl-C, kills it."""

    def __init__(self, command: list[str], cwd: Path, environment: dict[str, str], shows_output: bool) -> None:
        self._shows_output = shows_output
        self._lines = queue.SimpleQueue[str]()
        self._noted = 0
        with ExitStack() as stack:
            self.folder, watch = stack.enter_context(watched_folder())
            for name in ("request", "answer", "notes"):
                (self.folder / name).touch()
            own = dict.fromkeys(("BAYESNC_FOLDER", "TMPDIR", "TEMP", "TMP"), str(self.folder))
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            pipes |= {"encoding": "utf-8", "errors": "replace"}
            environment = os.environ | ONE_THREAD_ENVIRONMENT | own | environment
            self._popen = subprocess.Popen(command, cwd=cwd, env=environment, **pipes, **OWN_GROUP)
            stack.callback(self._kill)
            watch(self._popen.pid)
            self.close = stack.pop_all().close
        threading.Thread(target=self._relay, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        """Whether the process has neither crashed nor been closed."""
        return self._popen.poll() is None

    def ask(self, limit: float = math.inf) -> bool:
        """Have the process answer the request in its folder within so many seconds. Return whether it succeeded."""
        try:
            with suppress(OSError, ValueError):  # it has died, which the wait will say
                print("go", file=self._popen.stdin, flush=True)
            return self._wait(limit)
        except BaseException:
            self.close()
            raise

    def notes(self) -> list[tuple[str, str]]:
        """Return what the process has loaded since the last call of this: each a kind, and a name."""
        with (self.folder / "notes").open("rb") as file:
            file.seek(self._noted)
            text = file.read()
        self._noted += len(text)
        return [line.partition(" ")[::2] for line in text.decode(errors="surrogateescape").splitlines()]

    def _wait(self, limit: float) -> bool:
        """Wait for the answer in short turns, so that Ctrl-C gets through on any system."""
        printed = deque[str](maxlen=40)
        deadline = time.monotonic() + limit
        while (left := deadline - time.monotonic()) > 0:
            try:
                text, signalled, word = self._lines.get(timeout=min(left, 0.1)).partition(f"{self.folder.name}: ")
            except queue.Empty:
                if self.is_alive:
                    continue
                # R announces a crash between stars, before a long traceback.
                telling = [line for line in printed if "***" in line or "Fatal" in line] or list(printed)[-2:]
                raise Stopped(f"stopped, with status {self._popen.returncode}. {' '.join(telling)}") from None
            if text.strip():
                printed.append(text.strip())
            if self._shows_output:
                sys.stderr.write(text)
            if word == "loading\n":
                limit, deadline = deadline - time.monotonic(), math.inf
            elif word == "loaded\n":
                deadline = time.monotonic() + limit
            elif signalled:
                return word == "done\n"
        raise TimeoutError

    def _relay(self) -> None:
        assert self._popen.stdout
        with self._popen.stdout as output:
            for line in output:
                self._lines.put(line)

    def _kill(self) -> None:
        """Kill the process and its children, also those that have left its group.

        The watchdog then kills the rest of the group.
        """
        with suppress(psutil.Error):
            for child in psutil.Process(self._popen.pid).children(recursive=True) if self.is_alive else ():
                with suppress(psutil.Error):
                    child.kill()
        self._popen.kill()
        self._popen.wait()
        with suppress(OSError):
            assert self._popen.stdin
            self._popen.stdin.close()

"""A temporary folder, and a process in it, that do not outlive this one, even if it is killed outright.

This file is also the program of a small process that sees to it. That waits for its input to close, as it does however
its parent ends. So it imports nothing of the package.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

#: For `Popen`: Ctrl-C does not reach such a process, and on POSIX it can be killed with all that it has started.
OWN_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


@contextmanager
def watched_folder() -> Iterator[tuple[Path, Callable[[int], None]]]:
    """A new folder, and a function that names the process to be killed before the folder is removed."""
    folder = Path(tempfile.mkdtemp(prefix="bayesnc-"))
    command = [sys.executable, "-I", "-S", __file__, str(folder)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, **OWN_GROUP) as watchdog:

        def watch(pid: int) -> None:
            assert watchdog.stdin
            watchdog.stdin.write(b"%d\n" % pid)
            if sys.platform != "win32":
                watchdog.wait()  # for the half of it that ends at once

        try:
            yield folder, watch
        finally:
            watchdog.communicate(b"end\n")  # in words, since a fork of this process may hold the input open


def _watch(folder: str) -> None:
    if sys.platform != "win32" and os.fork():  # a pool kills its workers' children too, so it stops being one
        return
    for pid in [int(line) for line in iter(lambda: sys.stdin.readline().strip().removeprefix("end"), "")]:
        with suppress(OSError):
            if sys.platform == "win32":
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
            else:
                os.killpg(pid, signal.SIGKILL)
    for _ in range(50):  # a process that is dying may still hold a file, or write one
        shutil.rmtree(folder, ignore_errors=True)
        if not Path(folder).exists():
            return
        time.sleep(0.1)


if __name__ == "__main__":
    _watch(sys.argv[1])

"""Keep compiled code on disk. The cache only saves time, so no fault in it may stop the work."""

import getpass
import logging
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from bayesnc.support.fingerprint import PACKAGE, digest, source_digest

#: The subpackages that hold compiled code.
_COMPILED = ("support", "linalg", "penalties", "solver", "posterior", "tuning")

log = logging.getLogger(__name__)


def cached(compiled: Any) -> Any:
    """Give a numba function a cache in our folder. The setting is read now, so others' code is unaffected."""
    folder, before = cache_folder(), numba.config.CACHE_DIR
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = before
    compiled._cache = _Forgiving(compiled._cache)
    return compiled


class _Forgiving:
    """Numba's cache. A damaged file, as a power cut leaves it, is a miss; and code that cannot be saved still runs."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            found = self._inner.load_overload(*arguments)
        except Exception:  # unpickling can raise anything
            found = None
            with suppress(OSError):
                self._inner.flush()
        if found is None:
            _announce()
        return found

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self._inner.save_overload(*arguments)


@cache
def _announce() -> None:
    log.info("compiling once, for this machine; that takes some seconds, and later runs reuse it")


@cache
def cache_folder() -> Path | None:
    """The first folder that can hold compiled code, or None: then each process compiles for itself.

    Numba notices a change to a function's own file but not to a file it calls into, so the folder is named after
    all the source that can be compiled. It is also named after the processor, for clusters that share a disk.
    """
    target = [numba.__version__, numba.config.CPU_NAME, binding.get_host_cpu_features().flatten()]
    name = "bayesnc-" + digest([source_digest(*_COMPILED), target])
    for locate in (_chosen_folder, lambda: PACKAGE / "__pycache__", _user_folder, _private_temporary_folder):
        with suppress(OSError, KeyError, RuntimeError):
            folder = locate() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _chosen_folder() -> Path:
    return Path(os.environ["NUMBA_CACHE_DIR"])


def _user_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bayesnc"


def _private_temporary_folder() -> Path:
    """Cached code is executed, so it is only read from a temporary folder that nobody else can write to."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"bayesnc-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(folder)
    return folder

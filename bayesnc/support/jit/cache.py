"""Keep compiled code on disk. The cache only saves time, so no fault in it may stop the work."""

import getpass
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding

from bayesnc.support.clock import aside
from bayesnc.support.fingerprint import PACKAGE, digest, source_digest
from bayesnc.support.jit.interrupts import interruptible

#: The subpackages that hold compiled code.
_COMPILED = ("support", "linalg", "penalties", "solver", "posterior", "tuning")
#: About how far below the folder a file's path reaches. Windows limits a whole path to 260 characters.
_LONGEST_PATH = 130

log = logging.getLogger(__name__)


Result = TypeVar("Result")

#: Numba has one setting for its cache's folder, which is changed while a function of ours compiles.
_lock = threading.RLock()


def load_or_compile(function: Callable[..., Any], attempt: Callable[[bool], Result]) -> Result:
    """attempt(use_cache), which makes numba load that function from the cache, or compile it.

    A damaged file, as a power cut leaves it, is removed and written again. Code that cannot be saved still runs.
    Numba replaces a file atomically, so processes that compile at the same time need no lock.
    """
    folder = cache_folder()
    with aside(), _lock, interruptible():
        if folder is not None:
            pattern = f"*/*{function.__qualname__}-*.nb?"
            for _ in range(2):
                if not any(path.suffix == ".nbc" for path in folder.glob(pattern)):
                    _announce()
                with suppress(Exception), _caching_in(folder):  # unpickling a damaged file can raise anything
                    return attempt(True)
                for path in folder.glob(pattern):
                    with suppress(OSError):
                        path.unlink()
        _announce()
        return attempt(False)


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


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
            tempfile.TemporaryFile(dir=folder, prefix="x" * _LONGEST_PATH).close()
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

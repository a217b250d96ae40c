"""Keep compiled code on disk. The cache only saves time, so no fault in it may stop the work."""

import _thread
import getpass
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock

from bayesnc.support.clock import aside
from bayesnc.support.files import has_locks
from bayesnc.support.jit.key import cache_key
from bayesnc.support.package import PACKAGE

#: About how far below the folder a file's path reaches. Windows limits a whole path to 260 characters.
_LONGEST_PATH = 130
#: How long to wait for another process that is compiling the same function. It may have been suspended.
_PATIENCE_SECONDS = 120
_NUMBAS_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator"

log = logging.getLogger(__name__)

Result = TypeVar("Result")


def load_or_compile(
    function: Callable[..., Any], attempt: Callable[[bool], Result], arguments: tuple[Any, ...] = ()
) -> Result:
    """Return attempt(use_cache), which makes numba load that function from the cache, or compile it for the arguments.

    One process compiles it, and any others wait and then load it. A damaged file, as a power cut leaves it, is removed
    and written again. Code that cannot be saved still runs. None of this counts in a fit's time: the process that runs
    a user's method stops its clock while numba's lock is held.
    """
    with aside(), global_compiler_lock, interruptible():
        if folder := cache_folder():
            key = cache_key(function, arguments)
            for _ in range(2):
                # Unpickling a damaged file can raise anything.
                with suppress(Exception), _sole_compiler(folder, key), _Locator.placing(function, folder, key):
                    return attempt(True)
                for path in folder.glob(f"*-{key}.*.nb?"):
                    with suppress(OSError):
                        path.unlink()
        _announce()
        return attempt(False)


@contextmanager
def _sole_compiler(folder: Path, key: str) -> Iterator[None]:
    """Hold the lock on a key whose code is not yet cached. The lock only saves work: numba replaces files whole."""
    with ExitStack() as held:
        if not any(folder.glob(f"*-{key}.*.nbc")):
            from filelock import FileLock

            _announce()
            with suppress(OSError):  # its Timeout is one
                if has_locks(folder):
                    held.enter_context(FileLock(folder / f"{key}.lock", timeout=_PATIENCE_SECONDS))
        yield


class _Locator:
    """Tells numba where a function is cached. The methods are those that NUMBA_CACHE_LOCATOR_CLASSES asks for."""

    _placed: ClassVar[dict[Callable[..., Any], "_Locator"]] = {}

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key

    @classmethod
    @contextmanager
    def placing(cls, function: Callable[..., Any], folder: Path, key: str) -> Iterator[None]:
        """Within the block, numba caches that function in that folder, and any other where it otherwise would."""
        cls._placed[function] = cls(folder, key)
        before = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{cls.__name__},{before or _NUMBAS_LOCATORS}"
        try:
            yield
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = before
            del cls._placed[function]

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator | None":
        return cls._placed.get(function)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_disambiguator(self) -> str:
        """The part of the files' names that follows the function's."""
        return self.key

    get_source_stamp = get_disambiguator


@cache
def _announce() -> None:
    log.info("compiling once, for this machine; that takes some seconds, and later runs reuse it")


@cache
def cache_folder() -> Path | None:
    """The first folder that can hold compiled code, or None: then each process compiles for itself."""
    for locate in (_chosen_folder, lambda: PACKAGE / "__pycache__", _user_folder, _private_temporary_folder):
        with suppress(OSError, KeyError, RuntimeError):
            folder = locate() / "bayesnc-compiled"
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


@contextmanager
def interruptible() -> Iterator[None]:
    """Do not lose a Ctrl-C that comes inside a callback from C.

    LLVM calls back into Python as it compiles. An exception there cannot travel up through C, so Python hands it to
    `sys.unraisablehook` and goes on. This hook sends the interrupt again, a moment later.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = sys.unraisablehook
    resent: list[threading.Timer] = []

    def resend(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            resent.append(threading.Timer(0.05, _thread.interrupt_main))
            resent[-1].start()
        else:
            usual(lost)

    sys.unraisablehook = resend
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for timer in resent:
            timer.cancel()
        if resent:
            raise KeyboardInterrupt

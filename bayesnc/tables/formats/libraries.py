"""Calling the libraries that read other programs' formats."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from bayesnc.support.errors import InputError, how_to_install
from bayesnc.support.machine import machine_bytes

Result = TypeVar("Result")


def require(path: Path, what: str, module: str, extra: str) -> None:
    """Say how to install an optional library, if it is absent."""
    if find_spec(module) is None:
        raise InputError(f"{path}: {what} needs an extra: {how_to_install(extra)}")


@contextmanager
def read_by_library(path: Path, what: str) -> Iterator[None]:
    """On a damaged file a library raises whatever its parser ran into, and Rust's panics are no `Exception`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{path}: this {what} is damaged or cut short ({cause})") from None


def in_own_process(path: Path, what: str, read: Callable[..., Result], *arguments: Any) -> Result:
    """read(path, *arguments), for compiled libraries that a damaged file can crash, or make ask for all the memory."""
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    pool = ProcessPoolExecutor(1)
    try:
        return pool.submit(_confined, path, what, read, *arguments).result()
    except TerminatedWorkerError:
        raise InputError(f"{path}: this {what} is damaged, or too large once it is unpacked") from None
    finally:
        pool.shutdown(kill_workers=True)


def _confined(path: Path, what: str, read: Callable[..., Result], *arguments: Any) -> Result:
    import os

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a crash prints its own traceback
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(machine_bytes() // 3),) * 2)
    with read_by_library(path, what):
        return read(path, *arguments)

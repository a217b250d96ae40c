"""How this package uses numba: its options, its cache folder and calls through a function's address."""

import getpass
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import intrinsic

from bayesnc.support.fingerprint import PACKAGE, digest, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    # Sums may be reordered, which lets them vectorise. Infinities keep their meaning: a weight can be infinite.
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Compiled code never allocates. Without reference counts, a slice or a tuple of arrays costs nothing to pass.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a short kernel into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Compile a kernel that calls many others as part of its caller: each layer would optimise them all again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    Each is called with one set of types only. Numba replaces a cache file atomically, so processes that compile at
    the same time then write interchangeable files, and need no lock.
    """
    with _own_cache() as usable:
        return cast(Function, numba.njit(cache=usable, nogil=True, **_OPTIONS)(function))


@cache
def _callback(function: Callable[[float, float], float]) -> Any:
    with _own_cache() as usable:
        return numba.cfunc("float64(float64, float64)", cache=usable, error_model="numpy")(function)


def address_of(function: Callable[[float, float], float]) -> int:
    """Compile a function of two floats, for `call_at`. The address is valid in this process only."""
    return int(_callback(function).address)


@intrinsic
def call_at(typing_context: Any, address: Any, first: Any, second: Any) -> Any:
    """In compiled code, call the function that `address_of` compiled.

    An address is a plain integer, so one cached solver serves every penalty.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        pointer = builder.inttoptr(arguments[0], ir.FunctionType(double, [double, double]).as_pointer())
        return builder.call(pointer, arguments[1:])

    return numba.float64(numba.int64, numba.float64, numba.float64), generate


@contextmanager
def _own_cache() -> Iterator[bool]:
    """Point numba at our folder. It reads the setting as a function is decorated, so others' code is unaffected."""
    folder = cache_folder()
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = before


@cache
def cache_folder() -> Path | None:
    """The first folder that can hold compiled code, or None: then each process compiles for itself.

    Numba notices a change to a function's own file but not to a file it calls into, so the folder is named after
    all the source that can be compiled. It is also named after the processor, for clusters that share a disk.
    """
    target = [numba.__version__, numba.config.CPU_NAME, binding.get_host_cpu_features().flatten()]
    name = "bayesnc-" + digest([source_digest("penalties", "solver", "posterior", "support"), target])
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

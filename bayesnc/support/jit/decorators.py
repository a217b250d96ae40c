"""How this package uses numba: its options, Ctrl-C, and calls through a function's address."""

import _thread
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from bayesnc.support.jit.cache import cached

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
    compiled = cached(numba.njit(nogil=True, **_OPTIONS)(function))
    compiled.compile = _interruptible()(compiled.compile)
    return cast(Function, compiled)


def unchecked(compiled: Function) -> Function:
    """Call an entry point without finding its arguments' types, which for named tuples takes longer than a small fit.

    The first call's types are taken to be those of every call. So this is only for arrays that the solver has made.
    """
    direct = None

    @wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        nonlocal direct
        if direct is None:
            direct = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return direct(*arguments)

    return cast(Function, call)


@cache
def _callback(function: Callable[[float, float], float]) -> Any:
    signature = (numba.float64, numba.float64), numba.float64
    callback = cached(CFunc(function, signature, locals={}, options={"error_model": "numpy"}))
    with _interruptible():
        callback.compile()
    return callback


@cache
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
def _interruptible() -> Iterator[None]:
    """LLVM calls back into Python, where a Ctrl-C is reported as unraisable and lost. So it is sent again."""
    usual, resent = sys.unraisablehook, list[threading.Timer]()

    def resend(lost: Any) -> None:
        if not isinstance(lost.exc_value, KeyboardInterrupt):
            return usual(lost)
        resent.append(threading.Timer(0.05, _thread.interrupt_main))
        return resent[-1].start()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    sys.unraisablehook = resend
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for timer in resent:
            timer.cancel()
        if resent:
            raise KeyboardInterrupt

"""How this package compiles with numba.

Python calls an `entry_point`, whose machine code is kept on disk. That calls kernels, which Python cannot. Compiled
code never allocates: its arrays are made in Python, and passed in named tuples.

Three tricks are outside numba's documented interface, which is why pyproject.toml bounds its version: the options that
begin with `_` or `no_`, the direct call in `hot_entry_point`, and `KernelCompiler`. Each has its gain beside it.
"""

from collections.abc import Callable
from copy import copy
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

from bayesnc.support.clock import aside
from bayesnc.support.jit.cache import interruptible, load_or_compile

# Compile a kernel only as far as its callers need.
#
# Numba optimises each function together with all that it calls, and turns the whole into machine code. So a function
# that is four calls deep is optimised five times. A kernel is never called from Python, and its own machine code would
# never run. Here it is left as LLVM's intermediate code, which the entry point links in and optimises once.
#
# Gain: compiling, 1.6 times. The compiled code is as fast.


class _LinkedOnly(JITCodeLibrary):
    """Numba's holder of one function's code, without its last two steps."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba would write the address of a Python object into the machine code. There is none to write into."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen


class KernelCompiler(Compiler):
    """A `pipeline_class` for numba."""

    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _LinkedOnly(target_context.codegen(), "kernel"), *others)


Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    # Sums may be reordered, which lets them vectorise. Infinities keep their meaning: a weight can be infinite.
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    # No reference counts, so a slice or a tuple of arrays costs nothing to pass. Gain: Table 3, 1.5 times.
    "_nrt": False,
    # With `no_cpython_wrapper` on kernels, no unused wrapper is built. Gain: compiling, 1.4 times.
    "no_cfunc_wrapper": True,
}
_KERNEL_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": KernelCompiler}
#: Under NUMBA_DISABLE_JIT, which runs everything as plain Python, the functions that have been given an address.
_UNCOMPILED: dict[int, Callable[[float, float], float]] = {}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_KERNEL_OPTIONS)(function))


# Gain, of the next two together: Table 3 is fitted 1.1 to 1.2 times as fast, and compiled 1.5 times as fast.


def inlined(function: Function) -> Function:
    """Compile a short kernel, which LLVM then copies into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_KERNEL_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Let numba copy a kernel that calls many others into its caller, so that they are optimised only once.

    A function that returns a slice needs this too: with no reference counts, a compiled one cannot.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, at its first call."""
    return _compiled_at_first_call(function, lambda dispatcher: dispatcher)


def hot_entry_point(function: Function) -> Function:
    """Compile an `entry_point` whose later calls check their plain arrays, and not those inside named tuples.

    For named tuples, numba's check takes longer than a small fit. So **a named tuple must always have the types that it
    had in the first call**, as those that the solver makes do. Gain: Table 3 is fitted 1.3 times as fast.
    """

    def later(dispatcher: Any) -> Callable[..., Any]:
        (signature,) = dispatcher.signatures
        unchecked = dispatcher.get_overload(signature)
        kinds = [(place, kind) for place, kind in enumerate(signature) if isinstance(kind, numba.types.Array)]
        arrays = [(place, np.dtype(kind.dtype.name), kind.ndim) for place, kind in kinds]

        def call(*arguments: Any) -> Any:
            for place, dtype, dimensions in arrays:
                array = arguments[place]
                if not (array.flags.c_contiguous and array.dtype == dtype and array.ndim == dimensions):
                    return dispatcher(*arguments)
            return unchecked(*arguments)

        return call if all(kind.layout == "C" for _, kind in kinds) else dispatcher

    return _compiled_at_first_call(function, later)


def _compiled_at_first_call(function: Function, later: Callable[[Any], Any]) -> Function:
    """Wrap a function so that its first call loads or compiles it.

    `later` turns numba's dispatcher into what the later calls go to.
    """

    if numba.config.DISABLE_JIT:
        return function
    compiled: Callable[..., Any]

    def first_call(*arguments: Any) -> Any:
        def attempt(use_cache: bool) -> Any:
            dispatcher = numba.njit(nogil=True, cache=use_cache, **_OPTIONS)(function)
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
            return dispatcher

        nonlocal compiled
        compiled = later(load_or_compile(function, attempt, arguments))
        return compiled(*arguments)

    compiled = first_call

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    return cast(Function, call)


@cache
def _callback(function: Callable[[float, float], float]) -> Any:
    def attempt(use_cache: bool) -> Any:
        return numba.cfunc("float64(float64, float64)", cache=use_cache, error_model="numpy")(function)

    if function.__module__ is None:  # a user's formula, which is quick to compile and has no file to be cached under
        with aside(), interruptible():
            return attempt(False)
    return load_or_compile(function, attempt)


@cache
def address_of(function: Callable[[float, float], float]) -> int:
    """Compile a function of two floats, for `call_at`. The address is valid in this process only."""
    if numba.config.DISABLE_JIT:
        _UNCOMPILED[id(function)] = function
        return id(function)
    return int(_callback(function).address)


@intrinsic
def _call_at(typing_context: Any, address: Any, first: Any, second: Any) -> Any:
    """In compiled code, call the function that `address_of` compiled: in C, `((double (*)(double, double)) address)`.

    Numba would compile the solver again for each function that it was passed, and could not cache it. An address is a
    plain integer, so one cached solver serves every penalty.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        pointer = builder.inttoptr(arguments[0], ir.FunctionType(double, [double, double]).as_pointer())
        return builder.call(pointer, arguments[1:])

    return numba.float64(numba.int64, numba.float64, numba.float64), generate


def _call_uncompiled(address: int, first: float, second: float) -> float:
    return _UNCOMPILED[address](first, second)


call_at = _call_uncompiled if numba.config.DISABLE_JIT else _call_at

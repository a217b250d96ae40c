"""The key under which a function's machine code is cached. It changes with all that is compiled, and with nothing else.

Numba's own key is the function's file. That misses an edit to a function in another file that it calls, and is changed
by a reworded message that it never reaches. So this follows the function's bytecode, as the compiler does.
"""

import dis
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from bayesnc.support.package import digest

#: Numba has its own version of these libraries' functions, and never reads their bytecode.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


def cache_key(function: Callable[..., Any], arguments: tuple[Any, ...] = ()) -> str:
    """Digest a function, all that it reaches, the fields of the named tuples in its arguments, and the compiler."""
    return digest([_compiler(), _describe(function, set()), list(_named_tuples(arguments))])


@cache
def _compiler() -> list[Any]:
    """Describe what turns bytecode into machine code. The processor is part of it, for clusters that share a disk."""
    ours = Path(__file__).with_name("decorators.py").read_text(encoding="utf-8")
    processor = [binding.get_host_cpu_name(), numba.config.CPU_NAME, binding.get_host_cpu_features().flatten()]
    return [ours, sys.version_info[:2], numba.__version__, np.__version__, processor]


def _named_tuples(value: object) -> Iterator[Any]:
    """Numba tells arguments apart by their types, and so misses two fields of one type that change places."""
    if isinstance(value, tuple):
        yield _describe(type(value), set())
        for part in value:
            yield from _named_tuples(part)


def _describe(value: Any, seen: set[object]) -> Any:
    """Return what the compiler takes from a value, as JSON. A function that has been `seen` is only named."""
    match value:
        case numba.core.dispatcher.Dispatcher():
            options = {name: _describe(option, seen) for name, option in value.targetoptions.items()}
            return [options, _describe(value.py_func, seen)]
        case FunctionType() if value not in seen and str(value.__module__).partition(".")[0] not in _LIBRARIES:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [_name(value), _describe((value.__defaults__, *cells), seen), _code(value.__code__, value, seen)]
        case EnumMeta():
            return [_name(value), repr(dict(value.__members__))]
        case type() if issubclass(value, tuple):
            defaults = tuple(getattr(value, "_field_defaults", {}).items())
            return [_name(value), getattr(value, "_fields", None), repr(defaults)]
        case tuple():
            return [_describe(type(value), seen), [_describe(part, seen) for part in value]]
        case set() | frozenset():
            return sorted(map(repr, value))
        case np.ndarray():
            return [str(value.dtype), value.shape, value.tobytes().hex()]
    return _name(value) if hasattr(value, "__name__") else repr(value)


def _code(code: CodeType, function: FunctionType, seen: set[object]) -> list[Any]:
    """Bytecode, with the constants and the globals that it loads, but not its docstring or its line numbers."""
    constants = [
        _code(constant, function, seen) if isinstance(constant, CodeType) else _describe(constant, seen)
        for constant in code.co_consts
        if not (isinstance(constant, str) and constant == function.__doc__)
    ]
    loaded, value = [], None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            value = function.__globals__.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            value = getattr(value, step.argval, None)
        else:
            value = value if step.opname == "EXTENDED_ARG" else None
            continue
        loaded.append(_describe(value, seen))
    return [code.co_code.hex(), code.co_names, code.co_varnames, constants, loaded]


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"

"""Python code that a config names: import it as it now stands on disk, and digest all that it depends on."""

import inspect
import random
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import KeyProblem, inside
from bayesnc.support.errors import suggestion
from bayesnc.support.fingerprint import digest
from bayesnc.usercode.dependencies import dependencies

#: The digest of each of the user's own modules, when it was last imported.
_imported: dict[str, str] = {}
#: The path, the global generators and standard output belong to the whole process.
_lock = threading.RLock()


class UserCodeError(Exception):
    """A user's function raised, or returned something unusable. The message names it."""


def fingerprint(path: str, folder: Path) -> str:
    """Digest `module.name` with what it imports. If any of that has changed since its import, it is imported again."""
    invalidate_caches()
    with importing_from(folder):
        own, installed = dependencies(path.rpartition(".")[0])
    marks = {name: digest([str(module.file), module.digest]) for name, module in own.items()}
    loaded = [name for name in own if name in sys.modules and name != "__main__"]
    if any(_imported[name] != marks[name] if name in _imported else own[name].is_stale(name) for name in loaded):
        for name in loaded:
            del sys.modules[name]
    _imported.update(marks)
    load.cache_clear()
    load(path, folder)
    return digest([{name: module.digest for name, module in own.items()}, installed])


@cache
def load(path: str, folder: Path) -> Any:
    """The object `module.name`. Modules are looked for in that folder first."""
    module, _, name = path.rpartition(".")
    try:
        with importing_from(folder), redirect_stdout(sys.stderr):
            found = import_module(module)
    except (Exception, SystemExit) as error:  # importing runs the user's code, which may raise anything
        raise KeyProblem((), f"cannot import {path}: {_cause(error)}") from None
    if not hasattr(found, name):
        defined = [key for key, value in vars(found).items() if callable(value) and not key.startswith("_")]
        raise KeyProblem((), f"cannot import {path}: {module} has no {name!r}; {suggestion(name, defined)}")
    return getattr(found, name)


def check_keywords(function: Any, keywords: Iterable[str]) -> None:
    """Refuse a keyword that a function or class does not take."""
    known = inspect.signature(function).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for key in keywords:
            if key not in known:
                raise KeyProblem((key,), f"unknown parameter; {suggestion(key, known)}")


def function_fingerprint(path: str, folder: Path, given: tuple[str, ...], params: dict[str, Any]) -> str:
    """The fingerprint of an entry's `function`, which must take the `given` arguments and the entry's `params`."""
    with inside("function"):
        mark = fingerprint(path, folder)
        function = load(path, folder)
        if not callable(function):
            raise KeyProblem((), f"{path} is not a function")
    try:
        with inside("params"):
            check_keywords(function, params)
        inspect.signature(function).bind(*given, **params)
    except TypeError as error:
        call = f"{path}({', '.join([*given, *(f'{key}=...' for key in params)])})"
        raise KeyProblem(("function",), f"cannot be called as {call}: {error}") from None
    except KeyProblem:
        raise
    except ValueError:
        pass  # a compiled function may have no signature
    return mark


def call(path: str, folder: Path, seed: int, *arguments: Any, params: dict[str, Any]) -> Any:
    """Call a user's function, with the global generators seeded. What it prints goes to standard error."""
    function = load(path, folder)
    with importing_from(folder), redirect_stdout(sys.stderr):
        states = random.getstate(), np.random.get_state()  # noqa: NPY002 - users' code draws from these
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            return function(*arguments, **deepcopy(params))
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:2]
            where = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
            raise UserCodeError(f"{path} raised {_cause(error)}{where}") from error
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


def finite_numbers(value: Any, name: str, what: str) -> Floats:
    """What the function of that name returned, as a new array."""
    try:
        value = value.toarray() if hasattr(value, "toarray") else value
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        numbers = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise UserCodeError(
            f"{name} must return {what} as real numbers in an array's shape, not {value!r:.60}"
        ) from None
    if not np.isfinite(numbers).all():
        raise UserCodeError(f"{name} returned NaN or infinity in {what}")
    return numbers


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Bytecode is not written: it is matched to its source by size and whole seconds, and so can miss an edit."""
    with _lock:
        before = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        sys.path.insert(0, entry := str(folder.absolute()))
        try:
            yield
        finally:
            sys.dont_write_bytecode = before
            if entry in sys.path:
                sys.path.remove(entry)


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"

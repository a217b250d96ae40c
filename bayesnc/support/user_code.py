"""Python code that a config names: import it as it now stands on disk, and digest all that it depends on."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from bayesnc.support.dependencies import dependencies
from bayesnc.support.errors import suggestion
from bayesnc.support.fields import KeyProblem
from bayesnc.support.fingerprint import digest

#: The digest of each of the user's own modules, when it was last imported.
_imported: dict[str, str] = {}


class UserCodeError(Exception):
    """A user's function raised, or returned something unusable. The message names it."""


def fingerprint(path: str, folder: Path) -> str:
    """Digest `module.name` with what it imports. If any of that has changed since its import, it is imported again."""
    invalidate_caches()
    with _importing_from(folder):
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
        with _importing_from(folder):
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


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Bytecode is not written: it is matched to its source by size and whole seconds, and so can miss an edit."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, entry := str(folder.absolute()))
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        if entry in sys.path:
            sys.path.remove(entry)


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"

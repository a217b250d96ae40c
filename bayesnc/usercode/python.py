"""Python code that a config names: import it as it now stands on disk, check it, and call it."""

import inspect
import random
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager
from copy import deepcopy
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.clock import timed
from bayesnc.support.config.fields import Entry, KeyProblem, inside
from bayesnc.support.errors import FitError, suggestion
from bayesnc.support.fingerprint import PACKAGE, digest
from bayesnc.usercode.marks import Marks, files_unchanged, package_mark
from bayesnc.usercode.scope import Scope

_scopes: dict[tuple[str, Path], Scope] = {}
#: These warnings speak to a library's programmers, and not of a fit.
_NOT_ABOUT_THE_FIT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class UserCodeError(FitError):
    """A user's function raised, or returned something unusable. The message names it."""


class Called(NamedTuple):
    """What a call of a user's code gave."""

    value: Any
    warnings: list[str]
    seconds: float
    converged: bool = True  #: False after a ConvergenceWarning


class PythonEntry(Entry):
    """An entry whose `runs` is the import path of some Python."""

    def loaded(self, folder: Path) -> Marks:
        return scope_of(str(self.runs), folder).loaded()

    def is_unchanged(self, marks: Marks, folder: Path) -> bool:
        """A package that is not installed here, as on another worker it may have been, has no other version."""
        packages = {name.removeprefix("python:"): mark for name, mark in marks.items() if name.startswith("python:")}
        return files_unchanged(marks, folder) and all(
            package_mark(name) in (None, mark) for name, mark in packages.items()
        )


def scope_of(path: str, folder: Path) -> Scope:
    """The scope of the module in `module.name`. Entries that name one module share it."""
    module = path.rpartition(".")[0]
    if (module, folder) not in _scopes:
        _scopes[module, folder] = Scope(module, folder)
    return _scopes[module, folder]


def fingerprint(path: str, folder: Path) -> str:
    """Import `module.name` afresh, and digest what that has loaded."""
    invalidate_caches()
    _scopes.pop((path.rpartition(".")[0], folder), None)
    load(path, folder)
    return digest(sorted(scope_of(path, folder).imported().values()))


def load(path: str, folder: Path) -> Any:
    """The object `module.name`. Modules are looked for in that folder first."""
    module, _, name = path.rpartition(".")
    try:
        with scope_of(path, folder).entered(), _seeded(0):
            found = _finding_files(lambda: import_module(module), folder)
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


def keywords_among(function: Any, names: Iterable[str], after: int) -> list[str]:
    """Those of the names that a function has among its parameters, after its first few."""
    try:
        parameters = list(inspect.signature(function).parameters)[after:]
    except ValueError:  # a compiled function may have no signature
        return []
    return [name for name in names if name in parameters]


def function_fingerprint(
    path: str, folder: Path, given: tuple[str, ...], params: dict[str, Any], offered: Iterable[str] = ()
) -> str:
    """The fingerprint of an entry's `function`. It must take `given` and `params`, and may name those `offered`."""
    with inside("function"):
        mark = fingerprint(path, folder)
        function = load(path, folder)
        if not callable(function):
            raise KeyProblem((), f"{path} is not a function")
    try:
        with inside("params"):
            check_keywords(function, params)
        inspect.signature(function).bind(
            *given, **dict.fromkeys(keywords_among(function, offered, len(given))) | params
        )
    except TypeError as error:
        call = f"{path}({', '.join([*given, *(f'{key}=...' for key in params)])})"
        others = f"; it may also name {', '.join(offered)}" if offered else ""
        raise KeyProblem(("function",), f"cannot be called as {call}: {error}{others}") from None
    except KeyProblem:
        raise
    except ValueError:
        pass  # a compiled function may have no signature
    return mark


def call(path: str, folder: Path, seed: int, *arguments: Any, params: dict[str, Any]) -> Called:
    """Call a user's function, on copies of its arguments."""
    function = load(path, folder)
    return run(path, folder, seed, lambda: function(*deepcopy(arguments), **deepcopy(params)))


def run(path: str, folder: Path, seed: int, work: Callable[[], Any]) -> Called:
    """Do some work that calls the code at `path`: in its scope, with the global generators seeded."""
    with scope_of(path, folder).entered(), _seeded(seed), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with timed() as clock:
                value = _finding_files(work, folder)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if not Path(frame.filename).is_relative_to(PACKAGE)]
            where = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
            raise UserCodeError(f"{path} raised {_cause(error)}{where}") from error
    texts = [str(one.message) for one in caught if not issubclass(one.category, _NOT_ABOUT_THE_FIT)]
    # By name, since scikit-learn and statsmodels each have their own.
    kinds = {kind.__name__ for one in caught for kind in one.category.__mro__}
    return Called(value, texts, clock.seconds, "ConvergenceWarning" not in kinds)


def real_numbers(value: Any, name: str, what: str, infinite: bool = False) -> Floats:
    """What the function of that name returned, as a new array. It may be `infinite`, if so told, but never NaN."""
    try:
        value = value.toarray() if hasattr(value, "toarray") else value
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        numbers = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise UserCodeError(
            f"{name} must return {what} as real numbers in an array's shape, not {value!r:.60}"
        ) from None
    if np.isnan(numbers).any() or (np.isinf(numbers).any() and not infinite):
        raise UserCodeError(f"{name} returned NaN or infinity in {what}")
    return numbers


def _finding_files(work: Callable[[], Any], folder: Path) -> Any:
    """A relative path is from the caller's folder, as Python has it. If no file is there, it is from the config's."""
    try:
        return work()
    except FileNotFoundError:
        if folder.samefile("."):
            raise
        with chdir(folder):
            return work()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002 - users' code draws from the global generator
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"

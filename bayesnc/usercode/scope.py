"""A user's Python module, with an import system of its own, and a record of what it loads.

Python imports a module once for each process, so it cannot say which of several methods needed a helper. Each module
that a config names therefore gets a `Scope`. While its code runs, `sys.modules` holds only that scope's copies of the
user's own modules, and an audit hook (PEP 578) notes every file that is opened. Installed packages are shared.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from bayesnc.usercode.marks import Marks, file_mark, is_library, mark_name, package_mark

#: The path, the modules, the global generators and standard output belong to the whole process.
_lock = threading.RLock()
_active: list["Scope"] = []


class Scope:
    """The user's own modules that one module has imported, and the files that its code has read."""

    def __init__(self, module: str, folder: Path) -> None:
        self._top = module.partition(".")[0]
        self._folder = folder.absolute()
        self._path = [str(self._folder), *sys.path]
        # The running script cannot be imported again, so it keeps the modules that it has.
        self._modules = _own_modules() if module == "__main__" else {}
        self._read: dict[Path, str] = {}
        self._written: set[Path] = set()
        self._noting = False
        # A folder called `code` is the user's, even if the standard module of that name has been imported.
        found = PathFinder.find_spec(self._top, [str(self._folder)])
        self._shadows = bool(found and found.has_location) and self._top != "bayesnc"

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Run the user's code. What it prints goes to standard error."""
        _watch_files()
        with _lock, redirect_stdout(sys.stderr):
            others = self._take_modules()
            sys.modules.update(self._modules)
            path = sys.path[:]
            sys.path[:] = self._path
            # Bytecode is matched to its source by size and whole seconds, and so it can miss an edit.
            had_no_bytecode = sys.dont_write_bytecode
            sys.dont_write_bytecode = True
            _active.append(self)
            try:
                yield
            finally:
                _active.pop()
                sys.dont_write_bytecode = had_no_bytecode
                self._modules = self._take_modules()
                sys.modules.update(others)
                self._path = sys.path[:]
                sys.path[:] = path

    def imported(self) -> Marks:
        """The user's modules, and the packages that they refer to. After an import, any process has the same."""
        modules = list(self._modules.values())
        if self._top == "__main__":
            modules.append(sys.modules["__main__"])
        files = [Path(vars(module)["__file__"]) for module in modules if vars(module).get("__file__")]
        for file in files:
            self.note(file, is_read=True)
        homes = [_home_of(value) for module in modules for value in vars(module).values()]
        own = {mark_name(file, self._folder): self._read[file] for file in files if file in self._read}
        return own | _package_marks({self._top, *homes})

    def loaded(self) -> Marks:
        """All that its code has loaded so far. Any package in this process may have been used, so all are listed."""
        for module in _own_modules(compiled=True).values():
            self.note(Path(str(module.__file__)), is_read=True)
        files = {path: mark for path, mark in self._read.items() if path not in self._written and path.exists()}
        return {mark_name(path, self._folder): mark for path, mark in files.items()} | _package_marks(set(sys.modules))

    def note(self, path: Path, is_read: bool) -> None:
        """Mark a file as it is when first opened. One that the code writes, such as a log, is no input of it."""
        if self._noting or path in self._read or is_library(path):
            return
        self._noting = True  # marking it opens it again
        try:
            if not is_read:
                self._written.add(path)
            elif mark := file_mark(path):
                self._read[path] = mark
        finally:
            self._noting = False

    def _take_modules(self) -> dict[str, ModuleType]:
        taken = _own_modules(self._top if self._shadows else "")
        for name in taken:
            del sys.modules[name]
        return taken


def _own_modules(also: str = "", compiled: bool = False) -> dict[str, ModuleType]:
    """The imported modules that are the user's own. Compiled ones cannot be imported twice, and so are kept apart."""
    modules = sys.modules.copy()
    tops = {name for name, module in modules.items() if "." not in name and _is_own(name, module)} | {also}
    own = {name: module for name, module in modules.items() if name.partition(".")[0] in tops and module is not None}
    suffixes = tuple(EXTENSION_SUFFIXES)
    return {name: one for name, one in own.items() if str(getattr(one, "__file__", "")).endswith(suffixes) == compiled}


def _is_own(name: str, module: Any) -> bool:
    contents = getattr(module, "__dict__", {})
    place = contents.get("__file__") or next(iter(contents.get("__path__", ())), None)
    return isinstance(place, str) and name not in ("__main__", "__mp_main__") and _is_own_place(place)


@cache
def _is_own_place(place: str) -> bool:
    return not is_library(Path(place))


def _home_of(value: Any) -> str:
    """The top-level module that a module, function or class comes from."""
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0]


def _package_marks(names: set[str]) -> Marks:
    return {f"python:{name}": mark for name in names if "." not in name and (mark := package_mark(name))}


@cache
def _watch_files() -> None:
    """An audit hook cannot be removed, so one is added once, and does nothing outside a scope."""

    def hook(event: str, arguments: tuple) -> None:
        if _active and event in ("open", "ctypes.dlopen") and isinstance(arguments[0], str | bytes | os.PathLike):
            name = os.fsdecode(arguments[0])
            with suppress(ValueError):
                name = source_from_cache(name)
            writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
            _active[-1].note(Path(name).absolute(), is_read=not writes)

    sys.addaudithook(hook)

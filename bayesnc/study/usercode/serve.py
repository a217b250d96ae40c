"""The program of a process that runs a user's Python. It imports nothing of bayesnc, and of libraries only numpy.

`process.py` has the protocol. The first request loads the code, and each later one calls it. Meanwhile an audit hook
(PEP 578) notes the files that are opened, and a finder on `sys.meta_path` notes the packages.
"""

import gc
import importlib
import importlib.abc
import inspect
import numbers
import os
import pickle
import random
import runpy
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

#: These warnings speak to a library's programmers, and not of a fit.
_NOT_ABOUT_THE_FIT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)
_FILE_EVENTS = {"open", "import", "ctypes.dlopen", "sqlite3.connect"}
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL


class Server:
    """One piece of code, and the watch on it."""

    def __init__(self) -> None:
        self.private = os.environ["BAYESNC_FOLDER"]
        # Its own copies of the streams, which the user's code can neither read nor redirect.
        self.requests = os.fdopen(os.dup(0))
        self.signals = os.dup(1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.notes = open(os.path.join(self.private, "notes"), "ab", buffering=0)  # noqa: SIM115
        self.noted: set[str] = set()
        self.is_input: dict[str, bool] = {}  #: for each file that has been opened
        self.serving = os.getpid(), threading.get_ident()
        self.is_loading = False
        self.loading_seconds = 0.0
        self.seed = 0

    def serve(self) -> None:
        """Answer requests until the input closes."""
        action = self.load
        for _ in self.requests:
            self.noted.clear()
            try:
                answer, word = action(), "done"
            except BaseException as error:  # the user's code may raise anything, SystemExit too
                answer, word = _described(error), "failed"
            with open(os.path.join(self.private, "answer"), "r+b") as file:
                pickle.dump(answer, file, protocol=5)
            self.signal(word)
            action = self.call

    def request(self) -> dict[str, Any]:
        """Read the request again, so that no call sees what another did to it."""
        with open(os.path.join(self.private, "request"), "rb") as file:
            return dict(pickle.load(file))

    def signal(self, word: str) -> None:
        """Send a word to the supervisor."""
        os.write(self.signals, f"{os.path.basename(self.private)}: {word}\n".encode())

    def load(self) -> tuple[Any, ...]:
        """Import the code, from the config's folder first, and say what it is."""
        request = self.request()
        sys.path[:] = request["search"]
        importlib.import_module("numpy.random")
        self.folder = request["folder"]
        self.caller = self.cwd = os.getcwd()
        self.libraries = (*request["libraries"], self.private)
        self.path = request["path"]
        home, _, name = self.path.rpartition(".")
        top = home.partition(".")[0]
        sys.path.insert(0, self.folder)
        spec = importlib.machinery.PathFinder.find_spec(top, [self.folder])
        if spec and spec.has_location and top != "__main__":  # a module called `code` is then the user's
            sys.modules.pop(top, None)
        sys.meta_path.insert(0, self)
        sys.addaudithook(self.audit)
        self.note("python", "numpy")
        if request["pickled"]:
            self.target = self.in_either_folder(lambda: pickle.loads(request["pickled"]))
        else:
            module = self.in_either_folder(lambda: importlib.import_module(home))
            if not hasattr(module, name):
                defined = [key for key, item in vars(module).items() if callable(item) and key[0] != "_"]
                return {"defined": defined}, [], 0
            self.target = getattr(module, name)
        self.cwd = self.caller if os.getcwd() == self.cwd else os.getcwd()  # a module may have chosen its own
        facts = {
            "search": [os.path.abspath(place) for place in sys.path],
            "is_callable": callable(self.target),
            "members": dir(self.target) if isinstance(self.target, type) else [],
            "signature": _signature(self.target),
            "summary": (getattr(self.target, "__doc__", None) or "").strip().partition("\n")[0],
        }
        return facts, [], 0

    def call(self) -> tuple[Any, ...]:
        """Call the code, or a helper that is given it first. Return the fields of a `Called`."""

        def work() -> tuple[Any, float]:
            request = self.request()
            self.seed = request["seed"]
            self.seed_generators()
            function, arguments = self.target, request.get("arguments", ())
            if "helper" in request:
                function, arguments = _helpers(request["helpers"])[request["helper"]], (self.target,)
            began = time.perf_counter() - self.loading_seconds
            value = function(*arguments, **request["keywords"])
            return value, time.perf_counter() - self.loading_seconds - began

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            value, seconds = self.in_either_folder(work, caught.clear)
        texts = [str(warning.message) for warning in caught if not issubclass(warning.category, _NOT_ABOUT_THE_FIT)]
        # By name, since scikit-learn and statsmodels each have their own.
        kinds = {kind.__name__ for warning in caught for kind in warning.category.__mro__}
        return _plain(value), texts, seconds, "ConvergenceWarning" not in kinds

    def in_either_folder(self, work: Callable[[], Any], forget: Callable[[], None] = lambda: None) -> Any:
        """A relative path is from the caller's folder. If no file is there, calls are made from the config's."""
        os.chdir(self.cwd)
        self.seed_generators()
        try:
            return work()
        except FileNotFoundError as error:
            other = {self.caller: self.folder, self.folder: self.caller}.get(self.cwd, self.cwd)
            named = error.filename if isinstance(error.filename, str | os.PathLike) else "."
            if other == self.cwd or not os.path.exists(os.path.join(other, os.path.relpath(named))):
                raise
            print(f"{self.path} found no file from {self.cwd}, so it is run again, from {other}")
        forget()
        os.chdir(other)
        self.seed_generators()
        value = work()
        self.cwd = other
        return value

    def seed_generators(self) -> None:
        """The global generators of Python and numpy, and numba's copies of both."""
        random.seed(self.seed)
        sys.modules["numpy.random"].seed(self.seed)
        self.seed_numba()

    def seed_numba(self) -> None:
        """Seed numba's generators.

        Its documented way is a compiled call of `seed`, which would take each process a second.
        """
        if helpers := sys.modules.get("numba._helperlib"):
            for state in (helpers.rnd_get_np_state_ptr(), helpers.rnd_get_py_state_ptr()):
                helpers.rnd_seed(state, self.seed)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Keep importing and compiling apart from a fit, since only a process's first fit does them.

        They count neither in its time nor against its limit, and take nothing from its random numbers.
        """
        if self.is_loading or self.serving != (os.getpid(), threading.get_ident()):
            yield
            return
        began, generator = time.perf_counter(), sys.modules["numpy.random"]
        states = random.getstate(), generator.get_state(legacy=False)
        random.seed(0)
        generator.seed(0)
        self.is_loading = True
        self.signal("loading")
        try:
            yield
        finally:
            self.is_loading = False
            self.signal("loaded")
            random.setstate(states[0])
            generator.set_state(states[1])
            self.loading_seconds += time.perf_counter() - began

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        """Note a package that is asked for, and have the module that the other finders find run under `loading`."""
        if "." not in name and name not in sys.stdlib_module_names:
            self.note("python", name)
        others = (finder for finder in sys.meta_path[sys.meta_path.index(self) + 1 :] if hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and isinstance(loader := spec.loader, importlib.abc.FileLoader):  # each module has its own

            def exec_module(module: Any) -> None:
                with self.loading():
                    type(loader).exec_module(loader, module)
                if name == "numba":
                    self.watch_numba()

            vars(loader)["exec_module"] = exec_module
        return spec

    def watch_numba(self) -> None:
        """Listen for numba's compiling. It holds a lock meanwhile, and says so to its listeners."""
        events: Any = sys.modules.get("numba.core.event")
        held: list[ExitStack] = []

        def start(*_: object) -> None:
            held.append(ExitStack())
            held[-1].enter_context(self.loading())

        if events:
            methods = {"on_start": start, "on_end": lambda *_: held.pop().close()}
            events.register("numba:compiler_lock", type("Listener", (events.Listener,), methods)())
            self.seed_numba()

    def audit(self, event: str, arguments: tuple) -> None:
        """Note each input that is opened: a file that was first opened to be read, and is older than that call."""
        name = arguments[event == "import"] if event in _FILE_EVENTS else None
        if not isinstance(name, str | bytes | os.PathLike):
            return
        path = os.fsdecode(name).replace("/", os.sep)  # Windows takes either
        if path.startswith(self.libraries):
            return
        if event == "open" and "__pycache__" in path and path.endswith(".pyc"):
            # Bytecode is matched to its source by size and whole seconds, and so it can miss an edit.
            raise OSError("the source is read instead")
        with suppress(OSError, ValueError):  # the file, or the working folder, is not there
            path = path if os.path.isabs(path) else os.path.join(os.getcwd(), path)
            if event == "open" and arguments[2] & _WRITING:
                self.is_input.setdefault(path, False)
            elif os.path.isfile(path) and self.is_input.setdefault(path, not self.is_new(path)):
                self.note("read", path)
                is_module = self.is_loading and path.endswith((".py", ".so", ".pyd"))
                if path.startswith((self.caller + os.sep, self.folder + os.sep)) and not is_module:
                    self.note("folder", "the working folder")  # from another, the name may be another file's

    def is_new(self, path: str) -> bool:
        """Whether a file has been written since the request was, as the output of an outside program has."""
        status, asked = os.stat(path), os.stat(os.path.join(self.private, "request")).st_mtime_ns
        return any(asked <= moment <= time.time_ns() for moment in (status.st_mtime_ns, status.st_ctime_ns))

    def note(self, kind: str, name: str) -> None:
        """Tell the supervisor of something loaded, once for each request."""
        if (line := f"{kind} {name}\n") not in self.noted:
            self.noted.add(line)
            self.notes.write(line.encode(errors="surrogateescape"))


@cache
def _helpers(path: str) -> dict[str, Any]:
    return runpy.run_path(path)


def _signature(function: Any) -> inspect.Signature:
    """Return a function's signature, without its defaults and annotations, which may be objects of the user's.

    A compiled function takes anything.
    """
    with suppress(ValueError, TypeError):
        parameters = inspect.signature(function).parameters.values()
        bare = (own.replace(annotation=own.empty) for own in parameters)
        return inspect.Signature([own if own.default is own.empty else own.replace(default=None) for own in bare])
    return inspect.signature(lambda *arguments, **keywords: None)


def _plain(value: Any) -> Any:
    """A value in types that any process has. What is no number or collection becomes its description."""
    numpy = sys.modules["numpy"]
    if value is None or type(value) in (bool, int, float, complex, str) or isinstance(value, numpy.generic):
        return value
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "toarray") or hasattr(value, "__array__"):
        array = numpy.asarray(value.toarray() if hasattr(value, "toarray") else value)
        return _plain(array.tolist()) if array.dtype == object else array
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | type):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    return float(value) if isinstance(value, numbers.Real) else repr(value)


def _described(error: BaseException) -> tuple[str, str, str, str]:
    """Return an error's kind, its message, the first of the user's lines that led to it, and their traceback."""
    whole = traceback.TracebackException.from_exception(error)
    ours = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    hidden = ours, "<frozen", os.path.dirname(importlib.__file__)
    whole.stack[:] = [frame for frame in whole.stack if not frame.filename.startswith(hidden)]
    where = f" ({os.path.basename(whole.stack[0].filename)}, line {whole.stack[0].lineno})" if whole.stack else ""
    return type(error).__name__, str(error), where, "".join(whole.format())


if __name__ == "__main__":
    gc.set_threshold(20_000)  # as our own fits have it. Gain: scikit-learn loads 1.2 times as fast
    Server().serve()

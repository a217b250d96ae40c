"""Python code that a config names. `serve.py` is the other side."""

import hashlib
import inspect
import io
import pickle
import sys
from collections.abc import Iterable
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from bayesnc.study.usercode.entry import Called, Loaded, Session, UserCode
from bayesnc.study.usercode.marks import library_folders
from bayesnc.study.usercode.process import Process
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError, suggestion
from bayesnc.support.fields import KeyProblem


class Raised(FitError):
    """The user's Python raised. Its traceback is this error's note."""

    kind: str


class PythonSession(Session):
    """Requests and answers are pickles of plain values."""

    language = "Python"

    def _launch(self) -> Process:
        command = [sys.executable, "-P", "-B", "-u", "-X", "faulthandler", str(Path(__file__).with_name("serve.py"))]
        # With a fixed hash, a set of names has the same order in every process.
        environment = {"PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8:backslashreplace"}
        return Process(command, Path.cwd(), environment, shows_output=True)

    def _load(self, process: Process) -> dict[str, Any]:
        path = str(self.entry.runs)
        sent = self.known.facts["sent"] if self.known else _by_value(path)
        search = [str(Path(place).absolute()) for place in sys.path]
        request = {"folder": str(self.folder), "search": search, "libraries": library_folders()}
        facts = self._call(process, request | {"path": path, "pickled": sent.get("pickled")}, float("inf")).value
        if "defined" in facts:
            module, _, name = path.rpartition(".")
            raise FitError(f"cannot import {path}: {module} has no {name!r}; {suggestion(name, facts['defined'])}")
        return facts | {"sent": sent, "digest": sent.get("digest")}

    def _call(self, process: Process, request: dict[str, Any], limit: float) -> Called:
        # A pickle knows its end, so the file is written over. To empty it first would double the cost of a call.
        with (process.folder / "request").open("r+b") as file:
            pickle.dump(request, file, protocol=5)
        succeeded = process.ask(limit)
        with (process.folder / "answer").open("rb") as file:
            answer = pickle.load(file)
        if succeeded:
            return Called(*answer)
        kind, text, where, traceback = answer
        start = f"cannot import {self.entry.runs}:" if "path" in request else f"{self.entry.runs} raised"
        error = Raised(f"{start} {kind}: {text}{where}")
        error.kind = kind
        error.add_note(traceback)
        raise error


def _by_value(path: str) -> dict[str, Any]:
    """A function of the running script or notebook cannot be imported, so it is sent with all that it refers to."""
    home, _, name = path.rpartition(".")
    module = sys.modules.get(home)
    if module is None or (home != "__main__" and (module.__spec__ or hasattr(module, "__file__"))):
        return {}
    if not hasattr(module, name):
        raise FitError(f"cannot import {path}: {home} has no {name!r}; {suggestion(name, dir(module))}")

    class Placeless(cloudpickle.Pickler):
        """Leaves out where code was typed, which in a notebook changes with every session."""

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):
                return self.dispatch_table[CodeType](value.replace(co_filename="", co_firstlineno=1))
            return super().reducer_override(value)

    cloudpickle.register_pickle_by_value(module)
    try:
        Placeless(known := io.BytesIO()).dump(getattr(module, name))
        digest = hashlib.sha256(known.getvalue()).hexdigest()
        return {"pickled": cloudpickle.dumps(getattr(module, name)), "digest": digest}
    except Exception as error:  # pickling can raise anything
        raise FitError(f"{path} cannot be sent to a process of its own ({error}); put it in a file") from None
    finally:
        cloudpickle.unregister_pickle_by_value(module)


class PythonCode(UserCode):
    """An entry whose `runs` is the import path of some Python: by default, its key `function`."""

    @property
    def runs(self) -> str:
        return str(vars(self)["function"])

    @property
    def title(self) -> str:
        """The name of the function or the class."""
        return self.runs.rpartition(".")[2]

    def new_session(self, folder: Path, known: Loaded | None = None, run: str = "") -> Session:
        return PythonSession(self, folder, known, run)

    def check_keywords(self, loaded: Loaded, section: str) -> None:
        """Refuse a key of that section that the function or class does not take."""
        known = loaded.facts["signature"].parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
            for key in getattr(self, section):
                if key not in known:
                    raise KeyProblem((section, key), f"unknown parameter; {suggestion(key, known)}")

    def check_call(self, loaded: Loaded, given: tuple[str, ...], offered: Iterable[str] = ()) -> None:
        """The function must take `given` and the entry's `params`, and may name those `offered`."""
        if not loaded.facts["is_callable"]:
            raise KeyProblem(("function",), f"{self.runs} is not a function")
        self.check_keywords(loaded, "params")
        params = vars(self)["params"]
        signature: inspect.Signature = loaded.facts["signature"]
        try:
            named = set(offered).intersection(list(signature.parameters)[len(given) :])
            signature.bind(*given, **dict.fromkeys(named) | params)
        except TypeError as error:
            call = f"{self.runs}({', '.join([*given, *(f'{key}=...' for key in params)])})"
            others = f"; it may also name {', '.join(offered)}" if offered else ""
            raise KeyProblem(("function",), f"cannot be called as {call}: {error}{others}") from None


def real_numbers(value: Any, name: str, what: str, infinite: bool = False) -> Floats:
    """Check and return what the function of that name returned, as a new array.

    It may be `infinite`, if so told, but never NaN.
    """
    try:
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        numbers = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise FitError(f"{name} must return {what} as real numbers in an array's shape, not {value!r:.60}") from None
    if np.isnan(numbers).any() or (np.isinf(numbers).any() and not infinite):
        raise FitError(f"{name} returned NaN or infinity in {what}")
    return numbers

"""One R script, run as under Rscript. `serve.R` is the other side."""

import json
import math
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.study.usercode.entry import Called, Session
from bayesnc.study.usercode.process import Process
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError, InputError
from bayesnc.support.files import beside, read_text

_HOW_TO_GET_R = {"linux": "on Debian, install r-base-core", "win32": "install R, and add its bin folder to the PATH"}


class RSession(Session):
    """A request is R source and an answer is JSON. The numbers of their arrays go in a binary file beside them."""

    language = "R"

    @property
    def _script(self) -> Path:
        return beside(self.folder, vars(self.entry)["file"])

    def _launch(self) -> Process:
        if (program := shutil.which("Rscript")) is None:
            advice = _HOW_TO_GET_R.get(sys.platform, "install R from CRAN")
            raise FitError(f"{self.entry.runs}: this needs R, and Rscript is not on the PATH; {advice}")
        try:
            self._text = read_text(self._script, limit_mb=16).replace("\r\n", "\n")
        except InputError as error:
            raise FitError(f"{self.entry.runs}: {error}") from None
        # serve.R reads the profile and attaches the usual packages itself, once it is watching.
        command = [program, "--no-init-file", "--default-packages=NULL", str(Path(__file__).with_name("serve.R"))]
        if sys.platform != "win32":  # requests come on descriptor 3, so that a program which R starts has no input
            command = ["/bin/sh", "-c", 'exec "$@" 3<&0 </dev/null', "sh", *command]
        return Process(command, self._script.parent, {}, shows_output=False)

    def _load(self, process: Process) -> dict[str, Any]:
        (process.folder / "script").write_text(self._text, encoding="utf-8")
        self._first_warnings: list[str] = []
        request = {"action": "load", "file": self._script.name, "name": vars(self.entry)["function"]}
        search, self._first_warnings, *_ = self._call(process, request, math.inf)
        return {"search": search}

    def _call(self, process: Process, request: dict[str, Any], limit: float) -> Called:
        """Warnings from the script's top level count for every call."""
        if "arguments" in request:
            X, y = request.pop("arguments")
            with (process.folder / "numbers").open("wb") as file:
                file.writelines(np.ascontiguousarray(part, np.float64).data for part in (X.T, y))
            request |= {"action": "fit", "n": float(len(y)), "p": X.shape[1]}
        (process.folder / "request").write_text(r_literal(request), encoding="utf-8")
        succeeded = process.ask(limit)
        numbers = np.fromfile(process.folder / "numbers")
        answer = from_r((process.folder / "answer").read_text("utf-8", "replace"), numbers)
        if not succeeded:
            raise FitError(f"{self.entry.runs}: {answer}")
        return Called(answer["value"], self._first_warnings + answer["warnings"], float(answer["seconds"][0]))


def r_literal(value: Any) -> str:
    """A config's value as R source. Text is escaped, so it stays text."""
    if isinstance(value, dict):
        items = ", ".join(map(r_literal, value.values()))
        return f"structure(list({items}), names = as.character({r_literal(list(value))}))"
    if isinstance(value, list):
        if any(isinstance(item, list | dict) for item in value):
            return f"list({', '.join(map(r_literal, value))})"
        return f"c({', '.join('NA' if item is None else r_literal(item) for item in value)})"  # c() drops a NULL
    if isinstance(value, str):
        return '"' + "".join(c if c.isascii() and c.isalnum() else f"\\U{{{ord(c):x}}}" for c in value) + '"'
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value).replace("Infinity", "Inf")
    return json.dumps(value).upper()


def from_r(description: str, numbers: Floats) -> Any:
    """Decode what `as_json` in serve.R has written.

    A named list is a dict, and any other object the name of its class.
    """
    used = 0

    def decoded(node: dict[str, Any]) -> Any:
        nonlocal used
        if "items" in node:
            return node["items"] if node["keys"] is None else dict(zip(node["keys"], node["items"], strict=True))
        array = numbers[used : used + math.prod(node["shape"])].reshape(node["shape"], order="F")
        used += array.size
        if array.ndim == 2 and len(node["variables"]) == 1:
            return list(array if node["variables"] == [1] else array.T)  # as a list of candidates, it leaves no doubt
        return array.astype(bool) if node["logical"] and not np.isnan(array).any() else array

    return json.loads(description, object_hook=decoded, strict=False)

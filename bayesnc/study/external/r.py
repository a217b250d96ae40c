"""A user's function, in R, that returns its candidates."""

from pathlib import Path
from typing import Any

from bayesnc.study.external.function import AnyFunction
from bayesnc.study.usercode.entry import Loaded, Session
from bayesnc.study.usercode.r import RSession
from bayesnc.support.config.fields import FilePath, Name


class RFunction(AnyFunction):
    """A function in a file of R, called as a Python one is."""

    file: FilePath
    function: Name = "fit"

    first_column = 1

    @property
    def label(self) -> str:
        return self.name or Path(self.file).stem

    @property
    def runs(self) -> str:
        return f"{self.function} in {self.file}"

    def new_session(self, folder: Path, known: Loaded | None = None, run: str = "") -> Session:
        return RSession(self, folder, known, run)

    def as_python_would(self, value: Any) -> Any:
        """susieR gives NULL when it finds no set."""
        return value | {"sets": []} if isinstance(value, dict) and value.get("sets", ()) is None else value

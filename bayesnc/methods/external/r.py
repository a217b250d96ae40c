"""A user's function, in R, that returns its candidates."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayesnc.methods.external.function import Function
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import FilePath, KeyProblem, Name
from bayesnc.support.errors import InputError
from bayesnc.support.files import beside
from bayesnc.support.fingerprint import digest
from bayesnc.usercode.marks import Marks, file_mark, files_unchanged, mark_name
from bayesnc.usercode.python import Called, UserCodeError
from bayesnc.usercode.r_session import RError, Session, session

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class RFunction(Function):
    """A function in a file of R, called as a Python one is. Each such method has an R process in each worker."""

    file: FilePath
    function: Name = "fit"

    first_column = 1

    @property
    def label(self) -> str:
        return self.name or Path(self.file).stem

    @property
    def runs(self) -> str:
        return f"{self.function} in {self.file}"

    def fingerprint(self, folder: Path) -> str:
        """Of the scripts and the packages that a new R loads to define the function."""
        r = self._session(folder)
        r.close()
        try:
            r.check(self.function)
        except (InputError, RError) as error:
            raise KeyProblem(("file",), f"{self.runs}: {error}") from None
        scripts = [
            mark for path, mark in r.files.items() if path.name.lower().endswith((".r", ".rprofile", ".renviron"))
        ]
        return digest([file_mark(beside(folder, self.file)), scripts, r.packages])

    def loaded(self, folder: Path) -> Marks:
        r = self._session(folder)
        files = {mark_name(path, folder): mark for path, mark in r.files.items()}
        # A namespace writes 4.1.6 where its package writes 4.1-6.
        return files | {f"R:{name}": r.installed.get(name, version) for name, version in r.packages.items()}

    def is_unchanged(self, marks: Marks, folder: Path) -> bool:
        installed = self._session(folder).installed
        packages = {name.removeprefix("R:"): mark for name, mark in marks.items() if name.startswith("R:")}
        return files_unchanged(marks, folder) and all(
            installed.get(name, mark) == mark for name, mark in packages.items()
        )

    def call(self, X: Floats, y: Floats, trial: "Trial") -> Called:
        with self._naming_errors():
            called = self._session(trial.folder).call(self.function, X, y, self.params, trial.seed)
        if isinstance(called.value, dict) and called.value.get("sets", ()) is None:
            called.value["sets"] = []  # susieR gives NULL when it finds none
        return called

    def _session(self, folder: Path) -> Session:
        return session(beside(folder, self.file).absolute(), self.id)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except RError as error:
            raise UserCodeError(f"{self.runs}: {error}") from None

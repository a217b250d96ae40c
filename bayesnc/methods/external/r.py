"""A user's function, in R, that returns its candidates."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesnc.methods.external.function import Function
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import FilePath, KeyProblem, Name
from bayesnc.support.errors import InputError
from bayesnc.support.files import beside, read_text
from bayesnc.support.fingerprint import digest
from bayesnc.usercode.python import UserCodeError
from bayesnc.usercode.r_session import RError, session

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial

_SCRIPT = re.compile(r"""["']([^"'\n]+\.(?:[Rr]|cpp))["']""")
_PACKAGE = re.compile(r"""(?:library|require|(?:require|load)Namespace)\(\s*["']?([\w.]+)|([A-Za-z][\w.]*):::?""")


class RFunction(Function):
    """The same as a Python function, from a file of R. R is started once for each worker."""

    file: FilePath
    function: Name = "fit"

    @property
    def label(self) -> str:
        return self.name or Path(self.file).stem

    @property
    def runs(self) -> str:
        return f"{self.function} in {self.file}"

    def fingerprint(self, folder: Path) -> str:
        """Of the file, the scripts that it names, and the versions of R and of the packages that these name."""
        try:
            sources = _scripts(file := beside(folder, self.file).absolute())
            packages = sorted({first or second for text in sources for first, second in _PACKAGE.findall(text)})
            return digest([sources, session().versions(file, self.function, packages)])
        except (InputError, RError) as error:
            raise KeyProblem(("file",), f"{self.runs}: {error}") from None

    def call(self, X: Floats, y: Floats, trial: "Trial") -> Any:
        try:
            return session().call(
                beside(trial.folder, self.file).absolute(), self.function, X, y, self.params, trial.seed
            )
        except RError as error:
            raise UserCodeError(f"{self.runs}: {error}") from None


def _scripts(file: Path) -> list[str]:
    texts = []
    files = [file]
    for one in files:
        texts.append(read_text(one, limit_mb=16).replace("\r\n", "\n"))
        named = (
            beside(place, name).resolve() for name in _SCRIPT.findall(texts[-1]) for place in (one.parent, file.parent)
        )
        files += [path for path in dict.fromkeys(named) if path.is_file() and path not in files]
    return texts

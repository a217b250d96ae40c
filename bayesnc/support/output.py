"""The one guard on what commands write: no file is replaced or removed unless the same command wrote it.

A command keeps a ledger in its output folder, with a line of each file's SHA-256 and name. The line is added before the
file is written, so that a crash cannot leave a file of ours unrecorded.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from bayesnc.support.errors import InputError
from bayesnc.support.files import make_folder, write_atomically


def figure_files(*figures: str) -> list[str]:
    """The names of the files that those figures are saved in."""
    return [f"{figure}.{kind}" for figure in figures for kind in ("png", "pdf")]


class Output:
    """A folder that a command writes in. Making one changes nothing, and refuses a file that is in the way.

    `names` are the files that the command may write, and `inputs` those that it reads. Releases up to 0.4 kept no
    ledger, so their folders are known by `signs`: for some names, a pattern that our file of that name has. The first
    of them must be there. A file that was edited is the user's, unless the command `replaces_edits`.
    """

    def __init__(
        self,
        folder: Path,
        command: str,
        names: Iterable[str],
        signs: Mapping[str, bytes],
        inputs: Iterable[Path] = (),
        replaces_edits: bool = False,
    ) -> None:
        self.folder, self._command, self._replaces_edits = folder, command, replaces_edits
        self._inputs = [path for path in inputs if os.path.isfile(path)]  # noqa: PTH113 - it raises no error
        self._ledger = folder / f".bayesnc-{command}.sha256"
        text = _content(self._ledger).decode(errors="replace")
        self._written = set(re.findall(r"^(\w{64})  ((?:\w+/)?[\w.-]+)\r?$", text, re.MULTILINE))
        names, first = list(names), next(iter(signs))
        found = {name: content for name in signs if (content := _content(folder / name))}
        is_signed = first in found and all(re.search(signs[name], found[name], re.DOTALL) for name in found)
        if is_signed and self._entry(first) not in self._written:
            self._written |= set(map(self._entry, names))
        for name in names:
            self._check(name)

    def open(self) -> "Output":
        """Make the folder, and bring its ledger up to date."""
        make_folder(self.folder)
        self._written = set(map(self._entry, self.owned()))
        write_atomically(self._ledger, "".join(f"{digest}  {name}\n" for digest, name in sorted(self._written)))
        return self

    def owned(self) -> list[str]:
        """The names of the files here that the command wrote, and may replace."""
        return [name for name in sorted({name for _, name in self._written}) if self._owns(name)]

    def write(self, name: str, content: str | bytes) -> None:
        """Write one file, whole or not at all."""
        self._check(name)
        content = content.encode() if isinstance(content, str) else content
        self._written.add(entry := (hashlib.sha256(content).hexdigest(), name))
        with self._ledger.open("ab") as ledger:
            ledger.write("{}  {}\n".format(*entry).encode())
        write_atomically(self.folder / name, content)

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of the files that are the command's own."""
        for name in filter(self._owns, names):
            (self.folder / name).unlink()
        self.open()

    def _entry(self, name: str) -> tuple[str, str]:
        return hashlib.sha256(_content(self.folder / name)).hexdigest(), name

    def _is_input(self, name: str) -> bool:
        return (self.folder / name).is_file() and any(map((self.folder / name).samefile, self._inputs))

    def _owns(self, name: str) -> bool:
        if not (self.folder / name).is_file() or self._is_input(name) or all(name != own for _, own in self._written):
            return False
        return self._replaces_edits or self._entry(name) in self._written

    def _check(self, name: str) -> None:
        path = self.folder / name
        if path.parent != self.folder and os.path.isfile(path.parent):  # noqa: PTH113
            raise InputError(f"{path.parent}: a file is in the way of this folder")
        if os.path.lexists(path) and not self._owns(name):
            cause = f"bayesnc did not write this file, as it is now, in an earlier `{self._command}`"
            cause = "this file is an input" if self._is_input(name) else cause
            raise InputError(f"{path}: {cause}, so it will not be overwritten; move it, or choose another --out")


def _content(path: Path) -> bytes:
    return path.read_bytes() if os.path.isfile(path) else b""  # noqa: PTH113

"""Marks of what a user's code has loaded. A stored fit is reused only if each of its marks would be the same now.

file:PATH            the contents of a file, or the names in a folder of `depends`. The path is as it was opened
folder:...           the folder from which the study is run, as seen from the config's
python:NAME, R:NAME  the version and the files of the package that this name leads to
"""

import base64
import csv
import hashlib
import os
import sys
import time
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from bayesnc.support.package import PACKAGE, digest

Marks = dict[str, str]
#: The mark of a file that changed while it was in use. Nothing matches it.
UNSURE = "unsure"
_MODULE_SUFFIXES = (".py", ".pyc", ".so", ".pyd")
#: These parts of a package with no record of its files cannot change a result.
_UNUSED = {"__pycache__", "help", "html", "doc", "include"}


def library_folders() -> list[str]:
    """Python's files in these are not the user's. Each is given with and without its links, as under Homebrew."""
    sites = [place for place in sys.path if Path(place).name in ("site-packages", "dist-packages")]
    places = [Path(os.__file__).parent, PACKAGE, *map(Path, (*sites, "/proc", "/sys", "/dev"))]
    return [f"{form}{os.sep}" for place in places for form in {place.absolute(), place.resolve()}]


def file_name(path: Path, folder: Path) -> str:
    """Name a file's mark. Unless the file is the system's, that is from the config's folder, so a study can move."""
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        relative, shared = Path(os.path.relpath(path, folder)), Path(os.path.commonpath([path, folder]))
        # After a link, ".." may lead elsewhere than the path suggests.
        path = relative if shared.name and (folder / relative).resolve() == path.resolve() else path
    return f"file:{path.as_posix()}"


def mark_now(name: str, folder: Path, search: list[str], since: int | None = None) -> str:
    """Return the mark that a file or a package has now.

    `search` is where the code looks for packages. A file that has changed `since` that time is `UNSURE`.
    """
    kind, _, what = name.partition(":")
    if kind == "file":
        return _file_mark(folder / what, since)
    if kind == "folder":
        return file_name(Path.cwd(), folder)
    return _package_mark(what, folder, tuple(search), is_r=kind == "R")


def forget_packages() -> None:
    """Packages are looked at once in a run. Call this as one begins.

    Hashes are forgotten too: on Windows, an edit that keeps a file's size and time of writing leaves no other trace.
    """
    for remembered in (_package_mark, _entries, _records, _hash):
        remembered.cache_clear()


def _file_mark(path: Path, since: int | None = None) -> str:
    try:
        status = path.stat()
        times = (status.st_mtime_ns, status.st_ctime_ns, path.lstat().st_ctime_ns)
        if since and any(since < moment <= time.time_ns() for moment in times):
            return UNSURE
        if path.is_dir():
            return digest(sorted({child.name for child in path.iterdir()} - {"__pycache__"}))
        return _hash(path, status.st_ino, status.st_size, *times) if path.is_file() else UNSURE
    except (OSError, ValueError):
        return "absent"


@lru_cache(maxsize=4096)
def _hash(path: Path, *_identity_size_and_times: int) -> str:
    """Hash a file, in the form in which pip records it."""
    with path.open("rb") as file:
        return base64.urlsafe_b64encode(hashlib.file_digest(file, "sha256").digest()).decode().rstrip("=")


@cache
def _package_mark(name: str, folder: Path, search: tuple[str, ...], is_r: bool) -> str:
    """An installed package's version and build. A user's own module has only its place: its files have marks."""
    marks = []
    for place in map(Path, search):
        found = _entries(place).get(name, [])
        marker = "DESCRIPTION" if is_r else "__init__.py"
        whole = [item for item in found if item.is_file() or (item / marker).exists()]
        if found and (is_r or f"{place}{os.sep}".startswith(tuple(library_folders()))):
            marks.append(_build(name, place, found))
        elif whole:
            marks.append(f"own {file_name(place, folder)}")
        if whole:  # or else it is one part of a namespace package
            break
    return " ".join(marks) or "absent"


@cache
def _entries(place: Path) -> dict[str, list[Path]]:
    """List what can be imported from a folder, by name."""
    entries: dict[str, list[Path]] = {}
    with suppress(OSError):
        for path in sorted(place.iterdir()):
            name = path.name.partition(".")[0] if path.suffix in _MODULE_SUFFIXES else path.name
            entries.setdefault(name, []).append(path)
    return entries


@cache
def _records(place: Path) -> dict[Path, str]:
    return {path: "\n" + path.read_text("utf-8", "replace") for path in sorted(place.glob("*.dist-info/RECORD"))}


def _build(name: str, place: Path, found: list[Path]) -> str:
    """Pip's record of a file's hash is trusted unless the file is newer. Without a record, every file is read."""
    versions, hashes = [], {}
    for record, text in _records(place).items():
        if f"\n{name}/" in text or f"\n{name}." in text:
            versions.append(record.parent.stem.rpartition("-")[2])
            installed = record.stat().st_mtime_ns
            for file, recorded, *_ in filter(None, csv.reader(text.splitlines())):
                if recorded and not file.startswith(("..", record.parent.name)):
                    with suppress(OSError):
                        is_newer = os.stat(f"{place}/{file}").st_mtime_ns > installed  # noqa: PTH116 - there are many
                        hashes[file] = _file_mark(place / file) if is_newer else recorded.partition("=")[2]
    if not versions:
        files = (file for item in found for file in (item, *item.rglob("*")) if file.is_file())
        names = {file.relative_to(place): file for file in files}
        hashes = {own.as_posix(): _file_mark(file) for own, file in names.items() if not _UNUSED & set(own.parts[1:-1])}
        with suppress(OSError, IndexError):
            versions = (found[0] / "DESCRIPTION").read_text("latin-1").split("\nVersion:")[1].split()[:1]
    return f"{'+'.join(versions) or 'unversioned'} {digest(hashes)}"

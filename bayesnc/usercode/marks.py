"""Marks of what a user's code has loaded: they tell later whether any of it has changed.

A mark is kept under a name, which is "file:" and a path, "python:" and a package, or "R:" and a package.
"""

import hashlib
import os
import sysconfig
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path

from bayesnc.support.fingerprint import PACKAGE, digest

Marks = dict[str, str]

_NOT_THE_USERS = [Path(sysconfig.get_path("stdlib")), PACKAGE, Path("/proc"), Path("/sys"), Path("/dev")]


def file_mark(path: Path) -> str | None:
    """The MD5 sum of a file, which R can compute too; or None if it cannot be read."""
    with suppress(OSError):
        status = path.stat()
        if path.is_file():
            return _md5(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@lru_cache(maxsize=4096)
def _md5(path: Path, *_size_and_times: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def mark_name(path: Path, folder: Path) -> str:
    """The name of a file's mark. It is relative to the config's folder, so that a study can move."""
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        path = Path(os.path.relpath(path.resolve(), folder.resolve()))
    return f"file:{path.as_posix()}"


def is_library(path: Path) -> bool:
    """Is this file part of Python, of bayesnc, or of an installed package?"""
    return any(map(path.is_relative_to, _NOT_THE_USERS)) or any(map(_holds_packages, path.parents))


@cache
def _holds_packages(folder: Path) -> bool:
    """A folder of installed packages is known by its name, or by pip's records in it."""
    with suppress(OSError):
        return folder.name in ("site-packages", "dist-packages") or any(folder.glob("*.dist-info/INSTALLER"))
    return False


@cache
def package_mark(name: str) -> str | None:
    """The version of the installed package that has this top-level module, if there is one.

    A package that was installed from a path or a URL can change under one version, so its files' hashes count too.
    """
    marks = []
    for package in map(metadata.distribution, sorted(set(_packages().get(name, [])))):
        from_index = package.read_text("direct_url.json") is None
        marks.append(package.version if from_index else f"{package.version} {digest(package.read_text('RECORD'))}")
    return ", ".join(marks) or None


_packages = cache(metadata.packages_distributions)


def files_unchanged(marks: Marks, folder: Path) -> bool:
    """Does each file among these still have its mark?"""
    files = {name.removeprefix("file:"): mark for name, mark in marks.items() if name.startswith("file:")}
    return all(file_mark(folder / path) == mark for path, mark in files.items())

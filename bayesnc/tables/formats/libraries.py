"""Opening other programs' files: the libraries that read them, and the archives that they come in."""

import bz2
import gzip
import io
import lzma
import multiprocessing
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from bayesnc.support.errors import InputError, how_to_install
from bayesnc.support.machine import ONE_THREAD_ENVIRONMENT, machine_bytes
from bayesnc.tables import rows

# Calling the libraries that read other programs' formats.

Result = TypeVar("Result")


def require(path: Path, what: str, module: str, extra: str) -> None:
    """Say how to install an optional library, if it is absent."""
    if find_spec(module) is None:
        raise InputError(f"{path}: {what} needs an extra: {how_to_install(extra)}")


@contextmanager
def read_by_library(path: Path, what: str) -> Iterator[None]:
    """Turn a library's failure to read a file into an `InputError`.

    On a damaged file a library raises whatever its parser ran into, and Rust's panics are no `Exception`.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{path}: this {what} is damaged or cut short ({cause})") from None


def in_own_process(path: Path, what: str, read: Callable[..., Result], *arguments: Any) -> Result:
    """read(path, *arguments), for compiled libraries that a damaged file can crash, or make ask for all the memory."""
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    if multiprocessing.current_process().daemon:  # it may have no children
        with read_by_library(path, what):
            return read(path, *arguments)
    pool = ProcessPoolExecutor(1, env=ONE_THREAD_ENVIRONMENT)  # each of BLAS's threads would count against the limit
    try:
        return pool.submit(_confined, path, what, read, *arguments).result()
    except TerminatedWorkerError:
        raise InputError(f"{path}: this {what} is damaged, or too large once it is unpacked") from None
    finally:
        pool.shutdown(kill_workers=True)


def _confined(path: Path, what: str, read: Callable[..., Result], *arguments: Any) -> Result:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a crash prints its own traceback
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(machine_bytes() // 3),) * 2)
    with read_by_library(path, what):
        return read(path, *arguments)


# Compressed files and zip archives. The limit on size holds for what is unpacked.

_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
#: R compresses its files, and people compress those again. Beyond this many layers, a file may be its own contents.
_LAYERS = 3
_HIDDEN = r"(^|/)\.(?!rels$)[^/]*$"


def decompressed(path: Path, content: bytes) -> bytes:
    """The contents without their compression, if they have any."""
    for _ in range(_LAYERS):
        for name, (mark, opened) in _COMPRESSIONS.items():
            if re.match(mark, content):
                with read_by_library(path, f"{name} file"), opened(io.BytesIO(content)) as file:
                    # It is measured first, so that too large a one is never held.
                    check_unpacked(path, file.seek(rows.LIMIT_MB * 2**20 + 1))
                    file.seek(0)
                    content = file.read()
    return content


def check_unpacked(path: Path, size: int) -> None:
    """Refuse more bytes than the limit."""
    if size > rows.LIMIT_MB * 2**20:
        raise InputError(f"{path}: unpacked, the file is over the limit of {rows.LIMIT_MB} MB")


class Archive:
    """A zip file. Nothing is written to disk, and `zipfile` reads no more of a member than its stated size."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        with read_by_library(path, "zip file"):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = (file for file in self._zip.infolist() if not file.is_dir())
        #: Its files, without the hidden ones that macOS adds.
        self.sizes = {file.filename: file.file_size for file in members if not re.search(_HIDDEN, file.filename)}

    def read(self, name: str) -> bytes:
        """The contents of one file in the archive."""
        check_unpacked(self._path, self.sizes[name])
        if self._zip.getinfo(name).flag_bits & 1:
            raise InputError(f"{self._path}: {name!r} needs a password; unpack it first")
        with read_by_library(self._path, "zip file"):
            return self._zip.read(name)

"""Reading files as people save them, and writing files so that a crash never leaves half of one."""

import csv
import io
import json
import logging
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import chardet
from pydantic import BaseModel, ValidationError

from bayesnc.support.errors import InputError
from bayesnc.support.package import digest

# Keep users' text as text in spreadsheets and file names.

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number is none."""
    return "'" + text if text.startswith(_FORMULA_STARTS) and not re.fullmatch(r"[+-]\d+(\.\d+)?", text) else text


def from_spreadsheet(text: str) -> str:
    """Undo `spreadsheet_safe`."""
    return text.removeprefix("'")


def file_name(text: str) -> str:
    """The text if it is a harmless file name on any system; else a readable, distinct one made from it."""
    plain = re.sub(r"[^\w.-]+", "-", text).strip(".-")[:50]
    return text if plain == text and not _DEVICE.fullmatch(text) else f"{plain.replace('.', '-')}_{digest(text)[:8]}"


#: The name of the page that a study or a fit writes.
PAGE = "report.html"
#: The names of the temporary files that `write_atomically` makes.
TEMPORARY = re.compile(r"\.bayesnc-[0-9a-f]{32}\.tmp")

#: What a text file may be in, unless the user says otherwise.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")

log = logging.getLogger(__name__)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """A file's contents, or an error that says why not. A file over the limit is refused before it is read."""
    limit = limit_mb * 2**20
    try:
        size = path.stat().st_size
        too_large = size > limit
        if not too_large:
            with path.open("rb") as file:
                content = file.read(size + 1)  # a read reserves all that it asks for, and on Windows that takes time
                if len(content) > size:  # a pipe has no size
                    content += file.read(limit - size)
            too_large = len(content) > limit
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large:
        raise InputError(f"{path}: the file is over the limit of {limit_mb} MB")
    return content


def detect_encoding(content: bytes) -> str | None:
    """The encoding that chardet finds in the whole of a file, or None if it finds no text."""
    padded = b"  " * content[:2].isupper() + content  # or it takes BMI for a bitmap's mark, and MZ for a program's
    most = 2**18 if content.isascii() else len(padded) + 1  # no later byte could tell more. Gain: 0.25 s on 100 MB
    found = chardet.detect(padded, max_bytes=most, include_encodings=_ENCODINGS, compat_names=False)
    return "utf-8" if found["encoding"] == "ascii" else found["encoding"]


def checked_encoding(path: Path, content: bytes, encoding: str | None, advice: str) -> str:
    """Return the encoding if all of a file is text in it. If not, refuse the file with that advice."""
    if encoding is None:
        raise InputError(f"{path}: this is not text in a known encoding; {advice}")
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding)
        if not any("\0" in part for part in iter(lambda: text.read(2**16), "")):
            return encoding
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}") from None
    except UnicodeError:
        pass
    line = re.split("[\0\ufffd]", content.decode(encoding, "replace"), maxsplit=1)[0].count("\n") + 1
    raise InputError(f"{path}, line {line}: this is not text in {encoding}; {advice}")


def read_text(path: Path, limit_mb: int) -> str:
    """The contents of a text file that is not a table."""
    content = read_bytes(path, limit_mb)
    if (encoding := detect_encoding(content)) == "cp1252":
        log.warning("%s is not UTF-8, so it was read as Windows-1252", path)
    return content.decode(checked_encoding(path, content, encoding, "save it as UTF-8")).lstrip("\ufeff")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file whole or not at all. One that a spreadsheet has locked is no fault, if it needs no change."""
    content = content.encode() if isinstance(content, str) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".bayesnc-{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        try:
            temporary.replace(path)
        except PermissionError as error:
            if path.read_bytes() != content:
                raise OSError(error.errno, "it cannot be replaced; close it, if another program has it open") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    """Create an output folder, or say why it cannot be one."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: a file is in the way of this folder") from None
    except OSError as error:
        cause = "no permission" if isinstance(error, PermissionError) else error.strerror
        raise InputError(f"{path}: this folder cannot be made ({cause}); choose another with --out") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: this folder is read-only; choose another with --out")


def has_locks(folder: Path) -> bool:
    """Whether files in that folder can be locked.

    On some mounts of NFS and Lustre they cannot. A marker file in a lock's place would outlive a killed process.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]], digits: int | None = 10) -> str:
    """CSV in which text stays text in a spreadsheet. None and NaN are empty. `digits=None` keeps every digit."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if value != value else repr(float(value)) if digits is None else f"{value:.{digits}g}"
        return spreadsheet_safe(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()


def beside(folder: Path, written: str) -> Path:
    """The file that a config in that folder names. `~` is the home folder, and `~data` is only if data is a user."""
    return folder / os.path.expanduser(written)  # noqa: PTH111 - Path.expanduser raises for an unknown user


# The JSON files that bayesnc writes and reads back, each with a format version.

Document = TypeVar("Document", bound=BaseModel)


class NewerFormatError(InputError):
    """A later release wrote this file."""


def read_versioned(path: Path, newest: int, what: str) -> dict[str, Any]:
    """A JSON object whose `format_version` this release knows."""
    try:
        content = json.loads(read_text(path, limit_mb=256))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not {what}: it is not JSON ({error.msg})") from None
    except RecursionError:
        content = None
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path}: this is not {what}: it has no format_version")
    if version > newest:
        cause = f"its format version is {version}, and this bayesnc reads up to {newest}"
        raise NewerFormatError(f"{path}: {cause}; install a newer one")
    return content


def read_document(path: Path, schema: type[Document], newest: int, what: str) -> Document:
    """Read a JSON file, and check it against a schema."""
    try:
        return schema.model_validate(read_versioned(path, newest, what))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: this is not {what}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

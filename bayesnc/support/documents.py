"""The JSON files that bayesnc writes and reads back, each with a format version."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bayesnc.support.errors import InputError
from bayesnc.support.files import read_text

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
        raise NewerFormatError(
            f"{path}: its format version is {version}, and this bayesnc reads up to {newest}; install a newer one"
        )
    return content


def read_document(path: Path, schema: type[Document], newest: int, what: str) -> Document:
    """Read a JSON file, and check it against a schema."""
    try:
        return schema.model_validate(read_versioned(path, newest, what))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: this is not {what}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

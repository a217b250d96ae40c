"""The package's version and place, and short digests that change with a setting or with the code behind a result."""

import hashlib
import json
from functools import cache
from pathlib import Path

__version__ = "0.5.0"


PACKAGE = Path(__file__).parents[1]


def digest(value: object) -> str:
    """Digest a JSON value. The order of a mapping's keys does not matter."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@cache
def source_digest(*subpackages: str) -> str:
    """Digest the source of some of this package's subpackages, without their reports and commands."""
    files = sorted(path for name in subpackages for kind in ("*.py", "*.R") for path in (PACKAGE / name).rglob(kind))
    names = {path: path.relative_to(PACKAGE) for path in files}
    kept = {path: name.as_posix() for path, name in names.items() if not {"report", "commands"} & set(name.parts)}
    return digest({name: path.read_text(encoding="utf-8") for path, name in kept.items()})


def bundled_configs() -> Path:
    """The folder of the configs that ship with the package: inside it in a wheel, beside it in a checkout."""
    inside = PACKAGE / "configs"
    return inside if inside.is_dir() else PACKAGE.parent / "configs"

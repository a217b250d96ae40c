"""The configs that ship with the package."""

from pathlib import Path

from bayesnc.support.fingerprint import PACKAGE


def bundled_configs() -> Path:
    """Their folder: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / "configs"
    return inside if inside.is_dir() else PACKAGE.parent / "configs"

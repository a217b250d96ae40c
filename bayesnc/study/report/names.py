"""Data sets and their settings, as readers see them."""

from collections.abc import Sequence

from bayesnc.study.config import DataSet

_SYMBOLS = {"snr": "SNR", "rho": "ρ", "noise_sd": "σ"}


def key_title(key: str) -> str:
    """A key of a data model, or a column of designs.csv."""
    return " ".join(_SYMBOLS.get(part, part.replace("_", " ")) for part in key.split("."))


def rounded(value: float | str, digits: int = 3) -> str:
    """A setting, to that many digits. Whole numbers keep all of theirs."""
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def setting(key: str, value: float | str, digits: int = 3) -> str:
    """As in "ρ = 0.35". A kind speaks for itself."""
    return value if isinstance(value, str) else f"{key_title(key)} = {rounded(value, digits)}"


def data_titles(sets: Sequence[DataSet]) -> dict[str, str]:
    """By name, with the fewest digits that tell them apart."""
    for digits in range(3, 17):
        titles = {}
        for data in sets:
            settings = ", ".join(setting(key, value, digits) for key, value in data.point.items())
            titles[data.name] = f"{data.key}: {settings}" if settings else data.key
        if len(set(titles.values())) == len(titles):
            return titles
    return {data.name: data.name for data in sets}

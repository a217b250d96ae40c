"""The errors that reach users as a message, and the helpers that word them."""

import difflib
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from numbers import Integral, Real
from pathlib import Path

from bayesnc.support.package import PACKAGE


class InputError(ValueError):
    """A config, file or argument cannot be used. The command line exits with 2."""


class RunError(RuntimeError):
    """Valid work could not be finished. The command line exits with 1."""


class FitError(Exception):
    """One fit of a study cannot be made. Its row has the message, and the run goes on."""


class ColumnsError(InputError):
    """The data have no posterior, because of some columns. It has their positions, and a message with {} for them."""


@contextmanager
def naming(columns: Sequence[object], kind: type[Exception] = InputError) -> Iterator[None]:
    """Turn a `ColumnsError` into an error of that kind for the user, with the names of its columns."""
    try:
        yield
    except ColumnsError as error:
        places, message = error.args
        raise kind(message.format(listing(repr(str(columns[j])) for j in places))) from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the choice nearest to a mistyped word, or list the choices when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"the choices are {listing(by_lower.values(), most=20)}"


def option(name: str, *values: object, most: int = 8) -> str:
    """An option once for each of the first few values, as it can be pasted into this system's shell."""

    def quoted(text: str) -> str:
        if re.fullmatch(r"[\w./+-]*[\w-]", text):
            return text
        return '"' + text.replace('"', '""') + '"' if os.name == "nt" else "'" + text.replace("'", "'\\''") + "'"

    return " ".join(f"{name} {quoted(str(value))}" for value in values[:most]) + " and so on" * (len(values) > most)


def how_to_install(extra: str) -> str:
    """The command that adds an optional extra to the environment that is running. A shell's pip is not .venv's."""
    if Path(sys.prefix).resolve() == (PACKAGE.parent / ".venv").resolve():
        return f"in the checkout, run python .ci/start.py install {extra}"
    return f'in the checkout, run pip install ".[{extra}]"'


def printable(text: str) -> str:
    """Spell out control characters other than the newline, so that they cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def runs_of(numbers: Iterable[int]) -> list[str]:
    """Write rising numbers as their runs, such as "1-3" and "7"."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs]


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 row" and "2 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def number_above(name: str, value: object, floor: float = 0.0, *, or_equal: bool = False) -> float:
    """Return an argument as a float, or refuse it unless it is a finite number above the floor."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > floor or (or_equal and number == floor)):
            return number
    bound = "at least" if or_equal else "greater than"
    raise InputError(f"{name} must be a finite number {bound} {floor:g}, not {value!r}")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return an argument as an int, or refuse it unless it is a whole number in that range."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    bounds = f"at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number, {bounds}, not {value!r}")


def first_few(lines: list[str], most: int, rest: str = "and {} more") -> list[str]:
    """Keep at most that many lines, and then one that counts the others."""
    return lines if len(lines) <= most else [*lines[:most], rest.format(len(lines) - most)]


def capitalised(words: str) -> str:
    """Give words a capital first letter, and leave the rest as it is."""
    return words[:1].upper() + words[1:]

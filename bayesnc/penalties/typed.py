"""A penalty that a user has typed as a formula. It travels as its text, and each process compiles it for itself."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NoReturn

from bayesnc.penalties.base import Penalty
from bayesnc.support.clock import aside
from bayesnc.support.errors import InputError, capitalised

if TYPE_CHECKING:
    from bayesnc.penalties.checking import CheckedFormula

#: Text that has this is taken for a formula, and not for a penalty's name.
FORMULA_PATTERN = r"(^|[^A-Za-z_])x($|[^A-Za-z_])"


def is_formula(text: object) -> bool:
    """Whether some text is meant as a formula: whether it uses x."""
    return isinstance(text, str) and bool(re.search(FORMULA_PATTERN, text))


@lru_cache(maxsize=1024)
def _checked(text: str, rho: float) -> "CheckedFormula":
    with aside():
        from bayesnc.penalties.checking import CheckedFormula

        try:
            return CheckedFormula(text, rho or None)
        except InputError as error:
            raise InputError(f"the formula {text!r:.80}{f' at rho = {rho:g}' * bool(rho)}: {error}") from None


@dataclass(frozen=True)
class Typed(Penalty):
    """A penalty from a formula in x. Making one checks the formula."""

    text: str = "x"

    def __post_init__(self) -> None:
        text = " ".join(self.text.split())
        _checked(text, self.rho)
        # What a built-in penalty's class says of it. The instance is frozen, so these cannot be assigned.
        vars(self).update(text=text, name=text, label=text, formula=text, has_rho=bool(self.rho))

    def notes(self) -> list[str]:
        checked = _checked(self.text, self.rho)
        notes = []
        if abs(checked.slope - 1) > 1e-9:
            notes.append(f"it is divided by {checked.slope:.6g}, so that its slope at zero is 1")
        if failure := checked.bernstein_failure:
            notes.append(f"it is not a Bernstein function, since {failure}. It has no subordinator, but ECME fits it")
        return notes

    def describe(self) -> str:
        """Say in sentences whether the formula is a Bernstein function, and anything else that is worth a note."""
        said = [f"{self.text}{f' at rho = {self.rho:g}' * self.has_rho} is zero at zero, rising and concave"]
        if not _checked(self.text, self.rho).bernstein_failure:
            said.append("It is a Bernstein function, as far as the signs of its first eight derivatives show")
        return ". ".join([*said, *map(capitalised, self.notes())]) + "."

    def _no_subordinator(self, *_: Any, **__: Any) -> NoReturn:
        failure = _checked(self.text, self.rho).bernstein_failure
        cause = "it is not a Bernstein function" if failure else "only those of the built-in penalties are known"
        raise InputError(f"the penalty {self.text} has no subordinator to draw from or describe: {cause}")

    _draw = _jumps = _cumulant = _no_subordinator

    @property
    def unit_value(self) -> Callable[[float, float], float]:  # type: ignore[override]
        return _checked(self.text, self.rho).value

    @property
    def unit_derivative(self) -> Callable[[float, float], float]:  # type: ignore[override]
        return _checked(self.text, self.rho).derivative

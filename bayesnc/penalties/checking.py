"""From a formula to a penalty: check its shape, and make functions that keep their digits in floating point.

ECME needs a Ψ that is zero at zero, rising and concave. Those are checked at 143 points, where the formula is
evaluated with up to 630 digits. The same points show where ordinary arithmetic fails: 1 - exp(-x) loses its digits
for tiny x, and (exp(x) - 1) / exp(x) overflows for large x. Below the range in which it is right, Ψ' is a straight line
to Ψ'(0). Above that range, Ψ goes on as a logarithm does, which keeps it rising and concave.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy

from bayesnc.penalties.formula import Formula
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError

_DECADES = np.unique(np.concatenate([np.arange(-300, 301, 20), np.arange(-32, 33) / 2, np.arange(-32, 33) / 8]))
#: No point is a round number, where a formula may have a corner.
_POINTS = 1.0012345 * 10.0**_DECADES
#: Shares of Ψ: what the shape is checked to; the error that ends the range; and the most allowed up to x = 1e16.
_ROUNDING, _ACCURATE, _TOLERABLE = 1e-12, 1e-9, 1e-4
#: The signs of this many derivatives are checked, for a Bernstein function.
_ORDERS = 8

_VALUE = (
    "x * (1 + curve * x / 2) if x < low else top + rate * math.log(min(x, 1e308) / high) if x > high else ({}) / slope"
)
_DERIVATIVE = "1 + curve * x if x < low else rate / x if x > high else max(0.0, ({}) / slope)"

Scalar = Callable[[float, float], float]


class CheckedFormula:
    """A formula that is a penalty. `value` and `derivative` are of it divided by its `slope` at zero."""

    def __init__(self, text: str, rho: float | None) -> None:
        self._formula = formula = Formula(text, rho)
        digits = (30 + 2 * np.abs(_DECADES)).astype(int).tolist()
        both = formula.value, formula.derivative
        exact = [formula.exactly(x, own, *both) for x, own in zip(_POINTS, digits, strict=True)]
        with np.errstate(all="ignore"):
            values, slopes = np.array(exact, np.float64).T
            _check_shape(values, slopes)
            self.slope = float(slopes[0])
            self._values, self._slopes = values / self.slope, slopes / self.slope
            self.value, self.derivative = self._guarded()

    def _functions(self, low: int, high: int) -> list[Scalar]:
        """Make Ψ and Ψ', which use the formula between those two of the points."""
        formula, slopes = self._formula, self._slopes
        numbers = {"slope": self.slope, "low": _POINTS[low], "curve": (slopes[low] - 1) / _POINTS[low]}
        numbers |= {"high": _POINTS[high], "top": self._values[high], "rate": max(_POINTS[high] * slopes[high], 0)}
        numbers |= {str(symbol): formula.exactly(0, 20, symbol)[0] for symbol in formula.constants}
        names = {name: float(number) for name, number in numbers.items()} | {"math": math}
        # As in sympy's lambdify, this text is sympy's own print of an expression. None of it is the user's.
        bodies = _VALUE.format(sympy.pycode(formula.value)), _DERIVATIVE.format(sympy.pycode(formula.derivative))
        return [eval(f"lambda x, rho: {body}", names) for body in bodies]

    def _errors(self, value: Scalar, derivative: Scalar) -> Floats:
        """Return the errors of Ψ and of xΨ' at each point, whichever is larger, as a share of Ψ."""
        errors = np.full(_POINTS.size, np.inf)
        for k, x in enumerate(_POINTS.tolist()):
            try:
                errors[k] = abs(value(x, 0) - self._values[k]) + x * abs(derivative(x, 0) - self._slopes[k])
            except (ArithmeticError, ValueError, TypeError):  # the last two from a root or a logarithm below zero
                continue
        return np.nan_to_num(errors / self._values, nan=np.inf, posinf=np.inf)

    def _guarded(self) -> list[Scalar]:
        """Find the range in which the formula is accurate, outwards from where it bends."""
        errors = self._errors(*self._functions(0, -1))
        is_past = self._slopes < (1 + self._slopes[-1]) / 2 - _ACCURATE
        middle = int(is_past.argmax() if is_past.any() else _POINTS.searchsorted(1))
        high = middle + int(np.argmax(np.append(errors[middle + 1 :], np.inf) > _ACCURATE))
        of_formula = np.maximum.accumulate(errors[middle::-1])[::-1]
        of_line = np.abs(_POINTS * (1 + self._slopes) / 2 / self._values - 1)[: middle + 1]
        functions = self._functions(int(np.argmin(np.maximum(of_formula, of_line))), high)
        if (x := _place((self._errors(*functions) > _TOLERABLE) & (_DECADES <= 16))) is not None:
            raise InputError(f"it overflows or loses its digits at x = {_POINTS[x]:.2g}; write it another way")
        return functions

    @cached_property
    def bernstein_failure(self) -> str | None:
        """Where the derivatives fail to alternate in sign, as those of a Bernstein function do; None if nowhere.

        The kth difference of such a function has the sign of its kth derivative, whatever the step. So differences
        are taken, in steps of x/8, and no higher derivative is needed.
        """
        points = _POINTS[(np.abs(_DECADES) <= 8) & (_DECADES * 4 % 1 == 0)]
        formula = self._formula
        places = np.outer(points.astype(np.float32), np.arange(8, 9 + _ORDERS) / 8)  # with no rounding in the steps
        table = np.array([[formula.exactly(x, 60, formula.value)[0] for x in row] for row in places.tolist()])
        for order in range(3, _ORDERS + 1):
            shares = (np.diff(table, order)[:, 0] / table[:, 0]).astype(np.float64)
            if (fails := points[(-1) ** order * shares > 1e-25]).size:
                x = min(fails, key=lambda x: abs(math.log(x)))
                return f"its derivative of order {order} has the wrong sign near x = {x:.2g}"
        return None


def _place(fails: np.ndarray) -> int | None:
    """Of the points at which a check fails, return the place of the one that is nearest 1."""
    return int(np.argmin(np.where(fails, np.abs(_DECADES[: fails.size]), np.inf))) if fails.any() else None


def _check_shape(values: Floats, slopes: Floats) -> None:
    """Refuse a formula that is no penalty, and name a place where it fails."""
    later = _POINTS.searchsorted(1e-150)
    if abs(values[0]) > 0.999 * abs(values[later]) or np.isinf(values[0]):
        raise InputError(f"it is not zero at zero: as x nears 0 it is {values[0]:.3g}")
    rounding = _ROUNDING * np.abs(values) / _POINTS
    chords = np.diff(values) / np.diff(_POINTS)
    if (k := _place((slopes < -rounding) | np.append(chords < -10 * rounding[:-1], False))) is not None:
        raise InputError(f"it is not rising: it falls near x = {_POINTS[k]:.2g}")
    if (k := _place(np.maximum(chords - slopes[:-1], slopes[1:] - chords) > 10 * rounding[:-1])) is not None:
        raise InputError(f"it is not concave: its slope rises between x = {_POINTS[k]:.2g} and {_POINTS[k + 1]:.2g}")
    if (k := _place(~np.isfinite(values + slopes) & (_DECADES <= 100))) is not None:
        raise InputError(f"it is not a finite real number at x = {_POINTS[k]:.2g}")
    if not slopes[0] > 1e-100:
        raise InputError("it is not rising: its slope at x = 0 is zero")
    if slopes[0] > min(1.001 * slopes[later], 1e100):
        cause = "its slope at x = 0 is infinite, so that a zero would stay zero"
        raise InputError(f"{cause}. The penalty `half` is of that kind")

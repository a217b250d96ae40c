"""A formula in x, as data: its grammar, its derivative, and its exact value.

sympy's own parser would run what it is given, so the text is read as a syntax tree, and only the listed operators and
functions are copied from it. Numbers reach sympy as symbols. It therefore does no arithmetic, which for a tower of
powers would never end, and nothing is rounded before the formula is evaluated.
"""

import ast
import operator
import warnings
from collections.abc import Callable
from typing import Any

import mpmath
import sympy
from sympy.codegen.cfunctions import expm1, log1p

from bayesnc.support.errors import InputError

FUNCTIONS = {name: getattr(sympy, name) for name in ("sqrt", "log", "exp", "atan", "tanh", "asinh", "erf")}
FUNCTIONS |= {"log1p": log1p, "expm1": expm1}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_GRAMMAR = f"it may use x, rho, numbers, + - * / ** and the functions {', '.join(FUNCTIONS)}"
_LONGEST, _MOST_PARTS = 300, 80
#: In an exact evaluation, an exponent may have this many bits before its point. The work grows with their number.
_EXPONENT_BITS = 1400

X = sympy.Symbol("x")


class Formula:
    """A formula and its derivative, as sympy's expressions in x and in the symbols of `constants`."""

    def __init__(self, text: str, rho: float | None) -> None:
        self.constants: dict[sympy.Symbol, str] = {}
        self._rho = rho
        self._names: set[str] = set()
        self.value = self._copy(_syntax_tree(text))
        if "x" not in self._names:
            raise InputError("it must use x")
        if rho is not None and "rho" not in self._names:
            raise InputError("it has no rho")
        self.derivative = self.value.diff(X)
        self._context = mpmath.mp.clone()  # so that its precision is not shared with other threads

    def _constant(self, number: object) -> sympy.Symbol:
        self.constants[symbol := sympy.Symbol(f"c{len(self.constants)}")] = str(number)
        return symbol

    def _copy(self, node: ast.expr) -> sympy.Expr:
        match node:
            case ast.Name(id="x" | "rho" as name):
                self._names.add(name)
                if name == "rho" and self._rho is None:
                    raise InputError("it needs a rho, above 0")
                return X if name == "x" else self._constant(self._rho)
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if number and not 1e-100 <= number <= 1e100:
                    raise InputError("its numbers must be between 1e-100 and 1e100 in size")
                return self._constant(number)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                copy = _OPERATORS[type(sign)](self._copy(left), self._copy(right))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                copy = _OPERATORS[type(sign)](self._copy(operand))
            case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
                copy = FUNCTIONS[name](self._copy(argument))
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power with **, and not with ^")
            case _:
                raise InputError(f"{ast.unparse(node)!r:.60} is not allowed: {_GRAMMAR}, each of one argument")
        return copy if copy.free_symbols else self._constant(copy)  # as where x/x cancels

    def exactly(self, x: float, digits: int, *expressions: sympy.Expr) -> list[Any]:
        """Evaluate expressions at x with that many digits. One that is not a real number there is NaN."""
        mp = self._context
        mp.dps = digits
        known = {symbol: mp.mpf(number) for symbol, number in self.constants.items()} | {X: mp.mpf(x), sympy.pi: mp.pi}

        def evaluate(part: sympy.Expr) -> Any:
            if part not in known:
                arguments = map(evaluate, part.args)
                known[part] = mp.mpf(str(part)) if part.is_Rational else _apply(mp, type(part).__name__, *arguments)
            return known[part]

        return list(map(evaluate, expressions))


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise InputError(f"it is over the limit of {_LONGEST} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, MemoryError) as error:
        place = f" at character {error.offset}" if isinstance(error, SyntaxError) and error.offset else ""
        raise InputError(f"it cannot be read{place}: {_GRAMMAR}, and a product needs its *") from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > _MOST_PARTS:
        raise InputError(f"it is over the limit of {_MOST_PARTS} names, numbers and operations")
    return tree


def _apply(mp: Any, operation: str, *arguments: Any) -> Any:
    """Apply one of sympy's operations to mpmath's numbers, in bounded time. A result that is not real is NaN."""
    first = arguments[0] if arguments else mp.nan
    if not all(map(mp.isfinite, (first, *arguments))) or (operation == "Pow" and not first and arguments[1] < 0):
        return mp.nan
    if operation in ("Add", "Mul"):
        return (mp.fsum if operation == "Add" else mp.fprod)(arguments)
    if operation == "Pow" and first > 0:
        operation, arguments = "exp", (arguments[1] * mp.log(first),)
    elif operation == "Pow":
        power = arguments[1]
        return first**power if abs(power) < 1e6 and (mp.isint(power) or not first) else mp.nan
    (value,) = arguments
    if operation in ("exp", "expm1") and mp.mag(value) > _EXPONENT_BITS:
        return mp.nan if value > 0 else mp.mpf(0 if operation == "exp" else -1)
    if operation in ("tanh", "erf") and abs(value) > mp.prec:
        return mp.sign(value)
    if operation not in ("log", "exp") and mp.mag(value) < -mp.prec:  # each of these is then linear
        return value * (2 / mp.sqrt(mp.pi) if operation == "erf" else 1)
    result = getattr(mp, operation)(value)
    return mp.nan if mp.im(result) else result

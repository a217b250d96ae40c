"""Draws from the Pólya-Gamma law PG(h, c), for any h > 0 (Polson, Scott and Windle, 2013).

Its Laplace transform is (cosh(c/2) / cosh(√(c²/4 + t/2)))^h, so draws add in h, and it is enough to draw for h ≤ 1.
With z = |c|/2, four times a draw has a density in proportion to

    g(x) · Σ (-1)ⁿ tₙ(x),   tₙ = Γ(n + h) / (Γ(h) n!) · (2n + h)/h · exp(-2n(n + h)/x),

where g is the inverse Gaussian density with mean h/z and shape h². The sum is at most t₀ = 1: a draw from g is a draw
of the target plus an independent compound Poisson variable, whose chance of no jump is the constant of proportion.
So propose from g, and accept with that sum as the probability. On average it is (1 + exp(-2z))^-h, and at least ½.

The ratio of one term to the one before falls with n. So once a term is smaller than the last, the partial sums bracket
the whole, and a uniform draw is compared with it after a few terms (Devroye's series method, 1986).

That is exact, and takes time in proportion to h. For a row that counts many cases, the law's own definition is used:
PG(h, c) is Σ g_k / (2π²(k - ½)² + c²/2), for independent g_k ~ Gamma(h). The first terms are drawn, and the rest is one
gamma variable with their exact mean and variance. For |c| up to 30, the skewness is then out by less than 1e-6.
"""

import math

from numpy.random import Generator

from bayesnc.support.jit.decorators import inlined, kernel

#: Beyond this x the sum is below 1e-30, and so below any uniform draw but zero.
_NEVER = 64.0
#: Draws are exact up to this h. There, the series of gammas is 2 to 7 times as fast.
LARGEST_EXACT = 32.0


@kernel
def polya_gamma(shape: float, tilt: float, rng: Generator) -> float:
    """A draw from PG(shape, tilt)."""
    if shape > LARGEST_EXACT:
        return _by_gammas(shape, abs(tilt), rng)
    pieces = math.ceil(shape)
    h = shape / pieces
    total = 0.0
    for _ in range(pieces):
        x = _inverse_gaussian(h, 0.5 * abs(tilt), rng)
        while not (x < _NEVER and _is_below_series(rng.random(), x, h)):
            x = _inverse_gaussian(h, 0.5 * abs(tilt), rng)
        total += x
    return 0.25 * total


@kernel
def _by_gammas(h: float, c: float, rng: Generator) -> float:
    # The mean and the variance of PG(1, c). Near zero their formulas cancel, and their Taylor series are used.
    if c < 0.05:
        mean = 0.25 - c**2 / 48.0 + c**4 / 480.0
        variance = 1.0 / 24.0 - c**2 / 120.0 + 17.0 * c**4 / 13440.0
    else:
        tanh = math.tanh(0.5 * c)
        mean = 0.5 * tanh / c
        variance = (2.0 * tanh - c * (1.0 - tanh * tanh)) / (4.0 * c**3)
    total = 0.0
    for k in range(16 + int(min(c, 200.0))):
        scale = 1.0 / (2.0 * math.pi**2 * (k + 0.5) ** 2 + 0.5 * c * c)
        total += scale * rng.standard_gamma(h)
        mean -= scale
        variance -= scale * scale
    return total + variance / mean * rng.standard_gamma(h * mean * mean / variance)


@inlined
def _inverse_gaussian(h: float, z: float, rng: Generator) -> float:
    """Draw an inverse Gaussian of mean h/z and shape h².

    The method is Michael, Schucany and Haas's (1976), in a form that holds at z = 0 too.
    """
    half_square = 0.5 * rng.standard_normal() ** 2 / h
    smaller = h / (z + half_square + math.sqrt(half_square * (half_square + 2.0 * z)))
    return smaller if rng.random() * (h + z * smaller) <= h else h * h / (z * z * smaller)


@inlined
def _is_below_series(uniform: float, x: float, h: float) -> bool:
    total = 1.0
    term = 1.0
    n = 0.0
    sign = -1.0
    while True:
        ratio = (n + h) * (2.0 * n + 2.0 + h) / ((n + 1.0) * (2.0 * n + h)) * math.exp(-2.0 * (2.0 * n + 1.0 + h) / x)
        term *= ratio
        total += sign * term
        # After a subtraction the total is a lower bound, and after an addition an upper one.
        if ratio <= 1.0 and (uniform <= total) == (sign < 0.0):
            return sign < 0.0
        n += 1.0
        sign = -sign

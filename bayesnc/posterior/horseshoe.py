"""The horseshoe (Carvalho, Polson and Scott, 2010), a rival of our posterior.

    y = Xb + ε,   b_j ~ N(0, σ²τ²λ_j²),   τ and each λ_j half-Cauchy,   a density 1/σ² for σ²

The sampler keeps the variances v_j = σ²τ²λ_j² and g = σ²τ². Then σ is not tied to p coefficients, which is what slows
the usual Gibbs sampler. Each sweep draws:

1. For each column, v_j by Metropolis with b_j integrated out, and then b_j. Proposals come in turn from the prior,
   which refreshes a small v_j, and from a wide random walk in log v_j, which moves a column between noise and signal.
2. For pairs of correlated columns of which one has a large v_j, an exchange of their v_j, and then both b_j. Otherwise
   an effect is slow to pass from one to the other. Gain: on Table 3's M, 1.5 times fewer sweeps.
3. g given the v_j, and σ given g and the residuals, by random walks in their logarithms.

Before a draw is kept, the coefficients with the largest v_j are drawn jointly, since their columns may be correlated.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.diagnostics import MAX_SWEEPS, Diagnostics, diagnose, watched_rows
from bayesnc.posterior.draws import tails
from bayesnc.solver.linalg.cholesky import Cholesky, back_solve, empty_cholesky, factorise_row, forward_solve
from bayesnc.solver.linalg.vectors import assign, dot, subtract
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

_CHAINS = 4
#: Each chain keeps a draw after every few sweeps. It first keeps this many, after a warm-up of a fifth as many.
_FIRST_DRAWS = 400
_SPACING = 2
#: Chains grow until they converge or have used their sweeps. They never give up sooner, since g settles slowly, and
#: predictions with it. Beyond so many draws, they are thinned.
_MOST_DRAWS = 1500
#: Those draws are kept of this many columns: the largest in the warm-up. The others are all but zero, and their
#: intervals come from at most this many draws of each chain.
_FOLLOWED = 1024
_FEW_DRAWS = 100
#: With more columns than this, and than rows, the chains start from sparser priors.
_VERY_MANY = 1024
#: A chain makes at most this many draws at a time.
_AT_ONCE = 50
#: Each column is paired with this many others, and v_j is large if λ_j² is above this.
_PARTNERS = 3
_LARGE = 400.0
#: How many coefficients are drawn jointly, and the width of the random walk in log v.
_TOGETHER = 16
_WIDTH = 10.0
#: σ² is kept above this share of y's mean square, so that a perfect fit has a posterior.
_LEAST_VARIANCE = 1e-14


class Horseshoe(NamedTuple):
    """The horseshoe's posterior, in the solver's units."""

    coef: Floats
    ends: Floats  #: of the central intervals: a row of lower ends, and one of upper
    diagnostics: Diagnostics


class _Data(NamedTuple):
    n: float  #: the sample size, less what is always fitted
    columns: Floats  #: one in each row
    squares: Floats
    response: Floats
    least_variance: float
    large: float
    pairs: Integers
    products: Floats  #: the inner product of each pair


class _Chain(NamedTuple):
    coefs: Floats
    variances: Floats  #: v
    shared: Floats  #: g and σ²
    residual: Floats
    block: Integers  #: room for the columns that are drawn jointly, and for their factor
    factor: Cholesky
    rows: Integers
    values: Floats


class _EvenSample:
    """A few of a chain's draws, evenly spread over it however long it grows."""

    def __init__(self) -> None:
        self.draws: list[Floats] = []
        self._seen, self._every = 0, 1

    def add(self, draws: Floats) -> None:
        """Take in the chain's next draws."""
        for draw in draws:
            if self._seen % self._every == 0:
                self.draws.append(draw.copy())
            self._seen += 1
            if len(self.draws) > _FEW_DRAWS:
                self.draws, self._every = self.draws[::2], 2 * self._every


def sample_horseshoe(view: View, n: float, level: float, seed: int, max_sweeps: int | None = None) -> Horseshoe:
    """The mean is that of the conditional means of step 1, which is less noisy than that of the draws."""
    usable = np.flatnonzero(view.standardizer.usable)
    table = view.triangle(usable) if view.rows.size > usable.size + 1 else view.augmented(usable)
    columns, response = np.ascontiguousarray(table[:-1]), table[-1]
    variance = response @ response / view.n or 1.0
    response = np.ascontiguousarray(response)  # or tall and wide data would each be compiled for
    squares, least = np.sum(columns**2, axis=1), _LEAST_VARIANCE * variance
    data = _Data(float(max(n, 1.0)), columns, squares, response, least, _LARGE, *_pairs(columns))
    watched = view.over(watched_rows(view.rows)).columns(usable).T
    generators = np.random.default_rng(seed).spawn(_CHAINS)
    # The chains begin at zero, with variances from a millionth of what would let one column explain y, up to all of it.
    # Among very many columns g would never come down from there, so they begin by expecting from one effect to n.
    unit = variance * view.n / (data.squares.max(initial=0.0) or 1.0)
    shares = (1e-6, 1) if usable.size <= max(_VERY_MANY, view.n) else (usable.size**-2, (view.n / usable.size) ** 2)
    chains = [_start(data, unit * share, variance) for share in np.geomspace(shares[0], shares[1], _CHAINS)]
    sums = np.zeros(usable.size + 1)  # of the conditional means, and last the number of sweeps

    most = max_sweeps or MAX_SWEEPS
    spacing = _SPACING
    warm_up = min(_FIRST_DRAWS // 4, most // (2 * spacing))
    for chain, rng in zip(chains, generators, strict=True):
        for first in range(0, warm_up, _AT_ONCE):
            _run(data, chain, spacing, np.empty((min(_AT_ONCE, warm_up - first), sums.size)), sums, rng)
    followed = np.sort(np.argsort(-np.abs(sums[:-1]) * data.squares**0.5)[:_FOLLOWED])
    sums[:] = 0.0
    samples = [_EvenSample() for _ in chains]

    def run(count: int) -> Floats:
        """Return each chain's next draws: the followed coefficients, the watched fitted values, and last σ²."""
        draws = np.empty((_CHAINS, count, followed.size + len(watched) + 1))
        for chain, own, sample, rng in zip(chains, draws, samples, generators, strict=True):
            for part in np.split(own, range(_AT_ONCE, count, _AT_ONCE)):
                _run(data, chain, spacing, whole := np.empty((len(part), sums.size)), sums, rng)
                part[:] = np.hstack([whole[:, followed], whole[:, :-1] @ watched.T, whole[:, -1:]])
                sample.add(whole[:, :-1])
        return draws

    sweeps = spacing * warm_up
    draws, wanted = run(0), _FIRST_DRAWS
    while True:
        wanted = max(min(wanted, (most - sweeps) // spacing), 1)
        draws, sweeps = np.concatenate([draws, run(wanted)], axis=1), sweeps + wanted * spacing
        coefs, fitted, variances = np.vsplit(draws.reshape(-1, draws.shape[2]).T, [followed.size, -1])
        own_ends = np.quantile(coefs, tails(level), axis=1)
        is_perfect = np.median(variances) < 100 * data.least_variance
        reported = [fitted, coefs[(own_ends[0] > 0) | (own_ends[1] < 0)], variances[: int(not is_perfect)]]
        diagnostics = diagnose(np.vstack(reported), _CHAINS)
        if draws.shape[1] > _MOST_DRAWS // 2:
            draws, spacing = draws[:, ::-2][:, ::-1], 2 * spacing
        if diagnostics.converged or sweeps + spacing > most:
            break
        wanted = math.ceil(draws.shape[1] * diagnostics.growth)
    few = np.array([draw for sample in samples for draw in sample.draws])
    ends = np.quantile(few, tails(level), axis=0, overwrite_input=True)
    ends[:, followed] = own_ends
    everywhere = np.zeros((3, view.matrix.p))
    everywhere[:, usable] = np.vstack([sums[:-1] / sums[-1], ends])
    return Horseshoe(everywhere[0], everywhere[1:], diagnostics)


def _pairs(columns: Floats) -> tuple[Integers, Floats]:
    """Pair each column with those that it is most correlated with."""
    units = columns / np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300)
    found = [np.zeros((0, 2), np.int64)]
    for some in np.array_split(np.arange(len(columns)), 1 + len(columns) // 256):
        sizes = np.abs(units[some] @ units.T).round(9)  # so that rounding breaks no tie
        sizes[np.arange(some.size), some] = -1.0
        for _ in range(min(_PARTNERS, len(columns) - 1)):
            found.append(np.column_stack([some, partners := sizes.argmax(axis=1)]))
            sizes[np.arange(some.size), partners] = -1.0
    pairs = np.ascontiguousarray(np.unique(np.sort(np.vstack(found), axis=1), axis=0))
    return pairs, np.einsum("ij,ij->i", columns[pairs[:, 0]], columns[pairs[:, 1]])


def _start(data: _Data, g: float, variance: float) -> _Chain:
    p = data.squares.size
    most = min(p, _TOGETHER)
    room = np.zeros(most, np.int64), empty_cholesky(most), np.zeros(most, np.int64), np.zeros(most)
    return _Chain(np.zeros(p), np.full(p, g), np.array([g, variance]), data.response.copy(), *room)


@entry_point
def _run(data: _Data, chain: _Chain, spacing: int, draws: Floats, sums: Floats, rng: Generator) -> None:
    for kept in range(len(draws)):
        for sweep in range(spacing):
            _draw_columns(data, chain, sweep % 2 == 0, sums, rng)
            _exchange(data, chain, rng)
            _draw_global(chain, rng)
            _draw_variance(data, chain, rng)
        _draw_largest(data, chain, rng)
        assign(draws[kept][:-1], chain.coefs)
        draws[kept, -1] = chain.shared[1]


@inlined
def _log_density(value: float, scale: float) -> float:
    """Return the log density of log v, but for a constant, if √(v / scale) is half-Cauchy."""
    return 0.5 * math.log(value * scale / (value + scale) ** 2)


@kernel
def _draw_columns(data: _Data, chain: _Chain, from_prior: bool, sums: Floats, rng: Generator) -> None:
    """Given v, b has the variance w = v / (1 + v · information), and y a density of √(w / v) exp(score² w / 2)."""
    g = chain.shared[0]
    precision = 1.0 / chain.shared[1]
    sums[-1] += 1.0
    for j in range(chain.coefs.size):
        information = data.squares[j] * precision
        old = chain.variances[j]
        if from_prior:
            new = g * (rng.standard_normal() / rng.standard_normal()) ** 2
        else:
            new = old * math.exp(_WIDTH * (rng.random() - 0.5))
        share, new_share = 1.0 / (1.0 + old * information), 1.0 / (1.0 + new * information)
        ratio = new_share / share if from_prior else new * new_share * (old + g) ** 2 / (old * share * (new + g) ** 2)
        # The bar is set before the column is read, so that the processor can work on both at once.
        bar = -2.0 * rng.standard_exponential() - math.log(ratio)
        score = dot(data.columns[j], chain.residual) * precision + information * chain.coefs[j]
        spread = old * share
        if score * score * (new * new_share - spread) > bar:
            chain.variances[j], spread = new, new * new_share
        sums[j] += score * spread
        coef = score * spread + math.sqrt(spread) * rng.standard_normal()
        subtract(chain.residual, coef - chain.coefs[j], data.columns[j])
        chain.coefs[j] = coef


@kernel
def _draw_global(chain: _Chain, rng: Generator) -> None:
    """g, given the v_j. Here and below, a step is about 2.4 standard deviations of its target."""
    for _ in range(3):
        g = chain.shared[0]
        growth = math.exp(3.4 * rng.standard_normal() / math.sqrt(1.0 + chain.variances.size))
        ratio = math.exp(_log_density(g * growth**2, chain.shared[1]) - _log_density(g, chain.shared[1]))
        for j in range(chain.variances.size):
            ratio *= growth * (chain.variances[j] + g) / (chain.variances[j] + g * growth**2)
        if rng.random() < ratio:
            chain.shared[0] = g * growth**2


@kernel
def _exchange(data: _Data, chain: _Chain, rng: Generator) -> None:
    """Propose that each pair exchange their v.

    It changes neither the prior density nor whether the pair has a large v, so only the likelihood counts.
    """
    variance = chain.shared[1]
    for pair in range(len(data.pairs)):
        j, k = data.pairs[pair, 0], data.pairs[pair, 1]
        if max(chain.variances[j], chain.variances[k]) < data.large * chain.shared[0]:
            continue
        gram = data.squares[j], data.products[pair], data.squares[k]
        scores = (
            dot(data.columns[j], chain.residual) + gram[0] * chain.coefs[j] + gram[1] * chain.coefs[k],
            dot(data.columns[k], chain.residual) + gram[1] * chain.coefs[j] + gram[2] * chain.coefs[k],
        )
        kept = _factorised(gram, scores, variance / chain.variances[j], variance / chain.variances[k])
        exchanged = _factorised(gram, scores, variance / chain.variances[k], variance / chain.variances[j])
        gain = (exchanged[3] ** 2 + exchanged[4] ** 2 - kept[3] ** 2 - kept[4] ** 2) / (2.0 * variance)
        if rng.random() < math.exp(gain) * kept[0] * kept[2] / (exchanged[0] * exchanged[2]):
            chain.variances[j], chain.variances[k], kept = chain.variances[k], chain.variances[j], exchanged
        second = (kept[4] + math.sqrt(variance) * rng.standard_normal()) / kept[2]
        first = (kept[3] + math.sqrt(variance) * rng.standard_normal() - kept[1] * second) / kept[0]
        subtract(chain.residual, first - chain.coefs[j], data.columns[j])
        subtract(chain.residual, second - chain.coefs[k], data.columns[k])
        chain.coefs[j], chain.coefs[k] = first, second


@inlined
def _factorised(gram: tuple[float, ...], scores: tuple[float, ...], first: float, second: float) -> tuple[float, ...]:
    """Return the three elements of the Cholesky factor of two columns with those ridges, and the forward solve."""
    top = math.sqrt(gram[0] + first)
    corner = gram[1] / top
    bottom = math.sqrt(max(gram[2] - corner * corner, 0.0) + second)
    return top, corner, bottom, scores[0] / top, (scores[1] - corner * scores[0] / top) / bottom


@kernel
def _draw_variance(data: _Data, chain: _Chain, rng: Generator) -> None:
    rss = dot(chain.residual, chain.residual)
    for _ in range(5):
        old = chain.shared[1]
        new = old * math.exp(3.4 * rng.standard_normal() / math.sqrt(data.n))
        log_ratio = 0.5 * (data.n * math.log(old / new) + rss / old - rss / new)
        log_ratio += _log_density(chain.shared[0], new) - _log_density(chain.shared[0], old)
        if -rng.standard_exponential() < log_ratio and new > data.least_variance:
            chain.shared[1] = new


@kernel
def _draw_largest(data: _Data, chain: _Chain, rng: Generator) -> None:
    """Draw the coefficients with the largest v jointly, from N(P⁻¹Xᵀr, σ²P⁻¹), with P = XᵀX + σ² diag(1/v).

    Only the v_j pick them, so the draw is a Gibbs step.
    """
    block = chain.block
    for j in range(chain.variances.size):  # an insertion sort that keeps the first few
        place = min(j, block.size)
        while place and chain.variances[block[place - 1]] < chain.variances[j]:
            if place < block.size:
                block[place] = block[place - 1]
            place -= 1
        if place < block.size:
            block[place] = j
    sd = math.sqrt(chain.shared[1])
    chain.factor.size[0] = block.size
    for i in range(block.size):
        subtract(chain.residual, -chain.coefs[block[i]], data.columns[block[i]])
        for other in range(i, block.size):
            chain.factor.upper[i, other] = dot(data.columns[block[i]], data.columns[block[other]])
        ridge = max(chain.shared[1] / chain.variances[block[i]], 1e-14 * data.squares[block[i]])
        factorise_row(chain.factor, i, ridge, chain.rows, chain.values)
    for i in range(block.size):
        chain.values[i] = dot(data.columns[block[i]], chain.residual)
    forward_solve(chain.factor, chain.values)
    for i in range(block.size):
        chain.values[i] += sd * rng.standard_normal()
    back_solve(chain.factor, chain.values)
    for i in range(block.size):
        chain.coefs[block[i]] = chain.values[i]
        subtract(chain.residual, chain.values[i], data.columns[block[i]])

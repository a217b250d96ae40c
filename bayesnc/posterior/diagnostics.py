"""Whether what is reported has converged: by the rank-normalised R-hat and the bulk effective size of Vehtari, Gelman,
Simpson, Carpenter and Bürkner (2021), as arviz-stats computes them.

Every quantity is judged. Compiled code finds the worst by the same formulas, and arviz-stats then gives its figures.
Gain: 400 quantities are judged 25 times as fast as by arviz-stats alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayesnc._released import pickled_at_top_level
from bayesnc.solver.linalg.vectors import dot
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, kernel

LARGEST_R_HAT = 1.05
FEWEST_EFFECTIVE = 400
MAX_SWEEPS = 50_000
#: An effective size is itself noisy, and mixing improves as the sampler's plan is revised. This allows for both.
_HOPE = 3
#: Chains do not give up before this share of their sweeps.
_FAIR_TRIAL = 0.05
_FEWEST_DRAWS = 16
_WATCHED_ROWS = 400


def watched_rows(rows: Integers) -> Integers:
    """Pick the rows whose fitted values are judged: a few hundred at most, evenly spread."""
    return rows[:: -(-rows.size // _WATCHED_ROWS)]


@pickled_at_top_level
class Diagnostics(NamedTuple):
    """The worst of some quantities."""

    r_hat: float
    effective_draws: float

    @property
    def converged(self) -> bool:
        """Whether R-hat and the effective draws are both within their limits.

        With too few draws to judge they are NaN, and the answer is no.
        """
        return self.r_hat <= LARGEST_R_HAT and self.effective_draws >= FEWEST_EFFECTIVE

    @property
    def growth(self) -> float:
        """The share of their length to add to unconverged chains: a little more than seems needed, within bounds."""
        if not self.r_hat <= LARGEST_R_HAT:
            return 0.6
        return min(max(1.15 * FEWEST_EFFECTIVE / self.effective_draws - 1.0, 0.2), 1.0)

    def in_words(self) -> str:
        """R-hat and the effective draws, each beside its limit."""
        if np.isnan(self.r_hat):
            return "too few draws to judge"
        aim = f"the aim is at most {LARGEST_R_HAT}, and at least {FEWEST_EFFECTIVE}"
        return f"R-hat {self.r_hat:.3f} and {self.effective_draws:,.0f} effective draws ({aim})"


class Budget:
    """How long chains may run. A number of sweeps that the user gave is used in full, unless they converge.

    Otherwise they also give up, once two checks in a row find that they would fall short of the aim at `MAX_SWEEPS`
    even if effective draws came `_HOPE` times as fast as they have. Seconds play no part, so results repeat.
    """

    def __init__(self, max_sweeps: int | None) -> None:
        self.most = max_sweeps or MAX_SWEEPS
        self._may_give_up = max_sweeps is None
        self._strikes = 0

    def ends(self, sweeps: int, latest: Diagnostics) -> bool:
        """Take in a check after so many sweeps, and say whether it is the last."""
        reach = latest.effective_draws * (1 + _HOPE * (self.most - sweeps) / sweeps)
        is_hopeless = self._may_give_up and sweeps >= _FAIR_TRIAL * self.most and reach < FEWEST_EFFECTIVE
        self._strikes = self._strikes + 1 if is_hopeless else 0
        return latest.converged or sweeps >= self.most or self._strikes == 2


def diagnose(values: Floats, chains: int) -> Diagnostics:
    """Find the worst diagnostics of the quantities in the rows, each with one chain's draws after another's.

    Constant ones have converged.
    """
    from arviz_stats.base import array_stats

    # R-hat needs two chains, so a single one is cut in half.
    chains, length = max(chains, 2), values.shape[1] // max(chains, 2)
    if length < _FEWEST_DRAWS:
        return Diagnostics(np.nan, np.nan)
    values = values[:, : chains * length].reshape(len(values), chains, length)
    if not len(values := values[np.ptp(values, axis=(1, 2)) > 0]):
        return Diagnostics(1.0, float(chains * length))
    r_hats, effective = each_quantity(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = np.nanmax([1.0, array_stats.rhat(values[r_hats.argmax()])])
        return Diagnostics(float(r_hat), float(array_stats.ess(values[effective.argmin()])))


def each_quantity(values: Floats) -> Floats:
    """Return two rows: the R-hat and the effective size of each quantity, from its chains. Each is cut in half."""
    length = values.shape[2]
    values = np.delete(values, length // 2, axis=2) if length % 2 else values
    draws = values.reshape(len(values), -1)
    count = draws.shape[1]
    normal_scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))  # of the ranks 1, 1.5, 2, ...
    results = np.empty((2, len(values)))
    halves = np.empty((2 * values.shape[1], values.shape[2] // 2))
    room = np.empty(count), np.empty(count, np.int64)
    _judge(np.ascontiguousarray(draws), draws.argsort(axis=1), normal_scores, halves, *room, results)
    return results


@entry_point
def _judge(
    draws: Floats,
    orders: Integers,
    scores: Floats,
    halves: Floats,
    folded: Floats,
    by_distance: Integers,
    results: Floats,
) -> None:
    count = folded.size
    for row in range(len(draws)):
        values = draws[row]
        order = orders[row]
        within, total = _normalise(values, order, scores, halves)
        results[0, row] = math.sqrt(total / within)
        results[1, row] = count / _autocorrelation_time(halves, within, total)
        # The same for the distances from the median shows chains that differ in their spread. They need no new sort.
        median = 0.5 * (values[order[count // 2 - 1]] + values[order[count // 2]])
        below = count // 2 - 1
        for rank in range(count):
            above = below + rank + 1
            is_lower = above == count or (below >= 0 and median - values[order[below]] <= values[order[above]] - median)
            by_distance[rank] = order[below] if is_lower else order[above]
            folded[by_distance[rank]] = abs(values[by_distance[rank]] - median)
            below -= is_lower
        within, total = _normalise(folded, by_distance, scores, halves)
        if total > 0.0:
            results[0, row] = max(results[0, row], math.sqrt(total / within))


@kernel
def _normalise(values: Floats, order: Integers, scores: Floats, halves: Floats) -> tuple[float, float]:
    """Put the normal scores in `halves`, less each half's mean. Return the variance within halves, and in all."""
    parts, length = halves.shape
    first = 0
    for last in range(order.size):
        if last + 1 == order.size or values[order[last + 1]] != values[order[last]]:
            for tied in order[first : last + 1]:
                halves[tied // length, tied % length] = scores[first + last]
            first = last + 1
    squares = sum_of_means = squared_means = 0.0
    for part in range(parts):
        mean = 0.0
        for i in range(length):
            mean += halves[part, i] / length
        for i in range(length):
            halves[part, i] -= mean
        squares += dot(halves[part], halves[part])
        sum_of_means += mean
        squared_means += mean * mean
    between = (squared_means - sum_of_means**2 / parts) / (parts - 1)
    return squares / (parts * (length - 1)), squares / (parts * length) + between


@kernel
def _autocorrelation_time(halves: Floats, within: float, total: float) -> float:
    """Estimate the autocorrelation time.

    By Geyer's (1992) initial monotone sequence: pairs of autocorrelations are summed while they are positive.
    """
    parts, length = halves.shape
    time = -1.0
    least = math.inf
    for lag in range(0, length - 1, 2):
        even = odd = 1.0 - within / total
        for part in range(parts):
            even += dot(halves[part][lag:], halves[part]) / (parts * length * total)
            odd += dot(halves[part][lag + 1 :], halves[part]) / (parts * length * total)
        even = even if lag else 1.0
        if even + odd <= 0.0 or lag + 4 >= length:
            return time + max(even, 0.0)
        least = min(least, even + odd)
        time += 2.0 * least
    return time

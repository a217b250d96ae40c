"""The noise variance σ², which is either unknown or fixed. It is all that the moves know of a likelihood.

For an unknown σ², integrating it out leaves -(n/2) log S as the last term of log p(y | A, v). For a known one, that
term is -S/(2σ²).
"""

import math

from numpy.random import Generator

from bayesnc.posterior.state import Block
from bayesnc.support.jit.decorators import inlined


@inlined
def log_fit_ratio(block: Block, rss: float, other_rss: float) -> float:
    """The change in that term, as S goes from `other_rss` to `rss`."""
    if block.known_variance:
        return -0.5 * (rss - other_rss) / block.known_variance
    return -0.5 * block.n * math.log(rss / other_rss)


@inlined
def likeliest_variance(block: Block, rss: float) -> float:
    """σ², given S."""
    return block.known_variance if block.known_variance else rss / block.n


@inlined
def draw_variance(block: Block, squares: float, count: float, rng: Generator) -> float:
    """σ², given the sum of the squares of that many normal variables with this variance."""
    return block.known_variance if block.known_variance else 0.5 * squares / rng.standard_gamma(0.5 * count)

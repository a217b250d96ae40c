"""What the moves share: their names, the count of what each has accepted, and the Metropolis rule."""

from enum import IntEnum

from numpy.random import Generator

from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import inlined

#: A random walk in one dimension mixes best with steps of about this many standard deviations.
STEP_WIDTH = 2.4


class Move(IntEnum):
    """A row of a tally, which counts the proposals and the acceptances. Each has the module of its name."""

    COLUMNS = 0
    HYPERPARAMETERS = 1
    INTERWEAVE = 2
    MEMBERSHIP = 3
    RELOCATE = 4
    RESCALE = 5
    RESIZE = 6
    JUMP = 7
    STRETCH = 8  #: from here on, they are for the logistic likelihood alone
    SLIDE = 9
    TOGGLE = 10
    SHIFT = 11


@inlined
def accepts(log_ratio: float, tally: Floats, move: Move, rng: Generator) -> bool:
    """True with probability min(1, exp(log_ratio)). The log of a uniform draw is minus an exponential one.

    The accepted ratios are added up, so that a test can compare them with the change in the posterior's density.
    """
    tally[move.value, 0] += 1.0
    if not log_ratio > -rng.standard_exponential():
        return False
    tally[move.value, 1] += 1.0
    tally[move.value, 2] += log_ratio
    return True


@inlined
def step_of_any_width(least: float, most: float, rng: Generator) -> float:
    """A normal step whose width is log-uniform, so that no width has to be tuned. It is symmetric about zero."""
    return least * (most / least) ** rng.random() * rng.standard_normal()

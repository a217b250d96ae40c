"""What the Metropolis moves share."""

from numpy.random import Generator

from bayesnc.support.jit.decorators import inlined


@inlined
def accepts(log_ratio: float, rng: Generator) -> bool:
    """True with probability min(1, exp(log_ratio)). The log of a uniform draw is minus an exponential one."""
    return log_ratio > -rng.standard_exponential()


@inlined
def step_of_any_width(least: float, most: float, rng: Generator) -> float:
    """A normal step whose width is log-uniform, so that no width has to be tuned. It is symmetric about zero."""
    return least * (most / least) ** rng.random() * rng.standard_normal()

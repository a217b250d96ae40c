"""What each move of the sampler gains: the worst quantity's effective draws a second, with it over without it."""

import time
from collections.abc import Callable
from unittest.mock import patch

import numpy as np

from bayesnc.posterior import chain as planning
from bayesnc.posterior import sampler
from bayesnc.posterior.sampler import fit_posterior
from bayesnc.posterior.state import Move
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL, GAUSSIAN, Family
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.arrays import Floats
from benchmarks.common import section

SEEDS, SWEEPS = 3, 1500
Draw = Callable[[np.random.Generator], tuple[Floats, Floats]]


def _linear(n: int, p: int, rho: float, effects: int, noise: float) -> Draw:
    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        X = rng.standard_normal((n, p))
        for j in range(1, p):
            X[:, j] = rho * X[:, j - 1] + (1 - rho**2) ** 0.5 * X[:, j]
        return X, X[:, :: p // effects] @ np.resize([1.0, -1.0], effects) + noise * rng.standard_normal(n)

    return draw


def _two_explanations(rng: np.random.Generator) -> tuple[Floats, Floats]:
    X = rng.standard_normal((60, 200))
    X[:, 5] = X[:, :3].sum(axis=1) - X[:, 3:5].sum(axis=1)
    return X, X[:, :3].sum(axis=1) + 0.05 * rng.standard_normal(60)


def _separable(rng: np.random.Generator) -> tuple[Floats, Floats]:
    X = rng.standard_normal((50, 100))
    return X, 1.0 * (X[:, 0] + X[:, 1] > 0)


def _words(rng: np.random.Generator) -> tuple[Floats, Floats]:
    X = rng.lognormal(0, 1, (200, 20)) * (rng.random((200, 20)) < 0.1)
    return X, 1.0 * (X[:, :6] @ np.resize([4.0, -4.0], 6) + rng.logistic(size=200) > 0)


def _far_value(rng: np.random.Generator) -> tuple[Floats, Floats]:
    X = rng.standard_normal((150, 4))
    y = 1.0 * (0.5 * X[:, 0] + rng.logistic(size=150) > 0)
    X[0, 0], y[0] = 99_999, 1
    return X, y


def _far_and_unpenalised(rng: np.random.Generator) -> tuple[Floats, Floats]:
    return _far_value(rng)


LINEAR = {
    "few effects": _linear(100, 100, 0.7, 5, 1.0),
    "collinear": _linear(60, 100, 0.999, 4, 0.03),
    "many weak effects": _linear(150, 100, 0.3, 100, 20.0),
    "more effects than rows": _linear(30, 150, 0.5, 50, 1.0),
    "two explanations": _two_explanations,
}
LOGISTIC = {
    "separable": _separable,
    "words": _words,
    "a far value": _far_value,
    "the same, unpenalised": _far_and_unpenalised,
}


def rate(draw: Draw, family: Family, without: Move | None = None) -> float:
    """A geometric mean over the seeds."""
    logs = []
    for seed in range(SEEDS):
        data = Data(
            *draw(np.random.default_rng(seed)),
            scaling=Scaling(unpenalized=(0,) * (draw is _far_and_unpenalised)),
            family=family,
        )
        left_out = {} if without is None else {without: 0}
        with (
            patch.dict(planning._REPEATS, left_out),
            patch.object(planning, "_MOST_STRETCHES", planning._MOST_STRETCHES * (without != Move.STRETCH)),
            patch.object(sampler, "_FIRST_DRAWS", 4 * SWEEPS),
        ):
            began = time.process_time()
            posterior, _ = fit_posterior(data, sampler.Sampling(max_sweeps=SWEEPS, seed=seed))
            logs.append(np.log(posterior.diagnostics.effective_draws / (time.process_time() - began)))
    return float(np.exp(np.mean(logs)))


def main() -> None:
    """`columns` and `hyperparameters` are the Gibbs sampler itself, and cannot be left out."""
    for family, problems, moves in (
        (GAUSSIAN, LINEAR, list(Move)[Move.INTERWEAVE : Move.STRETCH]),
        (BINOMIAL, LOGISTIC, list(Move)[Move.STRETCH :]),
    ):
        rate(next(iter(problems.values())), family)  # compile
        rows = []
        for name, draw in problems.items():
            whole = rate(draw, family)
            gains = {move.name.lower(): f"{whole / rate(draw, family, move):.2f}" for move in moves}
            rows.append({"problem": name, "draws a second": f"{whole:,.0f}", **gains})
        section("The gain of each move", rows)

"""The normal likelihood. Its response and its weights never change, so XᵀX is formed once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesnc.penalties import penalty
from bayesnc.posterior.chains.record import SCALARS, write_draw
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.likelihoods.base import Flat, Job, Likelihood, SparseFit, Sweeper
from bayesnc.posterior.likelihoods.outliers import far_from_normal
from bayesnc.posterior.moves.sweep import sweep
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import Block
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.ecme import ecme_workspace, from_zero
from bayesnc.solver.linalg.view import View
from bayesnc.solver.model import Hyperparameters, Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training, begin, solve_exactly
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError
from bayesnc.support.jit.decorators import entry_point

#: Residuals below this share of y's standard deviation are rounding error.
_ROUNDING = 1e-14
#: Modes are sought at this many weights to a decade, over this many decades below λmax.
_PER_DECADE = 4
_DECADES = 8


class NormalLikelihood(Likelihood):
    """y = Xb + ε, with ε ~ N(0, σ²)."""

    def __init__(self, view: View, has_intercept: bool, prior: SupportPrior | None = None) -> None:
        super().__init__(view, has_intercept, prior)
        if view.n - self.flat_rank < 2:
            raise InputError(
                f"the posterior needs at least {self.flat_rank + 2} rows, to learn the noise beside the intercept and "
                f"any unpenalised columns, and n_samples={view.n:g}"
            )

    def block(self, anchors: Integers) -> Block:
        """With more rows than columns, the triangle of a QR decomposition stands in for them."""
        view = self.view
        p = int(view.standardizer.usable.sum())
        table = view.triangle(anchors) if anchors.size == p < view.rows.size - 1 else view.augmented(anchors)
        columns = np.ascontiguousarray(table[:-1])
        response = table[-1].copy()
        gram = columns @ columns.T
        return Block(
            n=float(view.n - self.flat_rank),
            columns=columns,
            squares=gram.diagonal().copy(),
            xty=columns @ response,
            response=response,
            rounding=_ROUNDING**2 * view.n,
            known_variance=0.0,
            largest_log_x=self.largest_log_x,
            anchors=anchors.size,
            gram=gram,
            product_cost=0.0,
            overhead=0.0,
            inverse_sampling_rate=1.0,
            **self.prior.in_block(view.standardizer.usable, anchors),
        )

    def candidates(self, data: Data, barred: tuple[int, ...]) -> Iterator[SparseFit]:
        """The modes of Algorithm 1 from zero, at falling weights."""
        assert data.scaling is not None
        yield SparseFit(np.zeros(0, np.int64), np.zeros(0), 0.0)
        scaling = replace(data.scaling, held=(*data.scaling.held, *barred))
        training = Training(replace(data, scaling=scaling).views()[0] if barred else self.view, scaling)
        begin([training])
        hyper = Model(ALGORITHMS[1], penalty("log"), tol=1e-3, max_iter=50).hyperparameters(1.0, training.p)
        top = training.working.path.lambda_max
        yty = training.working.problem.yty
        for step in range(1, _PER_DECADE * _DECADES + 1 if top else 0):
            fits = _mode(training, hyper, top * 10 ** (-step / _PER_DECADE))
            if fits.status[0] == Status.SATURATED:
                return
            used = np.flatnonzero(fits.coefs[0])
            deviance = training.n * math.log(max(fits.rss[0] / yty, 1e-12))
            yield SparseFit(fits.columns[used], fits.coefs[0, used], deviance)

    def residuals(self, columns: Integers, coefs: Floats) -> Floats:
        return self.view.residuals(columns, coefs)

    def sweeper(self) -> Sweeper:
        return _NormalSweeper()

    def flat_draws(self, scalars: Floats, rng: Generator) -> Flat:
        """Given the rest, they are normal about their least-squares values."""
        view = self.view
        sds = scalars[:, 0]
        unpenalized = rng.standard_normal((sds.size, view.standardizer.unpenalized.size))
        if unpenalized.size:
            unpenalized = sds[:, None] * (unpenalized @ _inverse_root(view.unpenalized_columns))
        intercepts = sds / np.sqrt(view.n) * rng.standard_normal(sds.size) if self.has_intercept else np.zeros(sds.size)
        return Flat(intercepts, unpenalized, is_centred=True)

    def draws(self, coefs: sparse.csr_array, intercepts: Floats, scalars: Floats) -> Draws:
        return Draws(coefs, intercepts, scalars[:, 0] * self.view.standardizer.y_scale)

    def cautions(self, posterior: Posterior, names: Sequence[str]) -> list[str]:
        return far_from_normal(posterior, self.view, names)

    def without_chains(self, count: int, rng: Generator) -> Floats | None:
        """With y constant, or no penalised column that varies, σ² is inverse gamma."""
        view = self.view
        if view.standardizer.y_varies and view.standardizer.usable.any():
            return None
        scalars = np.zeros((count, SCALARS))
        scalars[:, 0] = np.sqrt(view.response @ view.response / rng.chisquare(view.n - self.flat_rank, count))
        return scalars


class _NormalSweeper(Sweeper):
    def run(self, block: Block, job: Job, rng: Generator) -> Block:
        _run_normal(block, job, rng)
        return block


@entry_point
def _run_normal(block: Block, job: Job, rng: Generator) -> None:
    draw = 0
    for number in range(job.first, job.last + 1):
        sweep(block, job.state, job.work, job.plan, job.sums, rng)
        if number % job.every == 0:
            write_draw(block, job.state, job.record, draw)
            draw += 1


def _mode(training: Training, hyper: Hyperparameters, lam: float) -> Fits:
    """The mode at the β_t that gives a zero the penalty weight λ."""

    def solve(_: int) -> Fits:
        working = training.working
        betas = np.array([hyper.numerator / lam])
        return from_zero(working.problem, training.workspace(ecme_workspace), hyper, betas, working.path)

    return solve_exactly([training], solve)[0]


def _inverse_root(columns: Floats) -> Floats:
    """S with SᵀS = (FᵀF)⁺, for columns F given as rows: the spread of their least-squares coefficients."""
    values, vectors = np.linalg.eigh(columns @ columns.T)
    kept = values > 1e-14 * values.max()
    return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T

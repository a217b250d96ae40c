"""The normal likelihood. Its response and its weights never change, so XᵀX is formed once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesnc.penalties import penalty
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.likelihoods.base import Flat, Job, Likelihood, SparseFit, Sweeper
from bayesnc.posterior.moves.sweep import sweep
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import SCALARS, Block, write_draw
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.ecme import ecme_workspace, from_zero
from bayesnc.solver.linalg.view import View
from bayesnc.solver.model import Hyperparameters, Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training, begin, solve_exactly
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, listing
from bayesnc.support.jit.decorators import entry_point

#: Residuals below this share of y's standard deviation are rounding error.
_ROUNDING = 1e-14
#: Modes are sought at this many weights to a decade, over this many decades below λmax.
_PER_DECADE = 4
_DECADES = 8


class NormalLikelihood(Likelihood):
    """y = Xb + ε, with ε ~ N(0, σ²)."""

    def __init__(self, view: View, prior: SupportPrior | None = None) -> None:
        super().__init__(view, prior)
        if view.n - self.flat_rank < 2:
            raise InputError(
                f"the posterior needs at least {self.flat_rank + 2} rows, to learn the noise beside the intercept and "
                f"any unpenalised columns, and n_samples={view.n:g}"
            )

    def block(self, anchors: Integers) -> Block:
        """Return the anchors as the moves take them.

        With more rows than columns, the triangle of a QR decomposition stands in for them.
        """
        view = self.view
        p = int(view.standardizer.usable.sum())
        table = view.triangle(anchors) if anchors.size == p < view.rows.size - 1 else view.augmented(anchors)
        columns = np.ascontiguousarray(table[:-1])
        response = table[-1].copy()
        gram = columns @ columns.T
        products = {"squares": gram.diagonal().copy(), "xty": columns @ response, "gram": gram}
        return self._block_of(anchors, columns, response=response, rounding=_ROUNDING**2 * view.n, **products)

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
        return _sweep_normal

    def flat_draws(self, scalars: Floats, rng: Generator) -> Flat:
        """Given the rest, they are normal about their least-squares values."""
        view = self.view
        sds = scalars[:, 0]
        unpenalized = rng.standard_normal((sds.size, view.standardizer.unpenalized.size))
        if unpenalized.size:
            unpenalized = sds[:, None] * (unpenalized @ _inverse_root(view.unpenalized_columns))
        intercepts = np.zeros(sds.size)
        if view.standardizer.has_intercept:
            intercepts = sds / np.sqrt(view.n) * rng.standard_normal(sds.size)
        return Flat(intercepts, unpenalized, is_centred=True)

    def draws(self, coefs: sparse.csr_array, intercepts: Floats, scalars: Floats) -> Draws:
        return Draws(coefs, intercepts, scalars[:, 0] * self.view.standardizer.y_scale)

    def cautions(self, posterior: Posterior, names: Sequence[str]) -> list[str]:
        return far_from_normal(posterior, self.view, names)

    def without_chains(self, count: int, rng: Generator) -> Floats | None:
        """Draw σ² from its inverse gamma law, if y is constant or no penalised column varies."""
        view = self.view
        if view.standardizer.y_varies and view.standardizer.usable.any():
            return None
        scalars = np.zeros((count, SCALARS))
        scalars[:, 0] = np.sqrt(view.response @ view.response / rng.chisquare(view.n - self.flat_rank, count))
        return scalars


def _sweep_normal(block: Block, job: Job, rng: Generator) -> Block:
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


# Under normal noise an outlier is all but impossible, so any column that singles its row out is selected.

#: A column is rare if all but this share of the rows have one value.
_RARE = 0.05
#: Residuals are far from normal beyond this skewness or excess kurtosis: where a rare column is selected on the word of
#: one row; where this many are rare; and anywhere. Each must also be this many of its standard errors.
_FRAGILE = (0.7, 2.0)
_AMONG_RARE = (1.5, 5.0)
_MANY_RARE = 20
_ANYWHERE = (4.0, 40.0)
_SIGNIFICANT = 4.0
#: The likeliest so many columns are examined.
_EXAMINED = 200


def far_from_normal(posterior: Posterior, view: View, names: Sequence[str]) -> list[str]:
    """A caution, if the residuals make that likely."""
    used = np.flatnonzero(posterior.coef)
    fitted = view.matrix.times(used, posterior.coef[None, used])[0] + posterior.intercept
    residuals = (view.y - fitted)[view.rows] / view.standardizer.y_scale
    weights = view.root_weights**2
    residuals -= np.average(residuals, weights=weights)
    sd = np.sqrt(np.average(residuals**2, weights=weights))
    if sd < 1e-10:
        return []
    residuals /= sd
    usable = np.flatnonzero(view.standardizer.usable)
    likeliest = usable[np.argsort(-posterior.sign_probability[usable])[:_EXAMINED]]
    rare, fragile = _rare(posterior, view, likeliest, residuals, sd)
    # An outlier that has been absorbed is no longer among the residuals, so it is put back.
    absorbed = posterior.coef[fragile] @ view.matrix.columns(np.array(fragile, np.int64), view.rows)
    residuals += (absorbed - np.average(absorbed, weights=weights)) / (view.standardizer.y_scale * sd)
    residuals /= np.sqrt(np.average(residuals**2, weights=weights))
    skewness, kurtosis = (float(np.average(residuals**power, weights=weights)) for power in (3, 4))
    shape = np.array([abs(skewness), kurtosis - 3])
    shape[shape < _SIGNIFICANT * np.sqrt(np.array([6, 24]) / view.n)] = 0.0
    if not (shape > (_FRAGILE if fragile else _AMONG_RARE if rare >= _MANY_RARE else _ANYWHERE)).any():
        return []
    culprits = f", as {listing(repr(str(names[j])) for j in fragile)} may have been" if fragile else ""
    return [
        f"the residuals are far from normal (skewness {skewness:.1f}, kurtosis {kurtosis:.1f}, where normal noise has "
        f"0 and 3). A column that is non-zero in a few rows can then be selected only to absorb an outlier{culprits}. "
        "Try the logarithm or the ranks of y, check the largest residuals, or leave out the rare columns"
    ]


def _rare(posterior: Posterior, view: View, columns: Integers, residuals: Floats, sd: float) -> tuple[int, list[int]]:
    """Count the rare columns, and find those that are likely but would show little without their most extreme row."""
    count = 0
    fragile = []
    for j in columns.tolist():
        x = view.matrix.columns(np.array([j]), view.rows)[0]
        x -= np.median(x)
        rows = np.flatnonzero(x)
        if rows.size <= max(_RARE * x.size, 3):
            count += 1
            x = x[rows] * np.sign(posterior.coef[j])
            pull = x * (residuals[rows] + x * abs(posterior.coef[j]) / (view.standardizer.y_scale * sd))
            rest = np.arange(rows.size) != pull.argmax()
            if posterior.sign_probability[j] >= 0.8 and pull[rest].sum() <= 2.5 * np.linalg.norm(x[rest]):
                fragile.append(j)
    return count, fragile

"""The logistic likelihood, by Pólya-Gamma augmentation (Polson, Scott and Windle, 2013).

    P(y = 1) = 1 / (1 + exp(-η)),   η = Fa + Xb,   and the prior of b has σ² = π²/3, the variance of the logistic law

F has the intercept and the unpenalised columns. For a row of weight w, draw ω ~ PG(w, η). Given ω, the likelihood is
that of a working response w(y - ½)/ω ~ N(η, 1/ω). So with each row multiplied by σ√ω, it is the normal model with a
known variance σ², and the moves apply as they are. A sweep:

1. makes the moves that integrate ω out, `stretch`, `slide`, `toggle` and `shift`, and draws ω;
2. weights the rows, and projects F out, afresh: what is centred under one ω is not under the next;
3. makes the other moves, with a integrated out;
4. draws a given b and ω.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.optimize import linprog

from bayesnc.posterior.draws import LogisticDraws
from bayesnc.posterior.likelihoods.base import Flat, Job, Likelihood, SparseFit, Sweeper
from bayesnc.posterior.likelihoods.polya_gamma import LARGEST_EXACT, polya_gamma
from bayesnc.posterior.moves.logistic import LogisticRows, log_chance, shift, slide, stretch, toggle
from bayesnc.posterior.moves.sweep import sweep
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import SCALARS, Block, ChainState, Move, find_support, write_draw
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.linalg.scaling import Scaling, robust_view
from bayesnc.solver.linalg.vectors import assign, dot, fill, subtract, subtract_rows
from bayesnc.solver.linalg.view import View
from bayesnc.solver.logistic import LogisticTraining
from bayesnc.solver.problem import Status
from bayesnc.solver.training import begin, solve_exactly
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import ColumnsError, InputError
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

_VARIANCE = math.pi**2 / 3
#: Up to this many columns, products are kept for the rest of a sweep. With more, forgetting them would cost too much.
_KEPT_PRODUCTS = 256
#: A row's Pólya-Gamma draw and stretches take about as long as this many multiplications.
_ROW_COST = 1000.0
#: Beginning an inner product takes about as long as this many.
_SHORT = 80.0
#: Beyond this many cases, or this many of a column's scales, rounding would reach the log likelihood.
_LARGEST = 1e12
#: A column is skewed if its standard deviation is this many times its scale.
_SKEWED = 2.0
#: With this share of the draws near the bound of the prior, it is the bound that sets the scale of b.
_NEAR_BOUND = 0.15


class LogisticLikelihood(Likelihood):
    """y is 0 or 1. The view's rows are multiplied by the roots of their weights, and so are F's."""

    #: If b can separate the classes, the room for the q coefficients with flat priors grows as its length to the power
    #: q, and the prior falls only as its square. Uncut, the posterior would have no mean for q = 1, and be improper
    #: from q = 2. The cut takes a ten-thousandth of the prior, in which the log odds have an sd above 180.
    largest_log_x = math.log(1e4)

    def __init__(self, view: View, prior: SupportPrior | None = None) -> None:
        super().__init__(view, prior)
        if view.n > _LARGEST:
            raise InputError(
                f"the weights add up to {view.n:.3g} cases, and the limit is {_LARGEST:g}. If they are not counts of "
                "cases, divide them by their mean. If they are, the prior no longer matters: use maximum likelihood"
            )
        if not view.standardizer.usable.any():
            raise InputError("the posterior for two classes needs a penalised column that varies")
        self.sampled = robust_view(view, Scaling(view.standardizer.has_intercept))
        flat_columns = self.sampled.flat_columns
        norms = np.maximum(np.linalg.norm(flat_columns, axis=1), 1e-300)
        left, values, right = np.linalg.svd(flat_columns / norms[:, None], full_matrices=False)
        kept = values > 1e-10
        self._basis = np.ascontiguousarray(right[kept])  #: F: orthonormal, and spanning those columns
        #: a times this gives their coefficients.
        self._to_flat = (left[:, kept] / values[kept]).T / norms * (norms > 1e-300)
        #: The a that gives every row the base rate.
        self._base_rate = self._basis @ flat_columns[0] * math.log(view.y_mean / (1 - view.y_mean))
        self.extra_scalars = len(self._basis)
        self._skewness = _sds_over_scales(view, self.sampled)
        if (far := np.flatnonzero(self._skewness * math.sqrt(view.rows.size) > _LARGEST)).size:
            cause = "some values of {} are about 1e12 times as far out as the rest, or more"
            advice = "If they are codes for missing values, remove them; and if not, take the logarithm"
            raise ColumnsError(far.tolist(), f"{cause}. {advice}")
        refuse_separation(flat_columns * view.signs / view.root_weights, view.standardizer.unpenalized)

    def block(self, anchors: Integers) -> Block:
        view = self.sampled
        columns = view.columns(anchors)
        self._lopsided = np.flatnonzero((np.mean(columns == 0, axis=1) > 0.5) | (self._skewness[anchors] > _SKEWED))
        kept = anchors.size if anchors.size <= _KEPT_PRODUCTS else 0
        return self._block_of(
            anchors,
            np.ascontiguousarray(columns),
            known_variance=_VARIANCE,
            product_cost=view.rows.size + _SHORT,
            overhead=float(_ROW_COST * np.minimum(view.root_weights**2, LARGEST_EXACT).sum() + 3.0 * columns.size),
            # Each sweep fills these in.
            squares=np.zeros(anchors.size),
            xty=np.zeros(anchors.size),
            response=np.zeros(view.rows.size),
            gram=np.zeros((kept, kept)),
        )

    def candidates(self, data: Data, barred: tuple[int, ...]) -> Iterator[SparseFit]:
        """The path of the logistic lasso, with six points in each of four decades, or until it saturates."""
        units = self.sampled.standardizer
        allowed = replace(units, inverse_scale=units.inverse_scale * ~np.isin(np.arange(units.usable.size), barred))
        begin([training := LogisticTraining(replace(self.sampled, standardizer=allowed))])
        for lam in np.append(np.inf, (training.working.lambda_max or 1.0) * np.logspace(0, -4, 25)[1:]):
            (fits,) = solve_exactly([training], lambda _, lam=lam: training.working.at(np.array([lam])))  # type: ignore[misc]
            yield SparseFit(fits.columns[used := fits.coefs[0] != 0], fits.coefs[0, used], fits.rss[0])
            if fits.status[0] == Status.SATURATED:
                return

    def residuals(self, columns: Integers, coefs: Floats) -> Floats:
        view = self.sampled
        log_odds = (coefs @ view.columns(columns) + self._base_rate @ self._basis) / view.root_weights
        return view.response - view.root_weights * BINOMIAL.mean(log_odds)

    def sweeper(self) -> Sweeper:
        view = self.sampled
        rank, count = self._basis.shape
        flat_columns = view.flat_columns[view.flat_columns.any(axis=1)]
        by_row = ("multipliers", "working", "unexplained", "fitted", "margins", "log_chances", "proposed")
        rows = LogisticRows(
            signs=view.signs,
            weights=view.root_weights**2,
            roots=view.root_weights,
            basis=self._basis,
            flat=self._base_rate.copy(),
            flat_columns=flat_columns,
            flat_steps=flat_columns @ self._basis.T,
            lopsided=self._lopsided,
            orthonormal=np.zeros((rank, count)),
            triangle=np.zeros((rank, rank)),
            **{name: np.zeros(count) for name in by_row},
        )
        return partial(_sweep_logistic, rows)

    def flat_draws(self, scalars: Floats, rng: Generator) -> Flat:
        drawn = scalars[:, SCALARS:] @ self._to_flat
        return Flat(drawn[:, 0], drawn[:, 1:], is_centred=False)

    def draws(self, coefs: sparse.csr_array, intercepts: Floats, scalars: Floats) -> LogisticDraws:
        return LogisticDraws(coefs, intercepts)

    def cautions(self, posterior: Posterior, names: Sequence[str]) -> list[str]:
        if posterior.near_bound <= _NEAR_BOUND:
            return []
        view = self.view
        draws = posterior.draws.thinned(50)
        log_odds = view.matrix.times(draws.used, draws.of_columns(draws.used).T) + draws.intercepts[:, None]
        if not (log_odds[:, view.rows] * view.signs > 0).all(axis=1).any():
            return ["some effects are so large that the prior's bound limits them: trust their signs, not their sizes"]
        beside = "; or penalise the unpenalised columns" * bool(view.standardizer.unpenalized.size)
        return [
            "the classes can be separated, and only the prior's bound then limits the coefficients. Trust their signs "
            f"and the predictions, but not their sizes{beside}"
        ]


def _sds_over_scales(standard: View, robust: View) -> Floats:
    """Return each column's standard deviation over its robust scale: unpenalised ones too, and zero if unused."""
    inverse_sds, inverse_scales = (view.standardizer.all_inverse_scales for view in (standard, robust))
    return np.divide(inverse_scales, inverse_sds, out=np.zeros(inverse_sds.size), where=inverse_sds > 0)


def _sweep_logistic(rows: LogisticRows, block: Block, job: Job, rng: Generator) -> Block:
    rewritten = ("columns", "squares", "xty", "response", "gram")
    weighted = block._replace(**{name: np.empty_like(getattr(block, name)) for name in rewritten})
    _run_logistic(block.columns, weighted, rows, job, rng)
    return weighted


@entry_point
def _run_logistic(columns: Floats, block: Block, rows: LogisticRows, job: Job, rng: Generator) -> None:
    """Make a job's sweeps under the logistic likelihood.

    `columns` are those of the view. The block's arrays are rewritten in each sweep.
    """
    draw = 0
    _refresh_fitted(columns, block, job.state, rows)
    for number in range(job.first, job.last + 1):
        _refresh_margins(rows)
        stretch(block, job.state, rows.margins, rows.weights, rows.flat, job.plan.repeats[Move.STRETCH.value], rng)
        for i in range(rows.margins.size):
            rows.log_chances[i] = log_chance(rows.margins[i])
        slide(columns, block, job.state, rows, job.plan.repeats[Move.SLIDE.value], rng)
        toggle(columns, block, job.state, rows, job.plan.repeats[Move.TOGGLE.value], rng)
        shift(block, job.state, rows, job.plan.repeats[Move.SHIFT.value], rng)
        _draw_weights(rows, rng)
        _weight_block(columns, block, rows)
        sweep(block, job.state, job.work, job.plan, job.sums, rng)
        _refresh_fitted(columns, block, job.state, rows)
        _draw_flat(rows, rng)
        if number % job.every == 0:
            write_draw(block, job.state, job.record, draw)
            assign(job.record.scalars[draw][SCALARS:], rows.flat)
            draw += 1


@kernel
def _refresh_fitted(columns: Floats, block: Block, state: ChainState, rows: LogisticRows) -> None:
    support = find_support(block, state)
    for i in range(support.size):
        state.values[i] = -state.coefs[support[i]]
    fill(rows.fitted, 0.0)
    subtract_rows(rows.fitted, columns, support, state.values)


@kernel
def _refresh_margins(rows: LogisticRows) -> None:
    assign(rows.margins, rows.fitted)
    for j in range(rows.flat.size):
        subtract(rows.margins, -rows.flat[j], rows.basis[j])
    for i in range(rows.margins.size):
        rows.margins[i] *= rows.signs[i] / rows.roots[i]


@kernel
def _draw_weights(rows: LogisticRows, rng: Generator) -> None:
    for i in range(rows.margins.size):
        # For a tiny weight a draw can underflow.
        precision = max(polya_gamma(rows.weights[i], rows.margins[i], rng), 1e-200)
        rows.multipliers[i] = math.sqrt(_VARIANCE * precision) / rows.roots[i]
        rows.working[i] = 0.5 * rows.weights[i] * rows.signs[i] * math.sqrt(_VARIANCE / precision)


@kernel
def _weight_block(columns: Floats, block: Block, rows: LogisticRows) -> None:
    for j in range(rows.flat.size):  # Gram-Schmidt
        own = rows.orthonormal[j]
        for i in range(own.size):
            own[i] = rows.multipliers[i] * rows.basis[j, i]
        for earlier in range(j):
            rows.triangle[earlier, j] = dot(own, rows.orthonormal[earlier])
            subtract(own, rows.triangle[earlier, j], rows.orthonormal[earlier])
        rows.triangle[j, j] = math.sqrt(dot(own, own))
        for i in range(own.size):
            own[i] /= rows.triangle[j, j]
    assign(block.response, rows.working)
    _project_out(block.response, rows)
    for j in range(len(columns)):
        own = block.columns[j]
        unweighted = columns[j]
        for i in range(own.size):
            own[i] = rows.multipliers[i] * unweighted[i]
        _project_out(own, rows)
        block.squares[j] = dot(own, own)
        block.xty[j] = dot(own, block.response)
    for j in range(len(block.gram)):
        fill(block.gram[j], math.nan)


@inlined
def _project_out(vector: Floats, rows: LogisticRows) -> None:
    for j in range(rows.flat.size):
        subtract(vector, dot(vector, rows.orthonormal[j]), rows.orthonormal[j])


@kernel
def _draw_flat(rows: LogisticRows, rng: Generator) -> None:
    """Ra ~ N(Qᵀr, σ²), where r is what Xb leaves of the working response."""
    for i in range(rows.margins.size):
        rows.unexplained[i] = rows.working[i] - rows.multipliers[i] * rows.fitted[i]
    for j in range(rows.flat.size - 1, -1, -1):
        value = dot(rows.unexplained, rows.orthonormal[j]) + math.sqrt(_VARIANCE) * rng.standard_normal()
        for later in range(j + 1, rows.flat.size):
            value -= rows.triangle[j, later] * rows.flat[later]
        rows.flat[j] = value / rows.triangle[j, j]


# A flat prior gives no posterior if its columns separate the classes: the likelihood rises for ever along them.


def refuse_separation(signed: Floats, unpenalized: Integers) -> None:
    """Refuse unpenalised columns that separate the classes.

    `signed` has the intercept and then each unpenalised column, times 1 for an event and -1 for any other row.

    They separate if some combination is nowhere negative and somewhere positive, which is a linear programme
    (Konis, 2007). Its least absolute sum names few columns.
    """
    if not unpenalized.size:
        return
    rows = np.unique(signed.T, axis=0)
    both = np.hstack([rows, -rows])
    costs = np.tile(np.append(0.0, np.ones(unpenalized.size)), 2)
    found = linprog(costs, A_ub=-both, b_ub=np.zeros(len(rows)), A_eq=both.sum(axis=0)[None], b_eq=[len(rows)])
    if found.success:
        sizes = found.x.reshape(2, -1).sum(axis=0)[1:]
        cause = "the classes are separated, wholly or in part, by the unpenalised {}"
        advice = "With a flat prior the effect has no bound: penalise it, or leave it out"
        raise ColumnsError(unpenalized[sizes > 1e-6 * sizes.max()].tolist(), f"{cause}. {advice}")

"""The logistic likelihood, by Pólya-Gamma augmentation (Polson, Scott and Windle, 2013).

    P(y = 1) = 1 / (1 + exp(-η)),   η = Fa + Xb,   and the prior of b has σ² = π²/3, the variance of the logistic law

F has the intercept and the unpenalised columns. For a row of weight w, draw ω ~ PG(w, η). Given ω, the likelihood is
that of a working response w(y - ½)/ω ~ N(η, 1/ω). So with each row multiplied by σ√ω, it is the normal model with a
known variance σ², and the moves apply as they are. A sweep:

1. makes the moves that integrate ω out, `stretch`, `slide` and `toggle`, and draws ω;
2. weights the rows, and projects F out, afresh: what is centred under one ω is not under the next;
3. makes the other moves, with a integrated out;
4. draws a given b and ω.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse, special

from bayesnc.linalg.vectors import assign, dot, fill, subtract, subtract_rows
from bayesnc.linalg.view import View
from bayesnc.posterior.chains.record import SCALARS, write_draw
from bayesnc.posterior.draws import LogisticDraws
from bayesnc.posterior.likelihoods.base import Flat, Job, Likelihood, Sweeper
from bayesnc.posterior.likelihoods.polya_gamma import polya_gamma
from bayesnc.posterior.likelihoods.separation import refuse_separation
from bayesnc.posterior.moves.logistic.rows import LogisticRows
from bayesnc.posterior.moves.logistic.slide import slide
from bayesnc.posterior.moves.logistic.stretch import log_chance, stretch
from bayesnc.posterior.moves.logistic.toggle import toggle
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.moves.sweep import sweep
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import Block, ChainState, find_support
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

_VARIANCE = math.pi**2 / 3
#: Up to this many columns, products are kept for the rest of a sweep. With more, forgetting them would cost too much.
_KEPT_PRODUCTS = 256
#: A row's Pólya-Gamma draw and stretches take about as long as this many multiplications.
_ROW_COST = 1000.0
#: Beginning an inner product takes about as long as this many.
_SHORT = 80.0
#: A draw takes time in proportion to its weight, so the weights may add up to no more than this beyond the rows.
_MOST_WEIGHT = 1e6
#: With this share of the draws near the bound of the prior, it is the bound that sets the scale of b.
_NEAR_BOUND = 0.15


class LogisticLikelihood(Likelihood):
    """y is 0 or 1. The view's rows are multiplied by the roots of their weights, and so are F's."""

    #: If b can separate the classes, the room for the q coefficients with flat priors grows as its length to the power
    #: q, and the prior falls only as its square. Uncut, the posterior would have no mean for q = 1, and be improper
    #: from q = 2. The cut takes a ten-thousandth of the prior, in which the log odds have an sd above 180.
    largest_log_x = math.log(1e4)

    def __init__(self, view: View, has_intercept: bool) -> None:
        self._y_scale = view.standardizer.y_scale
        projection = view.standardizer.projection
        projection = projection and replace(projection, y_loadings=np.zeros(projection.columns.size))
        unscaled = replace(view.standardizer, y_centre=0.0, y_scale=1.0, projection=projection)
        super().__init__(view := replace(view, standardizer=unscaled), has_intercept)
        if view.n - view.rows.size > _MOST_WEIGHT:
            raise InputError(
                f"the weights add up to {view.n:,.0f} rows, which would take too long: divide them by their mean"
            )
        if not view.standardizer.usable.any():
            raise InputError("the posterior for two classes needs a penalised column that varies")
        self._signs = 2.0 * view.y[view.rows] - 1.0
        flat = np.vstack([view.root_weights * has_intercept, *([view.unpenalized_columns] if projection else [])])
        refuse_separation(flat * self._signs / view.root_weights, view.standardizer.unpenalized)
        left, values, right = np.linalg.svd(flat, full_matrices=False)
        self._basis = np.ascontiguousarray(right[: self.flat_rank])  #: orthonormal, and spanning F
        self._to_flat = (left[:, : self.flat_rank] / values[: self.flat_rank]).T

    def block(self, anchors: Integers) -> Block:
        view = self.view
        columns = view.columns(anchors)
        p = int(view.standardizer.usable.sum())
        unweighted = columns / view.root_weights
        self._medians = np.median(unweighted, axis=1) * self.has_intercept
        # Judged on the data as given, since projecting out an unpenalised column leaves no two rows the same.
        given = view.matrix.columns(anchors, view.rows)
        self._sparse = np.flatnonzero(np.mean(given == np.median(given, axis=1, keepdims=True), axis=1) > 0.5)
        kept = anchors.size if anchors.size <= _KEPT_PRODUCTS else 0
        return Block(
            n=float(view.n - self.flat_rank),
            p=p,
            columns=np.ascontiguousarray(columns),
            squares=np.zeros(anchors.size),
            xty=np.zeros(anchors.size),
            response=np.zeros(view.rows.size),
            rounding=0.0,
            known_variance=_VARIANCE,
            largest_log_x=self.largest_log_x,
            anchors=anchors.size,
            gram=np.zeros((kept, kept)),
            product_cost=view.rows.size + _SHORT,
            overhead=_ROW_COST * view.n + 3.0 * columns.size,
            inverse_sampling_rate=1.0,
        )

    def sweeper(self) -> Sweeper:
        rank, count = self._basis.shape
        roots = self.view.root_weights
        share = np.average(self._signs > 0, weights=roots**2)
        intercept = self._basis @ roots * self.has_intercept
        rows = LogisticRows(
            signs=self._signs,
            weights=roots**2,
            roots=roots,
            basis=self._basis,
            flat=intercept * (special.logit(share) if self.has_intercept else 0.0),
            intercept=intercept,
            medians=self._medians,
            sparse=self._sparse,
            orthonormal=np.zeros((rank, count)),
            triangle=np.zeros((rank, rank)),
            multipliers=np.zeros(count),
            working=np.zeros(count),
            fitted=np.zeros(count),
            margins=np.zeros(count),
            log_chances=np.zeros(count),
        )
        return _LogisticSweeper(rows)

    def flat_draws(self, scalars: Floats, rng: Generator) -> Flat:
        drawn = scalars[:, SCALARS:] @ self._to_flat
        return Flat(drawn[:, 0], drawn[:, 1:], is_centred=False)

    def draws(self, coefs: sparse.csr_array, intercepts: Floats, scalars: Floats) -> LogisticDraws:
        return LogisticDraws(coefs, intercepts)

    def cautions(self, posterior: Posterior, names: Sequence[str]) -> list[str]:
        return [
            "the classes can be separated, and beside unpenalised columns only the prior's bound then limits the "
            "coefficients. Trust their signs and the predictions, but not their sizes; or penalise those columns"
        ] * (posterior.near_bound > _NEAR_BOUND)

    def start(self, coefs: Floats) -> Floats:
        """The slope of the probability in the log odds is the variance of y."""
        return coefs / self._y_scale


class _LogisticSweeper(Sweeper):
    def __init__(self, rows: LogisticRows) -> None:
        self._rows = rows
        self.extra_scalars = rows.flat.size

    def run(self, block: Block, job: Job, rng: Generator) -> Block:
        rewritten = ("columns", "squares", "xty", "response", "gram")
        weighted = block._replace(**{name: np.empty_like(getattr(block, name)) for name in rewritten})
        _run_logistic(block.columns, weighted, self._rows, job, rng)
        return weighted


@entry_point
def _run_logistic(columns: Floats, block: Block, rows: LogisticRows, job: Job, rng: Generator) -> None:
    """`columns` are those of the view. The block's arrays are rewritten in each sweep."""
    draw = 0
    _refresh_fitted(columns, block, job.state, rows)
    for number in range(job.first, job.last + 1):
        _refresh_margins(rows)
        stretch(block, job.state, rows.margins, rows.weights, rows.flat, job.plan.repeats[Move.STRETCH.value], rng)
        for i in range(rows.margins.size):
            rows.log_chances[i] = log_chance(rows.margins[i])
        slide(columns, block, job.state, rows, job.plan.repeats[Move.SLIDE.value], rng)
        toggle(columns, block, job.state, rows, job.plan.repeats[Move.TOGGLE.value], rng)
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
        rows.margins[i] = rows.working[i] - rows.multipliers[i] * rows.fitted[i]
    for j in range(rows.flat.size - 1, -1, -1):
        value = dot(rows.margins, rows.orthonormal[j]) + math.sqrt(_VARIANCE) * rng.standard_normal()
        for later in range(j + 1, rows.flat.size):
            value -= rows.triangle[j, later] * rows.flat[later]
        rows.flat[j] = value / rows.triangle[j, j]

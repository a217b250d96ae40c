"""A training set in the solver's units, and exact fits on it from a working set of columns.

XᵀX cannot be formed for very many columns, and a sparse fit needs few of them. So, as in Johnson and Guestrin (2015),
"Blitz", and Massias, Gramfort and Salmon (2018), "Celer":

1. Fit on a working set, at first the columns with the largest |x_jᵀy|.
2. Check the KKT condition |x_jᵀr| ≤ λ on all the other columns. `SafeBounds` clears most fits at once. The rest take
   a pass over X, which serves all the folds in one matrix product.
3. If a column violates it, add the columns with the largest gradients to the set, and go to 1.

Every fit that is returned therefore meets the KKT conditions over all the columns.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np

from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.linalg.view import View, on_all_rows
from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.machine import each

if TYPE_CHECKING:
    from bayesnc.solver.lasso.path import LassoPath

Workspace = TypeVar("Workspace")

#: Up to this many columns, one BLAS call for all of XᵀX beats looking for the few that matter.
WHOLE_COLUMNS = 1024
#: A working set grows by at least this many columns, and by this share of itself. Its memory is its square. A pass over
#: sparse columns is cheap, so there it is memory that is worth saving.
_DENSE_GROWTH = (192, 0.5)
_SPARSE_GROWTH = (48, 0.15)
_MOST_GROWTH = 256
#: On fewer columns than this, fits are too quick to be worth threads.
_THREADED_COLUMNS = 192
#: Two columns are duplicates if their squared distance is below this share of their squared norm: the rounding of XᵀX.
_SAME = 1e-14


class WorkingSet:
    """The columns that fits may use so far. It never changes: a wider set is another, whose first columns are these."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.complete = problem.columns.size == problem.p  #: whether it has every penalised column

    @cached_property
    def path(self) -> "LassoPath":
        """The lasso path on these columns."""
        from bayesnc.solver.lasso.path import LassoPath

        return LassoPath(self.problem)


class Training:
    """Some rows to fit, with a working set that grows as their fits need. XᵀX is formed only on that set."""

    has_classes = False

    def __init__(
        self,
        view: View,
        scaling: Scaling | None = None,
        products: Floats | None = None,
        as_given: bool = False,
        penalty_weights: Floats | None = None,
    ) -> None:
        """Make the first working set.

        `products` are the cross-products of `first_columns`, if they are known. They become this object's own.

        Unless the problem is to be solved `as_given`, only the first of identical columns may be used, and a fit with
        too many non-zeros is saturated. For a weighted lasso, column j's weight is a fit's λ times its penalty weight.
        """
        self.view = view
        self.scaling = scaling
        self.n = view.n
        self.p = view.p
        self.max_nonzeros = view.p if as_given else view.max_nonzeros
        self.merges_duplicates = not as_given
        self.penalty_weights = penalty_weights
        self.factors = None if scaling is None else scaling.factors  #: the view has divided the columns by these
        positive = None if scaling is None else scaling.positive
        #: For each column of the data, whether its coefficient may be negative.
        self.two_sided = np.ones(view.matrix.p, bool) if positive is None else ~positive
        least = 1.0 if penalty_weights is None else penalty_weights[penalty_weights > 0].min(initial=np.inf)
        #: No column's norm, over its penalty weight, is above this.
        self.largest_norm = view.standardizer.largest_norm * view.standardizer.skewness / least
        #: What the empty model leaves of y.
        self.response = view.response
        self.working = self.first_set(products)
        self.origin = self.working  #: for a branch, the working set that it began with
        self.bounds = SafeBounds(np.zeros((0, view.rows.size)), np.zeros(0))
        self._workspaces: dict[Callable[[Problem], Any], Any] = {}

    def first_set(self, products: Floats | None) -> WorkingSet:
        """Make the working set of `first_columns`, from their cross-products if those are known."""
        columns = first_columns(self.view, self.penalty_weights)
        gram = self.view.cross_products(columns) if products is None else products
        return self.working_set(columns, gram, self.merges_duplicates)

    def residuals(self, fits: Fits) -> Floats:
        """Return y less its mean under each fit, weighted as the view's rows are."""
        return self.view.residuals(fits.columns, fits.coefs)

    def restore(self, fits: Fits) -> tuple[Floats, float]:
        """Return the last fit's coefficients and intercept, in the data's own units."""
        return self.view.standardizer.restore(fits.dense(self.view.matrix.p)[-1])

    def working_set(self, columns: Integers, gram: Floats, merges_duplicates: bool = False) -> WorkingSet:
        """Make a working set of those columns. `gram` is their [X y]ᵀ[X y], and becomes the set's own."""
        two_sided = self.two_sided[columns].astype(np.float64)
        inverse_factors = np.ones(columns.size) if self.factors is None else 1.0 / self.factors[columns]
        xty = gram[-1, :-1].copy()
        yty = float(gram[-1, -1])
        # Otherwise rounding would decide which of two identical columns gets the coefficient.
        if merges_duplicates and (later := _duplicates(gram, xty, yty, (two_sided, inverse_factors))).size:
            gram[later] = gram[:, later] = xty[later] = 0.0
        problem = Problem(
            n=self.n,
            p=self.p,
            max_active=min(self.view.rows.size, columns.size) + 1,
            max_nonzeros=self.max_nonzeros,
            yty=yty,
            columns=columns,
            xty=xty,
            gram=gram,
            norms=np.sqrt(gram.diagonal()[:-1] + 0.0),  # never -0.0, by which a violation would change its sign
            two_sided=two_sided,
            inverse_factors=inverse_factors,
        )
        return WorkingSet(problem)

    def branch(self) -> Self:
        """Return a copy that starts from this working set, with new workspaces. Its fits leave this object alone.

        A local optimum can depend on the working set, and rounding on a solver's state. Each method is tuned on a
        branch of its own, so that its result does not depend on which others ran before it.
        """
        branch = copy(self)
        branch.origin = self.working
        branch._workspaces = {}
        return branch

    def with_duplicates(self) -> Self:
        """Return a branch on which identical columns may all be used, as the elastic net's are."""
        branch = self.branch()
        branch.merges_duplicates = False
        problem = self.working.problem
        gram = problem.gram if problem.norms.all() else self.view.cross_products(problem.columns)
        branch.working = self.working_set(problem.columns, gram)
        return branch

    def workspace(self, make: Callable[[Problem], Workspace]) -> Workspace:
        """Return an algorithm's workspace for the present working set, which is made when it is first asked for."""
        if make not in self._workspaces:
            self._workspaces[make] = make(self.working.problem)
        return self._workspaces[make]

    def widen(self, new: Integers) -> None:
        """Add columns to the working set. Only their cross-products are computed."""
        if not new.size:
            return
        old = self.working.problem
        count = old.columns.size
        columns = np.concatenate([old.columns, new])
        last_rows = self.view.training_cross_products(columns, count)
        last_rows[:, np.flatnonzero(old.norms == 0)] = 0.0  # a duplicate stays out
        gram = np.empty((columns.size + 1, columns.size + 1))
        gram[:count, :count] = old.gram[:-1, :-1]
        gram[:count, count:] = last_rows[:, :count].T
        gram[count:] = last_rows
        self.working = self.working_set(columns, gram, self.merges_duplicates)
        self._workspaces = {}


def first_columns(view: View, penalty_weights: Floats | None = None) -> Integers:
    """Pick the first working set: all the penalised columns if they are few, and else only those with no weight.

    No bound could hold for those.
    """
    unpenalized = view.standardizer.unpenalized
    if view.matrix.p - unpenalized.size <= WHOLE_COLUMNS:
        return np.delete(np.arange(view.matrix.p), unpenalized)
    return np.zeros(0, np.int64) if penalty_weights is None else np.flatnonzero(penalty_weights == 0)


def begin(sets: Sequence[Training]) -> None:
    """Give each incomplete working set the columns that would enter first."""
    if sets := [training for training in sets if not training.working.complete]:
        gradients = _largest_gradients(sets, [training.response[None] for training in sets])
        _widen([(training, scores) for training, (scores, _) in zip(sets, gradients, strict=True)])


def solve_exactly(sets: Sequence[Training], solve: Callable[[int], Fits]) -> list[Fits]:
    """solve(i) for each set i of one matrix, and again on a wider working set until no column outside it violates."""
    if len(sets) == 1 and sets[0].working.complete:
        return [solve(0)]
    threads = sets[0].view.matrix.threads
    fits = each(solve, range(len(sets)), threads if sets[0].working.problem.columns.size >= _THREADED_COLUMNS else 1)
    waiting = [index for index, training in enumerate(sets) if not training.working.complete]
    while waiting:
        widened = _widen_where_violated({sets[index]: _scaled_residuals(sets[index], fits[index]) for index in waiting})
        waiting = [index for index in waiting if sets[index] in widened]
        for index, again in zip(waiting, each(solve, waiting, threads), strict=True):
            fits[index] = again
    return fits


def _scaled_residuals(training: Training, fits: Fits) -> Floats:
    """The residual over λ of each fit to be checked. A saturated fit is never used, and none can enter at λ = ∞."""
    if training.working.complete:
        return np.zeros((0, training.view.rows.size))
    checked = (fits.status != Status.SATURATED) & (fits.lambdas < np.inf)
    rounding = 1e-13 * training.largest_norm * np.sqrt(training.working.problem.yty) + 1e-300
    residuals = training.residuals(fits.part(checked))
    return residuals / np.maximum(fits.lambdas[checked, None], rounding)


def _widen_where_violated(unchecked: dict[Training, Floats]) -> set[Training]:
    """Steps 2 and 3, for each set's scaled residuals. Return the sets that were widened."""
    widened: set[Training] = set()
    while True:
        unchecked = {
            training: training.bounds.not_cleared(own, training.largest_norm) for training, own in unchecked.items()
        }
        unchecked = {training: own for training, own in unchecked.items() if len(own)}
        if not unchecked:
            return widened
        chosen = {training: representatives(own, training.largest_norm) for training, own in unchecked.items()}
        tested = [unchecked[training][rows] for training, rows in chosen.items()]
        passed = _largest_gradients(list(chosen), tested)
        violated = []
        for training, residuals, (scores, largest) in zip(chosen, tested, passed, strict=True):
            training.bounds = training.bounds.with_pass(residuals, largest)
            if largest.max() >= VIOLATION:
                violated.append((training, scores))
                widened.add(training)
                del unchecked[training]  # all its fits will be made again
            else:
                unchecked[training] = unchecked[training][~chosen[training]]
        _widen(violated)


def _widen(scored: list[tuple[Training, Floats]]) -> None:
    """Add to each set the columns with the highest scores."""

    def widen(pair: tuple[Training, Floats]) -> None:
        training, scores = pair
        least, share = _SPARSE_GROWTH if training.view.matrix.is_sparse else _DENSE_GROWTH
        count = min(max(least, int(share * training.working.problem.columns.size)), _MOST_GROWTH, scores.size)
        highest = np.flatnonzero((scores >= np.partition(scores, -count)[-count]) & (scores > 0))
        training.widen(highest[: 2 * count])  # ties can make them many

    if scored:
        each(widen, scored, scored[0][0].view.matrix.threads)


def _largest_gradients(sets: Sequence[Training], residuals: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
    """Find the absolute gradients |x_jᵀr| outside each working set, from one pass over X for all of the sets.

    Each set gets a score for each column, which is its largest gradient in any unit and serves only to rank; and for
    each of its residuals, the largest gradient of any column. A gradient is over its column's penalty weight, if any.
    """
    from bayesnc.solver.linalg.vectors import INSIDE, to_absolute_gradients

    views = [training.view for training in sets]
    matrix = views[0].matrix
    vectors = on_all_rows(views, residuals)
    sums = vectors.sum(axis=1)
    rows_of_set = [slice(*ends) for ends in pairwise([0, *accumulate(map(len, residuals))])]
    # Single precision will do for ranking, once the scores are brought into its range.
    scores = np.zeros((len(sets), matrix.p), np.float32)
    norms = [training.largest_norm / training.view.standardizer.skewness for training in sets]
    units = [float(norm * np.abs(own).max()) or 1.0 for norm, own in zip(norms, residuals, strict=True)]
    for training, score in zip(sets, scores, strict=True):
        score[training.working.problem.columns] = INSIDE

    def read(part: slice) -> Floats:
        products = np.ascontiguousarray(matrix.products(vectors, part))
        largest = np.empty(len(vectors))
        for training, own, score, unit in zip(sets, rows_of_set, scores, units, strict=True):
            centre = training.view.standardizer.centre[part]
            scale = training.view.standardizer.inverse_scale[part]
            if training.penalty_weights is not None:
                scale = scale / np.maximum(training.penalty_weights[part], 1e-300)
            to_absolute_gradients(
                products[own], sums[own], centre, scale, training.two_sided[part], unit, score[part], largest[own]
            )
        return largest

    largest = np.array(matrix.each_part(read, matrix.pass_width)).max(axis=0)
    return [(score, largest[own]) for score, own in zip(scores, rows_of_set, strict=True)]


def _duplicates(gram: Floats, xty: Floats, yty: float, constraints: tuple[Floats, ...]) -> Integers:
    """The columns that repeat an earlier one and its constraints. Only those that agree in Xᵀy are compared."""
    squares = gram.diagonal()
    order = np.argsort(xty)
    close = np.diff(xty[order]) <= 1e-12 * np.sqrt(squares[order[1:]]) * np.sqrt(yty)
    if not close.any():
        return order[:0]
    compared = np.union1d(order[1:][close], order[:-1][close])
    own = squares[compared]
    same = own[:, None] + own - 2.0 * gram[np.ix_(compared, compared)] <= _SAME * own
    for constraint in constraints:
        same &= constraint[compared, None] == constraint[compared]
    return compared[np.tril(same, -1).any(axis=1)]


# Safe screening: prove that no column outside a working set would enter a fit, without reading X.
#
# Take a fit's residual r, divided by its λ. A zero coefficient is optimal if |x_jᵀr| ≤ 1. Suppose that a pass over X
# has found m, the largest |x_jᵀr₀| outside the set, for some other residual r₀. Then for any a ≥ 0, by Cauchy-Schwarz,
#
#     |x_jᵀr| ≤ a |x_jᵀr₀| + |x_jᵀ(r - a r₀)| ≤ a m + ‖x_j‖ ‖r - a r₀‖.
#
# We take the a that makes a r₀ the projection of r. This is a sphere test, in the manner of El Ghaoui, Viallon and
# Rabbani (2012), "Safe feature elimination in sparse supervised learning", with the sphere about an earlier residual.
#
# Gain: cross-validated fits of 20,000 to 50,000 columns are 1.4 to 2.3 times as fast as with a pass for every fit.

#: A pass reads X as given, so it is less exact than the solver. A gradient this close to its bound counts as violating.
VIOLATION = 1.0 - 1e-7
#: A training set keeps at most this many reference residuals...
_MOST_REFERENCES = 32
#: ...and with many rows only as many as fit in this many cells, but no fewer than this.
_REFERENCE_CELLS = 2**16
_FEWEST_REFERENCES = 8
#: One residual stands for another in a pass if their distance could move no gradient by more than this.
_NEAR = 0.25


class SafeBounds(NamedTuple):
    """What passes over X have shown. It stays true as the working set grows, since fewer columns are then outside."""

    references: Floats  #: residuals r₀, the newest first
    largest: Floats  #: the m of each

    def not_cleared(self, residuals: Floats, largest_norm: float) -> Floats:
        """The residuals for which no bound rules out a violator."""
        if not len(residuals) or not largest_norm:
            return residuals[:0]
        squares = np.einsum("ij,ij->i", residuals, residuals)[:, None]
        inner = residuals @ self.references.T
        multiples = np.maximum(inner, 0.0) / np.einsum("ij,ij->i", self.references, self.references)
        # The last term is the rounding of that difference.
        distances = np.sqrt(np.maximum(squares - multiples * inner, 0.0) + 1e-14 * squares)
        with_no_reference = largest_norm * np.sqrt(squares)
        bounds = np.hstack([multiples * self.largest + largest_norm * distances, with_no_reference])
        return residuals[bounds.min(axis=1) >= VIOLATION]

    def with_pass(self, residuals: Floats, largest: Floats) -> "SafeBounds":
        """Return these bounds and those of one more pass, less the oldest if they are too many."""
        count = min(max(_REFERENCE_CELLS // residuals.shape[1], _FEWEST_REFERENCES), _MOST_REFERENCES)
        references = np.vstack([residuals, self.references])[:count].copy()
        return SafeBounds(references, np.append(largest, self.largest)[:count])


def representatives(residuals: Floats, largest_norm: float) -> np.ndarray:
    """Choose residuals for a pass, the largest first, so that each of the others is near a multiple of a chosen one."""
    inner = residuals @ residuals.T
    squares = inner.diagonal()
    chosen = np.zeros(len(residuals), bool)
    far = np.ones(len(residuals), bool)
    while far.any():
        pick = int(np.argmax(np.where(far, squares, 0.0)))
        chosen[pick] = True
        far &= largest_norm**2 * (squares - inner[pick] ** 2 / squares[pick]) > _NEAR**2
        far[pick] = False
    return chosen

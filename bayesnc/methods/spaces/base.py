"""A search space of candidates: one method's fits from one kind of start, over two grids."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesnc.methods.criteria import criterion_values
from bayesnc.methods.grid import Axis, first_lowest
from bayesnc.methods.stopping import RULES
from bayesnc.solver.problem import Fits
from bayesnc.solver.subsets.exchanges import Subsets, largest_subset, search_subsets
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import Shared

Grid = Sequence[float] | None
Settings = dict[str, float | str]

#: With so few columns, a call costs more than the fits in it.
FEW_COLUMNS = 64
#: Two methods' errors on the same rows differ by about this factor from chance alone.
TOLERANCE = 1.05
#: The search for subsets starts from a lasso at λmax over this, if the pilot is sparser.
_DENSE_START = 10


@dataclass(frozen=True)
class PilotLasso:
    """The tuned lasso. It places the other spaces' grids, gives their reference error, and is one of their starts."""

    lam: float
    nonzeros: float
    error: float
    _shared: Shared = field(default_factory=Shared)

    @property
    def reference_error(self) -> float:
        """What a method that can come near the lasso should reach."""
        return TOLERANCE * self.error

    def fit(self, training: Training, full: Training) -> Fits:
        """The pilot lasso on a fold. It is read from the working set on which it was tuned, where it is exact."""
        return training.origin.path.at(np.array([self.lam * (training.n / full.n)]))

    def subsets(self, training: Training, full: Training) -> Subsets:
        """The best subsets that a search from this lasso finds on a fold. Every method starts from the same ones."""

        def search() -> Subsets:
            path = training.origin.path
            lam = min(self.lam * (training.n / full.n), path.lambda_max / _DENSE_START)
            largest = largest_subset(full.residual_df, full.p)
            return search_subsets(path.problem, path.at(np.array([lam])).coefs[0], largest)

        return self._shared.get(training.origin, search)

    def subset_sizes(self, full: Training) -> Axis:
        """The grid of starts from those subsets. Its walk begins at the size that the extended BIC prefers."""
        rss = self.subsets(full.branch(), full).rss
        sizes = np.arange(float(np.count_nonzero(rss < np.inf)))
        scores = criterion_values("ebic", np.maximum(rss[: sizes.size], 1e-9 * rss[0]), sizes, full.size)
        return Axis(sizes, core=range(sizes.size), begin=first_lowest(scores))


class Space(ABC):
    """Candidates on an outer grid by an inner grid. The inner one goes from sparse fits to dense, or back.

    Each space names the two settings for what they are to it. They are stated for the full training set, and on a
    fold they give the same penalty for each row.
    """

    outer: Axis = Axis.of([1.0])  #: one point, for a method that has only one setting
    inner: Axis
    #: Its search may stop where the error has turned. If not, the whole core of each grid is tried.
    takes_short_cuts = True
    #: An error that it should be able to reach, if one is known. Until it has, its search takes no short cut.
    reference_error: float | None = None
    #: The other spaces are placed by it, so it is followed beyond its core for as long as there is doubt.
    is_pilot = False
    #: `try_out` stops fits that are too dense to win, before they saturate.
    gives_up = False

    def __init__(self, full: Training, rules: str) -> None:
        self.full = full
        self.inner_rule, self.outer_rule = RULES[rules]
        #: Just above λmax, so that rounding never decides whether the first column enters.
        self.top = 1.001 * full.working.path.lambda_max or 1.0

    @abstractmethod
    def fit(self, training: Training, outer: float, values: Floats, previous: Fits | None, /) -> Fits:
        """Fit some values of the inner grid. `previous` is what the last call gave on this path and training set."""

    def try_out(self, training: Training, outer: float, values: Floats, previous: Fits | None, /) -> Fits:
        """`fit`, for fits that are only to be scored."""
        return self.fit(training, outer, values, previous)

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        """For each grid, whether the method has settings beyond those places. If not, an end is no edge to warn of."""
        return True, True

    def branch(self, training: Training) -> Training:
        """The copy of a training set that it is fitted on."""
        return training.branch()

    def finish(self, training: Training, outer: float, fits: Fits, /) -> Fits:
        """The estimates that are scored, from fits whose KKT conditions have been checked."""
        return fits

    def df(self, training: Training, outer: float, values: Floats, fits: Fits, /) -> Floats:
        """Each fit's degrees of freedom: its non-zeros, as for the lasso (Zou, Hastie and Tibshirani, 2007)."""
        return np.count_nonzero(fits.coefs, axis=1).astype(np.float64)

    @abstractmethod
    def settings(self, outer: float, inner: float, /) -> Settings:
        """A candidate's settings, under the names that users know."""

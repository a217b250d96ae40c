"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from bayesnc.solver.concave import ConcavePenalty
from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.candidates import Candidate, CandidatePath, best_of, is_on_edge, lowest_of, sparsest_near
from bayesnc.tuning.families.base import Family, Grid, PilotLasso, Settings
from bayesnc.tuning.families.concave import ConcaveFamily
from bayesnc.tuning.families.ecme import ECME_FAMILIES, SubsetFamily
from bayesnc.tuning.families.lasso import LassoFamily
from bayesnc.tuning.folds import Split
from bayesnc.tuning.scorer import CriterionScorer, Scorer
from bayesnc.tuning.search import Search

#: Errors within this share of one another are equal, for placing the pilot lasso.
_EQUAL = 1e-5


@dataclass(frozen=True)
class Tuned:
    """The chosen candidate, fitted to the full training set, and the search that led to it."""

    coef: Floats  #: in the solver's units
    status: Status
    iterations: int
    edge: bool  #: the error was still falling where a grid ended
    choice: Candidate
    paths: list[CandidatePath]
    families: Sequence[Family]
    training: Training  #: the branch of the full training set on which the choice was fitted

    @cached_property
    def candidates(self) -> list[Candidate]:
        """All that were tried, in the order of their families and grids."""
        return sorted(chain.from_iterable(self.paths))

    def settings(self, candidate: Candidate | None = None) -> Settings:
        """A candidate's settings: by default the chosen one's."""
        candidate = candidate or self.choice
        family = self.families[candidate.family]
        return family.settings(float(family.outer.values[candidate.outer]), float(family.inner.values[candidate.inner]))


class Tuner:
    """Tunes any method on the same data. Methods share the cross-products, the lasso path and the pilot lasso.

    Every search and every refit works on branches of the training sets, and so no method's result depends on another's.
    """

    def __init__(
        self,
        full: Training,
        splits: Sequence[Split],
        exhaustive: bool = False,
        lambdas: Grid = None,
        one_standard_error: bool = False,
        criterion: str | None = None,
    ) -> None:
        """With a `criterion`, the one split holds out the training rows themselves."""
        self.full = full
        self.trainings = [training for training, _ in splits]
        self.holdouts = [holdout for _, holdout in splits]
        self.exhaustive = exhaustive
        self.lambdas = lambdas
        self.one_standard_error = one_standard_error
        self._scorer = Scorer(self.holdouts, full.view.standardizer.y_scale)
        if criterion:
            self._scorer = CriterionScorer(criterion, full, self.holdouts[0])

    @cached_property
    def lasso(self) -> Tuned:
        """The lasso at its lowest error. Sparse methods ask for it first, and start from the working sets it needed."""
        searched = [training.branch() for training in self.trainings]
        tuned = self._tune(searched, [LassoFamily(self.full, self.lambdas)], False)
        pairs = zip(self.trainings, searched, strict=True)
        self.trainings = [tuned.training if training is self.full else branch for training, branch in pairs]
        self.full = tuned.training
        return tuned

    @cached_property
    def pilot(self) -> PilotLasso:
        """Where the error only levels off, towards that of least squares, the first λ that is all but as good."""
        lasso = self.lasso
        first = next(
            (one for one in lasso.candidates if one.error <= lasso.choice.error * (1.0 + _EQUAL)), lasso.choice
        )
        error = first.error if first.scored else math.inf
        return PilotLasso(float(lasso.settings(first)["lambda"]), first.nonzeros, error)

    def ecme(
        self,
        model: Model,
        gammas: Grid = None,
        betas: Grid = None,
        starts: Sequence[str] | None = None,
    ) -> Tuned:
        """Tune γ, β_t and the start."""
        pilot = self.pilot
        kind = ECME_FAMILIES[model.algorithm.number]
        starts = starts or kind.default_starts(model, pilot, self.exhaustive)
        arguments = (pilot, gammas, betas, self.exhaustive)
        return self.tune(
            [(SubsetFamily if one == "subset" else kind)(self.full, model, one, *arguments) for one in starts]
        )

    def concave(self, penalty: ConcavePenalty, gammas: Grid = None) -> Tuned:
        """Tune MCP or SCAD over γ, λ and the start."""
        pilot = self.pilot
        return self.tune([ConcaveFamily(self.full, penalty, pilot, start, gammas) for start in ("zero", "lasso")])

    def tune(self, families: Sequence[Family]) -> Tuned:
        """Search every family, choose, and refit. A candidate with no score is chosen only if there is no other."""
        return self._tune(list(map(families[0].branch, self.trainings)), families, self.one_standard_error)

    def _tune(self, trainings: list[Training], families: Sequence[Family], one_standard_error: bool) -> Tuned:
        paths: list[CandidatePath] = []
        for place, family in enumerate(families):
            paths += Search(place, family, trainings, self._scorer, self.exhaustive, lowest_of(paths)).run()
        best = best_of(paths)
        choice = sparsest_near(best, paths) if one_standard_error and best.scored else best
        training = families[0].branch(self.full)
        fits = refit(training, families[choice.family], choice.outer, choice.inner, choice.inner)
        coef = fits.dense(training.view.matrix.p)[-1]
        status = Status(fits.status[-1])
        # A start from a subset has no grid of strengths, so it is the other starts that show a user's to be too short.
        given = [path for path in paths if families[path.family].inner.given]
        judged = best_of(given) if given else best
        edge = is_on_edge(judged, paths, *families[judged.family].open_ends(judged.outer, judged.inner))
        return Tuned(coef, status, int(fits.iterations[-1]), edge, choice, paths, families, training)


def refit(training: Training, family: Family, outer: int, first: int, last: int) -> Fits:
    """Fit the points of one path from `first` to `last`. A chained path is followed from its beginning."""
    begin = family.inner.core[0] if family.inner_rule.chained else first
    values = family.inner.values[begin : last + 1]
    gamma = float(family.outer.values[outer])
    (fits,) = solve_exactly([training], lambda _: family.fit(training, gamma, values, None))
    return family.finish(training, gamma, fits).part(slice(first - begin, None))

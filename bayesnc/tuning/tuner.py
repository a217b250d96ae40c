"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.candidates import Candidate, CandidatePath, best_of, choose, is_on_edge, lowest_of
from bayesnc.tuning.families.base import Family, Settings
from bayesnc.tuning.folds import Split
from bayesnc.tuning.scorer import HoldoutScorer
from bayesnc.tuning.search import Search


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
    """Tunes any families on the same data, whose cross-products they share.

    Every search and every refit works on branches of the training sets, and so no method's result depends on another's.
    """

    def __init__(
        self,
        full: Training,
        splits: Sequence[Split],
        exhaustive: bool = False,
        one_standard_error: bool = False,
        criterion: str | None = None,
    ) -> None:
        """With a `criterion`, the one split holds out the training rows themselves."""
        self.full = full
        self.trainings = [training for training, _ in splits]
        self.holdouts = [holdout for _, holdout in splits]
        self.exhaustive = exhaustive
        self.one_standard_error = one_standard_error
        self.criterion = criterion
        self._scorer = HoldoutScorer(self.holdouts, full.view.standardizer.y_scale, criterion, full.size)

    def tune(self, families: Sequence[Family]) -> Tuned:
        """Search every family, choose, and refit. A candidate with no score is chosen only if there is no other."""
        return self._chosen(families, self._searched(list(map(families[0].branch, self.trainings)), families))

    def _searched(self, trainings: list[Training], families: Sequence[Family]) -> list[CandidatePath]:
        paths: list[CandidatePath] = []
        for place, family in enumerate(families):
            paths += Search(place, family, trainings, self._scorer, self.exhaustive, lowest_of(paths)).run()
        return paths

    def _chosen(self, families: Sequence[Family], paths: list[CandidatePath]) -> Tuned:
        training = families[0].branch(self.full)

        def norm_of(one: Candidate) -> float:
            return float(np.linalg.norm(refit(training, families[one.family], one.outer, one.inner, one.inner).coefs))

        return self._refitted(families, paths, choose(paths, self.criterion, self.one_standard_error, norm_of))

    def _refitted(self, families: Sequence[Family], paths: list[CandidatePath], choice: Candidate) -> Tuned:
        training = families[0].branch(self.full)
        fits = refit(training, families[choice.family], choice.outer, choice.inner, choice.inner)
        coef = fits.dense(training.view.matrix.p)[-1]
        status = Status(fits.status[-1])
        # A start from a subset has no grid of strengths, so it is the other starts that show a user's to be too short.
        given = [path for path in paths if families[path.family].inner.given]
        judged = best_of(given or paths)
        edge = is_on_edge(judged, paths, *families[judged.family].open_ends(judged.outer, judged.inner))
        return Tuned(coef, status, int(fits.iterations[-1]), edge, choice, paths, families, training)


def refit(training: Training, family: Family, outer: int, first: int, last: int) -> Fits:
    """Fit the points of one path from `first` to `last`. A chained path is followed from its beginning."""
    begin = family.inner.core[0] if family.inner_rule.begins == "chain" else first
    values = family.inner.values[begin : last + 1]
    outer_value = float(family.outer.values[outer])
    (fits,) = solve_exactly([training], lambda _: family.fit(training, outer_value, values, None))
    return family.finish(training, outer_value, fits).part(slice(first - begin, None))

"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from bayesnc.methods.candidates import Candidate, CandidatePath, best_of, choose, is_on_edge, lowest_of
from bayesnc.methods.folds import Split
from bayesnc.methods.scorer import HoldoutScorer
from bayesnc.methods.search import Search
from bayesnc.methods.spaces.base import Settings, Space
from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


@dataclass(frozen=True)
class Tuned:
    """The chosen candidate, fitted to the full training set, and the search that led to it."""

    coef: Floats  #: in the solver's units
    status: Status
    iterations: int
    edge: bool  #: the error was still falling where a grid ended
    choice: Candidate
    paths: list[CandidatePath]
    spaces: Sequence[Space]
    training: Training  #: the branch of the full training set on which the choice was fitted

    @cached_property
    def candidates(self) -> list[Candidate]:
        """All that were tried, in the order of their spaces and grids."""
        return sorted(chain.from_iterable(self.paths))

    def settings(self, candidate: Candidate | None = None) -> Settings:
        """A candidate's settings: by default the chosen one's."""
        candidate = candidate or self.choice
        space = self.spaces[candidate.space]
        return space.settings(float(space.outer.values[candidate.outer]), float(space.inner.values[candidate.inner]))


class Tuner:
    """Tunes any spaces on the same data, whose cross-products they share.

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

    def tune(self, spaces: Sequence[Space]) -> Tuned:
        """Search every space, choose, and refit. A candidate with no score is chosen only if there is no other."""
        return self._chosen(spaces, self._searched(list(map(spaces[0].branch, self.trainings)), spaces))

    def _searched(self, trainings: list[Training], spaces: Sequence[Space]) -> list[CandidatePath]:
        paths: list[CandidatePath] = []
        for place, space in enumerate(spaces):
            paths += Search(place, space, trainings, self._scorer, self.exhaustive, lowest_of(paths)).run()
        return paths

    def _chosen(self, spaces: Sequence[Space], paths: list[CandidatePath]) -> Tuned:
        training = spaces[0].branch(self.full)

        def norm_of(one: Candidate) -> float:
            return float(np.linalg.norm(refit(training, spaces[one.space], one.outer, one.inner, one.inner).coefs))

        return self._refitted(spaces, paths, choose(paths, self.criterion, self.one_standard_error, norm_of))

    def _refitted(self, spaces: Sequence[Space], paths: list[CandidatePath], choice: Candidate) -> Tuned:
        training = spaces[0].branch(self.full)
        fits = refit(training, spaces[choice.space], choice.outer, choice.inner, choice.inner)
        coef = fits.dense(training.view.matrix.p)[-1]
        status = Status(fits.status[-1])
        # A start from a subset has no grid of strengths, so it is the other starts that show a user's to be too short.
        given = [path for path in paths if spaces[path.space].inner.given]
        judged = best_of(given or paths)
        edge = is_on_edge(judged, paths, *spaces[judged.space].open_ends(judged.outer, judged.inner))
        return Tuned(coef, status, int(fits.iterations[-1]), edge, choice, paths, spaces, training)


def refit(training: Training, space: Space, outer: int, first: int, last: int) -> Fits:
    """Fit the points of one path from `first` to `last`. A chained path is followed from its beginning."""
    begin = space.inner.core[0] if space.inner_rule.begins == "chain" else first
    values = space.inner.values[begin : last + 1]
    outer_value = float(space.outer.values[outer])
    (fits,) = solve_exactly([training], lambda _: space.fit(training, outer_value, values, None))
    return space.finish(training, outer_value, fits).part(slice(first - begin, None))

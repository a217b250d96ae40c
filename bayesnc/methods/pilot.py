"""Tuning in two steps. First the lasso, as a pilot: it places the other methods' grids, and is one of their starts."""

import math
from collections.abc import Sequence

from bayesnc.methods.candidates import best_of
from bayesnc.methods.folds import Split
from bayesnc.methods.spaces.base import Grid, PilotLasso, Space
from bayesnc.methods.spaces.concave import ConcaveSpace, ConcaveSubsetSpace
from bayesnc.methods.spaces.ecme import ECME_SPACES, SubsetSpace
from bayesnc.methods.spaces.lasso import LassoSpace
from bayesnc.methods.tuner import Tuned, Tuner
from bayesnc.solver.concave import ConcavePenalty
from bayesnc.solver.model import Model
from bayesnc.solver.training import Training
from bayesnc.support.clock import shared

#: Errors within this share of one another are equal, for placing the pilot lasso.
_EQUAL = 1e-5


class PilotedTuner(Tuner):
    """A tuner that has taken the first step. Its training sets have the working sets that the lasso needed."""

    def __init__(
        self,
        full: Training,
        splits: Sequence[Split],
        exhaustive: bool = False,
        one_standard_error: bool = False,
        criterion: str | None = None,
        lambdas: Grid = None,
    ) -> None:
        super().__init__(full, splits, exhaustive, one_standard_error, criterion)
        self.lambdas = lambdas
        spaces = [LassoSpace(full, lambdas)]
        searched = [training.branch() for training in self.trainings]
        paths = self._searched(searched, spaces)
        #: The lasso at its lowest error.
        self.lasso = lasso = self._refitted(spaces, paths, best_of(paths))
        self.full = lasso.training
        pairs = zip(self.trainings, searched, strict=True)
        self.trainings = [lasso.training if training is full else branch for training, branch in pairs]
        # Where the error only levels off, towards that of least squares, the pilot is the first λ that is as good.
        as_good = (one for one in lasso.candidates if one.error <= lasso.choice.error * (1.0 + _EQUAL))
        first = next(as_good, lasso.choice)
        error = first.error if first.scored else math.inf
        self.pilot = PilotLasso(float(lasso.settings(first)["lambda"]), first.nonzeros, error)

    def chosen_lasso(self) -> Tuned:
        """The lasso as a method in its own right: the pilot's candidates, under the rule that every method has."""
        return self._chosen(self.lasso.spaces, self.lasso.paths)

    def ecme(self, model: Model, gammas: Grid = None, betas: Grid = None, starts: Sequence[str] | None = None) -> Tuned:
        """Tune γ, β_t and the start."""
        if model.algorithm.shares_eta:
            self._follow_paths()
        kind = ECME_SPACES[model.algorithm.number]
        starts = starts or kind.default_starts(model, self.pilot, self.exhaustive)
        arguments = (self.pilot, gammas, betas, self.exhaustive)
        return self.tune(
            [(SubsetSpace if one == "subset" else kind)(self.full, model, one, *arguments) for one in starts]
        )

    def concave(self, penalty: ConcavePenalty, gammas: Grid = None, starts: Sequence[str] = ("path",)) -> Tuned:
        """Tune MCP or SCAD over γ, λ and the start. "path" stands for the two paths, from zero and from the lasso."""
        spaces: list[Space] = []
        if "path" in starts:
            spaces += [ConcaveSpace(self.full, penalty, self.pilot, start, gammas) for start in ("zero", "lasso")]
        if "subset" in starts:
            spaces.append(ConcaveSubsetSpace(self.full, penalty, self.pilot, gammas))
        return self.tune(spaces)

    @shared
    def _follow_paths(self) -> object:
        """Algorithm 3 reads its fits off the whole lasso paths."""
        return [training.working.path.knots() for training in self.trainings]

"""The usual rivals of a sparse regression. `tuning/spaces` has the definition of each."""

from typing import TYPE_CHECKING

from bayesnc.methods.base import Baseline
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Ridge(Baseline):
    """Ridge regression."""

    needs_rows = True  # every column is used

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.ridge import RidgeSpace

        tuner = trial.tuner
        return trial.outcome(tuner.tune([RidgeSpace(tuner.full)]))


class ElasticNet(Baseline):
    """The elastic net. `rescale` undoes the ridge part's shrinkage, as Zou and Hastie do and glmnet does not."""

    rescale: bool = False

    @property
    def title(self) -> str:
        return "Elastic net, rescaled" if self.rescale else "Elastic net"

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.elastic_net import ElasticNetSpace

        tuner = trial.piloted
        return trial.outcome(tuner.tune([ElasticNetSpace(tuner.full, tuner.pilot, self.rescale)]))


class RelaxedLasso(Baseline):
    """The lasso, drawn part of the way to least squares on its support."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.lasso import RelaxedSpace

        tuner = trial.piloted
        return trial.outcome(tuner.tune([RelaxedSpace(tuner.full, tuner.pilot, tuner.lambdas)]))


class AdaptiveLasso(Baseline):
    """A lasso whose weights come from a first estimate: the tuned lasso, or least squares where that exists."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.adaptive import AdaptiveSpace

        tuner = trial.piloted
        has_ols = all(one.working.complete and one.p < one.residual_df for one in (tuner.full, *tuner.trainings))
        starts = ("lasso", "ols") if has_ols else ("lasso",)
        return trial.outcome(tuner.tune([AdaptiveSpace(tuner.full, tuner.pilot, start) for start in starts]))


class Stepwise(Baseline):
    """Forward stepwise least squares."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.stepwise import StepwiseSpace

        tuner = trial.tuner
        return trial.outcome(tuner.tune([StepwiseSpace(tuner.full)]))


class BestSubset(Baseline):
    """Least squares on the best columns, for each number of them."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.stepwise import BestSubsetSpace

        tuner = trial.piloted
        return trial.outcome(tuner.tune([BestSubsetSpace(tuner.full, tuner.pilot)]))


class SpikeSlabLasso(Baseline):
    """The spike-and-slab lasso, on the rung of its ladder that tuning picks, or else on the last."""

    tune: bool = True

    @property
    def title(self) -> str:
        return "Spike-and-slab lasso"

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.spaces.spike_slab_lasso import LadderSpace

        tuner = trial.tuner if self.tune else trial.untuned
        return trial.outcome(tuner.tune([LadderSpace(tuner.full, self.tune)]))

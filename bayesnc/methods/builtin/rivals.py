"""The usual rivals of a sparse regression. `tuning/families` has the definition of each."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from bayesnc.methods.builtin.lasso import Baseline, cross_products
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Ridge(Baseline):
    """Ridge regression."""

    needs_rows = True  # every column is used

    @property
    def shared_work(self) -> "tuple[Callable[[Trial], object], ...]":
        return (cross_products,)

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.ridge import RidgeFamily

        return trial.outcome(trial.tuner.tune([RidgeFamily(trial.tuner.full)]))


class ElasticNet(Baseline):
    """The elastic net. `rescale` undoes the ridge part's shrinkage, as Zou and Hastie do and glmnet does not."""

    rescale: bool = False

    @property
    def title(self) -> str:
        return "Elastic net, rescaled" if self.rescale else "Elastic net"

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.elastic_net import ElasticNetFamily

        pilot = trial.tuner.pilot
        return trial.outcome(trial.tuner.tune([ElasticNetFamily(trial.tuner.full, pilot, self.rescale)]))


class RelaxedLasso(Baseline):
    """A blend of the lasso with least squares on its support."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.lasso import RelaxedFamily

        pilot = trial.tuner.pilot
        return trial.outcome(trial.tuner.tune([RelaxedFamily(trial.tuner.full, pilot, trial.tuner.lambdas)]))


class AdaptiveLasso(Baseline):
    """A lasso whose weights come from a first estimate: the tuned lasso, or least squares where that exists."""

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.adaptive import AdaptiveFamily

        tuner = trial.tuner
        pilot = tuner.pilot
        has_ols = all(one.working.complete and one.p < one.residual_df for one in (tuner.full, *tuner.trainings))
        starts = ("lasso", "ols") if has_ols else ("lasso",)
        return trial.outcome(tuner.tune([AdaptiveFamily(tuner.full, pilot, start) for start in starts]))


class Stepwise(Baseline):
    """Forward stepwise least squares."""

    @property
    def shared_work(self) -> "tuple[Callable[[Trial], object], ...]":
        return (cross_products,)

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.stepwise import StepwiseFamily

        return trial.outcome(trial.tuner.tune([StepwiseFamily(trial.tuner.full)]))

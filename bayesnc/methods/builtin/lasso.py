"""The lasso, and what the methods on this package's tuner have in common."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from bayesnc.methods.base import Tunable
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.linalg.scaling import Scaling
    from bayesnc.methods.trial import Trial


def cross_products(trial: "Trial") -> object:
    """Shared work: the training sets, with their Gram matrices."""
    return trial.tuner


def pilot_lasso(trial: "Trial") -> object:
    """Shared work: the lasso path, as far as tuning follows it."""
    return trial.tuner.lasso


class Baseline(Tunable):
    """A rival that runs on this package's solver. By default it gets the data as the other methods do."""

    intercept: bool | None = None
    standardize: bool | None = None

    @property
    def label(self) -> str:
        return self.name or self.title

    @property
    def id(self) -> str:
        return self.name or self.kind

    @property
    def title(self) -> str:
        """Its kind, as papers write it."""
        return self.kind.replace("_", " ").capitalize()

    def own_scaling(self, usual: "Scaling | None") -> "Scaling | None":
        changes = {key: value for key in ("intercept", "standardize") if (value := getattr(self, key)) is not None}
        if usual is None and not any(changes.values()):
            return None
        from bayesnc.linalg.scaling import Scaling

        return replace(usual or Scaling(intercept=False, standardize=False), **changes)

    @property
    def shared_work(self) -> "tuple[Callable[[Trial], object], ...]":
        return cross_products, pilot_lasso


class Lasso(Baseline):
    """The lasso."""

    def fit(self, trial: "Trial") -> Outcome:
        tuner = trial.tuner
        return trial.outcome(tuner.tune(tuner.lasso.families) if tuner.one_standard_error else tuner.lasso)

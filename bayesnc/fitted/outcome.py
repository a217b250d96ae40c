"""What `fit` does and says for each kind of outcome, numbers or two classes: its rivals, its scores and its words."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesnc.posterior.draws import Draws, LinearDraws, LogisticDraws
from bayesnc.solver.family import BINOMIAL, GAUSSIAN, Family
from bayesnc.support.arrays import Floats

#: An error below this share of the mean's is no measurement's: the target was computed from the predictors.
_TOO_GOOD = 1e-5
#: For two classes, that share is of the base rate's log loss. The prior's bound keeps it from being much lower.
_SURE = 0.05
Ends = tuple[float, float] | None


class Outcome(ABC):
    """What is fitted, how it is judged, and what both are called."""

    family: ClassVar[Family]
    model: ClassVar[str]  #: "linear" or "logistic"
    draws: ClassVar[type[LinearDraws]]
    #: Whether a posterior's intervals are for a new y, so that their coverage can be counted.
    has_intervals: ClassVar[bool]
    #: The scores of held-out rows, by their keys in model.json. The first is the mean loss.
    scores: ClassVar[dict[str, str]]
    #: What a fit is compared with, by the same keys. The last uses no predictor.
    rivals: ClassVar[dict[str, str]]
    #: In a table: the heading of the effects, the label of the intercept, and the effect of a term that is left out.
    effect: ClassVar[str]
    intercept: ClassVar[str]
    no_effect: ClassVar[int]

    @property
    def baseline(self) -> str:
        """The key of the rival that predicts the training mean of y."""
        return list(self.rivals)[-1]

    @property
    def in_headline(self) -> str:
        """What a fit's first line must add."""
        return ""

    @abstractmethod
    def predictions(self, linear: Floats) -> dict[str, np.ndarray]:
        """The columns that `predict` writes."""

    def further_scores(self, folds: list[tuple[Floats, Floats, Floats]]) -> dict[str, float]:
        """Compute any scores beside the loss, from each fold's y, predicted means and weights."""
        return {}

    @abstractmethod
    def is_too_good(self, checked: Mapping[str, Any], method: str) -> bool:
        """Whether the cross-validated scores suggest that the target is among the predictors."""

    @abstractmethod
    def verdict(self, checked: Mapping[str, Any], method: str) -> str:
        """Say how well the method predicts, as the end of a sentence that begins with the model."""

    @abstractmethod
    def shown(self, mean: float, ends: Ends) -> list[str]:
        """A coefficient as an effect, and the ends of its interval if it has one."""

    @abstractmethod
    def table_note(self, noise_sd: float | None) -> str:
        """The last note under the table of effects."""


class Numbers(Outcome):
    """y = xᵀb + noise."""

    family = GAUSSIAN
    model = "linear"
    draws = Draws
    has_intervals = True
    scores: ClassVar = {"mse": "MSE"}
    rivals: ClassVar = {"ecme": "mode (ecme)", "lasso": "lasso", "ridge": "ridge", "mean": "mean"}
    effect, intercept, no_effect = "mean", "(intercept)", 0

    def predictions(self, linear: Floats) -> dict[str, np.ndarray]:
        return {"prediction": linear}

    def is_too_good(self, checked: Mapping[str, Any], method: str) -> bool:
        return bool(checked["ecme"]["mse"] < _TOO_GOOD * checked["mean"]["mse"])

    def verdict(self, checked: Mapping[str, Any], method: str) -> str:
        ours, mean = checked[method]["mse"], checked["mean"]["mse"]
        if ours >= mean:
            return "predicts no better than the mean does"
        others = (name for name in ("lasso", "ridge") if name in checked and name != method)
        beside = " and ".join(f"the {name} {max(1 - checked[name]['mse'] / mean, 0):.1%}" for name in others)
        return f"explains {1 - ours / mean:.1%} of the variance" + (beside and f"; {beside}")

    def shown(self, mean: float, ends: Ends) -> list[str]:
        """To the third digit of the interval's width, beyond which the draws say nothing."""
        scale = (ends and ends[1] - ends[0]) or abs(mean) or 1.0
        decimals = max(2 - math.floor(math.log10(scale)), 0)
        style = f"z,.{decimals}f" if decimals <= 8 and abs(mean) < 1e12 else "z.4g"
        return [format(value, style) for value in (mean, *(ends or ()))]

    def table_note(self, noise_sd: float | None) -> str:
        return f"The noise has a standard deviation of {noise_sd:.4g}."


@dataclass(frozen=True)
class TwoClasses(Outcome):
    """The log odds of the event are xᵀb."""

    classes: tuple[str, str]  #: the event is the last

    family = BINOMIAL
    model = "logistic"
    draws = LogisticDraws
    has_intervals = False
    scores: ClassVar = {"log_loss": "log loss", "auc": "AUC"}
    rivals: ClassVar = {"lasso": "logistic lasso", "base_rate": "base rate"}
    effect, intercept, no_effect = "odds ratio", "(odds at zero)", 1

    @property
    def in_headline(self) -> str:
        return f". The event is {self.classes[1]!r}, against {self.classes[0]!r}"

    def predictions(self, linear: Floats) -> dict[str, np.ndarray]:
        labels = np.array(self.classes, object)
        return {"prediction": labels[(linear > 0).astype(int)], "probability": BINOMIAL.mean(linear)}

    def further_scores(self, folds: list[tuple[Floats, Floats, Floats]]) -> dict[str, float]:
        """The AUC is the mean of the folds' own, since pooling them would compare the rows of different fits."""
        from sklearn.metrics import roc_auc_score

        mixed: list[Any] = [fold for fold in folds if np.ptp(fold[0])] or [np.hstack(folds)]
        return {"auc": float(np.mean([roc_auc_score(y, means, sample_weight=weights) for y, means, weights in mixed]))}

    def is_too_good(self, checked: Mapping[str, Any], method: str) -> bool:
        """Every held-out row is ranked rightly, and with next to no doubt."""
        ours = checked[method]
        return bool(ours["auc"] == 1 and ours["log_loss"] < _SURE * checked["base_rate"]["log_loss"])

    def verdict(self, checked: Mapping[str, Any], method: str) -> str:
        others = (f"{checked[key]['log_loss']:.3f} for the {self.rivals[key]}" for key in self.rivals if key != method)
        ours = f"an AUC of {checked[method]['auc']:.3f} and a log loss of {checked[method]['log_loss']:.3f}"
        return f"has {ours}, beside {' and '.join(others)}"

    def shown(self, mean: float, ends: Ends) -> list[str]:
        """Write an effect as odds ratios: to three digits, or near 1 to as many as show the interval."""
        digits = min(max(3, 2 - math.floor(math.log10(ends[1] - ends[0]))), 10) if ends and ends[1] > ends[0] else 3
        return [
            f"{math.exp(value):#.{digits}g}".removesuffix(".") if abs(value) < 700 else f"exp({value:.0f})"
            for value in (mean, *(ends or ()))
        ]

    def table_note(self, noise_sd: float | None) -> str:
        return "An odds ratio is for one unit of its variable, and is exp of the mean log odds ratio."


def outcome_of(classes: tuple[str, str] | None) -> Outcome:
    """Return the kind of outcome of a target with these classes, or with none."""
    return Numbers() if classes is None else TwoClasses(classes)

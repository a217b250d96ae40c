"""The family of an outcome, as in a generalised linear model: its link, and the loss by which its fits are judged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats

#: A row's own class counts as having had at least this probability. Otherwise one far value on the wrong side would
#: outweigh all the other rows, and tuning would leave its column out. glmnet has such a floor too.
LEAST_PROBABILITY = 1e-6


class Family(NamedTuple):
    """How y depends on the linear predictor xᵀb."""

    name: str
    loss: str  #: the name of the mean loss
    mean: Callable[[Floats], Floats]  #: the inverse link: the mean of y, from its linear predictor
    link: Callable[[Floats], Floats]
    losses: Callable[[Floats, Floats], Floats]  #: the loss of each row, from y and its linear predictor


def _squared_errors(y: Floats, linear: Floats) -> Floats:
    return (y - linear) ** 2


def _probabilities(log_odds: Floats) -> Floats:
    from scipy.special import expit

    return expit(log_odds)


def _log_odds(probabilities: Floats) -> Floats:
    from scipy.special import logit

    return logit(probabilities)


def _log_losses(y: Floats, log_odds: Floats) -> Floats:
    return np.minimum(np.logaddexp(0.0, (1 - 2 * y) * log_odds), -np.log(LEAST_PROBABILITY))


GAUSSIAN = Family("gaussian", "mse", np.asarray, np.asarray, _squared_errors)
#: y is 1 for the event, and 0 for the other class.
BINOMIAL = Family("binomial", "log_loss", _probabilities, _log_odds, _log_losses)

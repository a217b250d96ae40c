"""What every fit is scored by."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.designs.source import Source


@dataclass(frozen=True)
class Scored:
    """A fit, its data and its mean squared error on their test set."""

    fit: Outcome
    source: "Source"
    error: float


def _spe(scored: Scored) -> float | None:
    """The test error over the noise variance."""
    return None if scored.source.noise_sd is None else scored.error / scored.source.noise_sd**2


def _zeroed_pct(scored: Scored, truly_zero: bool) -> float | None:
    """The share of the true zeros, or of the true non-zeros, that are estimated as exactly zero."""
    truth, coef = scored.source.truth, scored.fit.coef
    if truth is None or coef is None or not (among := (truth == 0) == truly_zero).any():
        return None
    return 100.0 * float(np.mean(coef[among] == 0))


def _r2(scored: Scored) -> float | None:
    """On a user's data, the share of the training mean's test error that the fit removes."""
    if scored.source.noise_sd is not None:
        return None
    train = scored.source.train
    null = float(scored.source.test.rows.error(np.average(train.y, weights=train.weights)))
    return 1.0 - scored.error / null if null else None


#: A metric that does not apply gives None.
METRICS: dict[str, Callable[[Scored], float | None]] = {
    "spe": _spe,
    "zeros_pct": lambda scored: _zeroed_pct(scored, truly_zero=True),
    "false_zeros_pct": lambda scored: _zeroed_pct(scored, truly_zero=False),
    "nonzeros": lambda scored: None if scored.fit.coef is None else int(np.count_nonzero(scored.fit.coef)),
    "mse": lambda scored: scored.error,
    "r2": _r2,
}


def score(fit: Outcome, source: "Source") -> dict[str, float | None]:
    """Every metric of one fit. This is the only place where a fit meets the test set."""
    if fit.predict is None:
        assert fit.coef is not None
        error = float(source.test.errors(fit.coef[None], np.array([fit.intercept]))[0])
    else:
        error = float(source.test.rows.error(fit.predict(source.test.rows.X)))
    if not np.isfinite(error):
        raise ArithmeticError("the predictions are not finite")
    return {name: metric(Scored(fit, source, error)) for name, metric in METRICS.items()}

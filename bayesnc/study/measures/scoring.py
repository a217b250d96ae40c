"""Score a fit. This is the only place where one meets the test set."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesnc.methods.search import Fit
from bayesnc.study.designs.base import Source
from bayesnc.study.measures.base import Measure, Scored
from bayesnc.study.measures.function import MeasureFunction
from bayesnc.study.measures.standard import ALWAYS, FORMULAS, Standard

MEASURES: dict[str, type[Measure]] = {**dict.fromkeys(FORMULAS, Standard), "function": MeasureFunction}
_ALWAYS = [Standard(kind=kind) for kind in ALWAYS]


def score(fit: Fit, source: Source, listed: Sequence[Measure], folder: Path, seed: int) -> dict[str, float | None]:
    """The measures that every fit has, and those that the config lists. One that is undefined is None."""
    if fit.predict is None:
        assert fit.coef is not None
        error = float(source.test.errors(fit.coef[None], np.array([fit.intercept]))[0])
    else:
        error = float(source.test.loss(fit.predict(source.test.rows.X)))
    if not np.isfinite(error):
        raise ArithmeticError("the predictions are not finite")
    scored = Scored(fit, source, error, folder, seed)
    values = {measure.id: measure.of(scored) for measure in (*_ALWAYS, *listed)}
    return {name: value if value is not None and math.isfinite(value) else None for name, value in values.items()}

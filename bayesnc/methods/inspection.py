"""A look inside a tuned fit: the candidates that were tried, and the path that holds the choice."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bayesnc.methods.search import Fit, Settings
from bayesnc.solver.linalg.view import Standardizer
from bayesnc.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Inspection:
    """What tuning saw. Unlike a `Choice` it holds no data, so it can be kept. Candidates are numbered from 0."""

    settings: list[Settings]
    grids: Integers  #: for each candidate, its space and its place on that space's outer grid
    errors: Floats  #: in the data's own units; NaN if it has no score
    standard_errors: Floats
    nonzeros: Floats
    chosen: int
    on_path: Integers  #: the candidates with a score that differ from the choice only on its inner grid
    path: sparse.csr_array | None  #: their coefficients on all the training rows, in the data's own units
    units: Standardizer
    trace: Floats  #: the chosen fit's log posterior by iteration, if it has one and that was asked for

    @classmethod
    def of(cls, fit: Fit, units: Standardizer, traced: bool = False) -> Self:
        """Fit the path again, on all the training rows. `units` are those of the fit's trial."""
        choice = fit.choice
        assert choice is not None
        tried, best = choice.tried, choice.candidate
        space = choice.spaces[best.space]
        chosen = [each[:3] for each in tried].index(best[:3])
        on_path = [k for k, each in enumerate(tried) if each[:2] == best[:2] and (each.scored or k == chosen)]
        path = None
        if fit.coef is not None:
            rows = space.coefs_along([tried[k] for k in on_path], best)
            path = sparse.vstack([sparse.csr_array(row[None]) for row in rows], format="csr")
        errors, standard_errors, nonzeros = np.array([each[3:6] for each in tried], np.float64).T
        scores = errors * units.y_scale**2, standard_errors * units.y_scale**2, nonzeros
        settings, grids = list(map(choice.settings, tried)), np.array([each[:2] for each in tried])
        trace = space.trace(best) if traced else np.zeros(0)
        return cls(settings, grids, *scores, chosen, np.array(on_path), path, units, trace)

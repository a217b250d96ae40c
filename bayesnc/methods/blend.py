"""A blend of two of a study's methods: w times the first's tuned fit, plus 1 - w times the second's."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from pydantic import PrivateAttr

from bayesnc.methods.base import Method, OwnGrid, Share, Tunable
from bayesnc.methods.candidates import Candidate
from bayesnc.methods.search import Fit, Settings, Space
from bayesnc.methods.spaces import Batch, RowSpace
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import suggestion
from bayesnc.support.fields import KeyProblem, Name, Several

_WEIGHTS = [k / 10 for k in range(11)]


class Blend(Tunable):
    """A blend whose weight is tuned. Under K folds, each part is tuned and fitted afresh on each fold."""

    of: Several[Name]
    weight: OwnGrid[Share] | None = None
    _parts: list[Method] = PrivateAttr(default_factory=list)

    takes_classes = True  # the log odds are blended

    @property
    def parts(self) -> list[Method]:
        return self._parts

    def among(self, methods: Sequence[Method]) -> Self:
        """Return a copy that has its parts, which are found among those methods."""
        if len(self.of) != 2:
            raise KeyProblem(("of",), "must be the ids of two other methods of the study")
        by_id = {method.id: method for method in methods}
        blend = self.model_copy()
        blend._parts = []
        for place, name in enumerate(self.of):
            part = by_id.get(name) or next((other for key, other in by_id.items() if key.lower() == name.lower()), None)
            if part is None:
                raise KeyProblem(("of", place), f"no method has this id; {suggestion(name, by_id)}")
            if part.needs_truth or isinstance(part, Blend):
                raise KeyProblem(("of", place), "the oracle, or another blend, cannot be part of a blend")
            blend._parts.append(part)
        return blend

    def candidates(self, trial: Trial) -> list[Space]:
        return [BlendSpace(trial, self.parts, self.weight or _WEIGHTS)]


class BlendSpace(RowSpace):
    """The blends of two tuned fits, over the weight of the first."""

    def __init__(self, trial: Trial, parts: list[Method], weights: list[float]) -> None:
        super().__init__(trial, len(weights))
        self._weights = np.array(weights[::-1])
        self._parts = parts

    def _fits(self, k: int) -> list[Fit]:
        trial = self.trial
        assert trial.fit_other is not None
        return [trial.fit_other(part, trial.data.take(trial.folds[k - 1][0]) if k else None) for part in self._parts]

    def fit(self, k: int, places: list[int]) -> list[Batch]:
        first, second = fits = self._fits(k)
        shares = np.column_stack([self._weights, 1 - self._weights])[places]
        coefs = None if first.coef is None or second.coef is None else shares @ [first.coef, second.coef]
        converged = shares @ [not first.converged, not second.converged] == 0
        predict = partial(_predictions, shares, fits) if first.predict or second.predict else None
        return [Batch(coefs, shares @ [first.intercept, second.intercept], converged, predict)]

    def refit(self, candidate: Candidate) -> Fit:
        ((coefs, intercepts, _, predict),) = self.fit(0, [candidate.inner])
        weight = self._weights[candidate.inner]
        used = [fit for fit, share in zip(self._fits(0), (weight, 1 - weight), strict=True) if share]
        selections = [fit.selected for fit in used if fit.selected is not None]
        status = next((fit.status for fit in used if not fit.converged), "ok")
        selected = np.logical_or.reduce(selections) if len(selections) == len(used) else None
        coef = None if coefs is None else coefs[0]
        return Fit(coef, float(intercepts[0]), predict and (lambda X: predict(X)[0]), status, selected=selected)

    def settings(self, _: float, place: float) -> Settings:
        return {"weight": float(self._weights[int(place)])}


def _predictions(shares: Floats, fits: list[Fit], X: Floats) -> Floats:
    return shares @ np.array([fit.linear_prediction(X) for fit in fits])

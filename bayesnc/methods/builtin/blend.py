"""A blend of two of a study's methods: w times the first's tuned fit, plus 1 - w times the second's."""

from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import PrivateAttr

from bayesnc.methods.base import Method, Tunable
from bayesnc.methods.outcome import Outcome
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import KeyProblem, Name, Several
from bayesnc.support.errors import suggestion

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial

WEIGHTS = np.arange(10, -1, -1) / 10


class Blend(Tunable):
    """Its weight is chosen on the held-out rows. Under K folds, each part is tuned and fitted afresh on each fold."""

    of: Several[Name]
    _parts: list[Method] = PrivateAttr(default_factory=list)

    @property
    def label(self) -> str:
        return self.name or "Blend"

    @property
    def parts(self) -> list[Method]:
        return self._parts

    def among(self, methods: Sequence[Method]) -> Self:
        """With its parts, which are some of those."""
        if len(self.of) != 2:
            raise KeyProblem(("of",), "must be the ids of two other methods of the study")
        by_id = {one.id: one for one in methods}
        blend = self.model_copy()
        blend._parts = []
        for place, name in enumerate(self.of):
            part = by_id.get(name) or next((one for key, one in by_id.items() if key.lower() == name.lower()), None)
            if part is None:
                raise KeyProblem(("of", place), f"no method has this id; {suggestion(name, by_id)}")
            if part.needs_truth or isinstance(part, Blend):
                raise KeyProblem(("of", place), "the oracle, or another blend, cannot be part of a blend")
            blend._parts.append(part)
        return blend

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.choosing import Batch, tune
        from bayesnc.methods.trial import search_record

        @cache
        def fits(k: int) -> list[Outcome]:
            assert trial.fit_other is not None
            return [trial.fit_other(part, trial.folds[k - 1][0] if k else None) for part in self.parts]

        def blends(k: int) -> list[Batch]:
            first, second = fits(k)
            shares = np.column_stack([WEIGHTS, 1 - WEIGHTS])
            coefs = None if first.coef is None or second.coef is None else shares @ [first.coef, second.coef]
            converged = shares @ [not first.converged, not second.converged] == 0
            predict = partial(_predictions, shares, fits(k)) if first.predict or second.predict else None
            return [Batch(coefs, shares @ [first.intercept, second.intercept], converged, predict)]

        choice = tune(self.id, trial, blends, WEIGHTS.size)
        best = choice.place
        ((coefs, intercepts, _, predict),) = blends(0)
        used = [fit for fit, share in zip(fits(0), (WEIGHTS[best], 1 - WEIGHTS[best]), strict=True) if share]
        selections = [fit.selected for fit in used if fit.selected is not None]
        return Outcome(
            None if coefs is None else coefs[best],
            float(intercepts[best]),
            predict and (lambda X: predict(X)[best]),
            status=next((fit.status for fit in used if not fit.converged), "ok"),
            record=search_record({"weight": float(WEIGHTS[best])}, False, [choice.path]),
            selected=np.logical_or.reduce(selections) if len(selections) == len(used) else None,
        )


def _predictions(shares: Floats, fits: list[Outcome], X: Floats) -> Floats:
    return shares @ np.array(
        [fit.predict(X) if fit.predict else X @ np.asarray(fit.coef) + fit.intercept for fit in fits]
    )

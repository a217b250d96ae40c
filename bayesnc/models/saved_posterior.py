"""What model.json keeps of a posterior: its summaries, and enough draws for intervals."""

import base64
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.support.arrays import Integers

if TYPE_CHECKING:
    from bayesnc.posterior.draws import Draws
    from bayesnc.posterior.summary import Posterior

#: The level of the coefficients' intervals.
LEVEL = 0.95
#: This many draws are kept; or fewer, but at least a fifth, so that they have no more than this many non-zeros.
_DRAWS = 2000
_NONZEROS = 1_000_000
#: The arrays are little-endian, in base 64. The coefficients are a compressed sparse matrix, with a draw in each row.
_ARRAYS = {"values": "<f8", "terms": "<i4", "offsets": "<i4", "intercepts": "<f8", "noise_sds": "<f8"}


class SavedPosterior(BaseModel):
    """Each list has an item for each of the model's terms."""

    model_config = ConfigDict(allow_inf_nan=False)

    intervals: list[tuple[float, float] | None]  #: None for a term that is not identified
    sign_probability: list[float]
    inclusion_probability: list[float]
    selected: list[bool]
    credible_sets: list[list[int]]
    intercept_interval: tuple[float, float]
    noise_sd: float | None  #: None for two classes
    draws: dict[str, str]
    references: list[int] = []  #: the levels that the others of their categories are differences from

    @classmethod
    def of(cls, posterior: "Posterior", credible_sets: list[Integers]) -> Self:
        """Summarise all the draws, and keep some."""
        from bayesnc.posterior.draws import LogisticDraws

        every = posterior.reported.draws
        kept = every.thinned(int(np.clip(_NONZEROS / (posterior.sizes.mean() + 1), _DRAWS // 5, _DRAWS)))
        arrays = kept.coefs.data, kept.coefs.indices, kept.coefs.indptr, kept.intercepts, kept.noise_sds
        return cls(
            intervals=[ends if np.isfinite(ends[0]) else None for ends in posterior.coef_interval(LEVEL).tolist()],
            references=[levels[0] for levels in posterior.categories],
            sign_probability=posterior.sign_probability.tolist(),
            inclusion_probability=posterior.inclusion.tolist(),
            selected=posterior.support.tolist(),
            credible_sets=[group.tolist() for group in credible_sets],
            intercept_interval=np.quantile(every.intercepts, [0.5 - LEVEL / 2, 0.5 + LEVEL / 2]).tolist(),
            noise_sd=None if isinstance(every, LogisticDraws) else every.noise_sds.mean(),
            draws={
                name: base64.b64encode(array.astype(kind).tobytes()).decode()
                for (name, kind), array in zip(_ARRAYS.items(), arrays, strict=True)
            },
        )

    def unpacked(self) -> "Draws":
        """The draws that were kept."""
        from scipy import sparse

        from bayesnc.posterior.draws import Draws, LogisticDraws

        *parts, intercepts, sds = (
            np.frombuffer(base64.b64decode(self.draws.get(k, "")), t) for k, t in _ARRAYS.items()
        )
        coefs = sparse.csr_array(tuple(part.copy() for part in parts), (intercepts.size, len(self.intervals)))
        coefs.check_format()
        if not 0 < sds.size == intercepts.size or not np.isfinite(np.concatenate([coefs.data, intercepts, sds])).all():
            raise ValueError("the draws are damaged")
        return (LogisticDraws if self.noise_sd is None else Draws)(coefs, intercepts, sds)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if {len(self.sign_probability), len(self.inclusion_probability), len(self.selected)} != {len(self.intervals)}:
            raise ValueError("its lists differ in length")
        self.unpacked()
        return self

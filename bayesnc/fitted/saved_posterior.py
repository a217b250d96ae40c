"""What model.json keeps of a posterior: its summaries, and enough draws for intervals."""

import base64
from dataclasses import fields
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.support.arrays import Integers

if TYPE_CHECKING:
    from bayesnc.posterior.draws import LinearDraws
    from bayesnc.posterior.result import Posterior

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
    noise_sd: float | None = None  #: None for two classes
    draws: dict[str, str]
    references: list[int] = []  #: the levels that the others of their categories are differences from

    @classmethod
    def of(cls, posterior: "Posterior", credible_sets: list[Integers]) -> Self:
        """Summarise all the draws, and keep some."""
        every = posterior.reported.draws
        kept = every.thinned(int(np.clip(_NONZEROS / (posterior.sizes.mean() + 1), _DRAWS // 5, _DRAWS)))
        arrays = {"values": kept.coefs.data, "terms": kept.coefs.indices, "offsets": kept.coefs.indptr}
        arrays |= {name: getattr(kept, name) for name in _by_draw(type(kept))}
        return cls(
            intervals=[ends if np.isfinite(ends[0]) else None for ends in posterior.coef_interval(LEVEL).tolist()],
            references=[levels[0] for levels in posterior.categories],
            sign_probability=posterior.sign_probability.tolist(),
            inclusion_probability=posterior.inclusion.tolist(),
            selected=posterior.support.tolist(),
            credible_sets=[group.tolist() for group in credible_sets],
            intercept_interval=np.quantile(every.intercepts, [0.5 - LEVEL / 2, 0.5 + LEVEL / 2]).tolist(),
            draws={
                name: base64.b64encode(own.astype(_ARRAYS[name]).tobytes()).decode() for name, own in arrays.items()
            },
            **{name: values.mean() for name, values in every.parameters.items()},
        )

    def unpacked(self, law: "type[LinearDraws]") -> "LinearDraws":
        """The draws that were kept."""
        from scipy import sparse

        def array(name: str) -> np.ndarray:
            return np.frombuffer(base64.b64decode(self.draws.get(name, "")), _ARRAYS[name]).copy()

        by_draw = list(map(array, _by_draw(law)))
        coefs = sparse.csr_array(
            tuple(map(array, ("values", "terms", "offsets"))), (by_draw[0].size, len(self.intervals))
        )
        coefs.check_format()
        if (
            not all(0 < own.size == by_draw[0].size for own in by_draw)
            or not np.isfinite(np.concatenate([coefs.data, *by_draw])).all()
        ):
            raise ValueError("the draws are damaged")
        return law(coefs, *by_draw)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if {len(self.sign_probability), len(self.inclusion_probability), len(self.selected)} != {len(self.intervals)}:
            raise ValueError("its lists differ in length")
        return self


def _by_draw(law: "type[LinearDraws]") -> list[str]:
    """The arrays that have a number for each draw. Format 3 gave two classes `noise_sds` too, which are not read."""
    return [one.name for one in fields(law)[1:]]

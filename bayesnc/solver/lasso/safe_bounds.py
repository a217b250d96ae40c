"""Safe screening: prove that no column outside a working set would enter a fit, without reading X.

Take a fit's residual r, divided by its λ. A zero coefficient is optimal if |x_jᵀr| ≤ 1. Suppose that a pass over X has
found m, the largest |x_jᵀr₀| outside the set, for some other residual r₀. Then for any a ≥ 0, by Cauchy-Schwarz,

    |x_jᵀr| ≤ a |x_jᵀr₀| + |x_jᵀ(r - a r₀)| ≤ a m + ‖x_j‖ ‖r - a r₀‖.

We take the a that makes a r₀ the projection of r. This is a sphere test, in the manner of El Ghaoui, Viallon and
Rabbani (2012), "Safe feature elimination in sparse supervised learning", with the sphere about an earlier residual.

Gain: cross-validated fits of 20,000 to 50,000 columns are 1.4 to 2.3 times as fast as with a pass for every fit.
"""

from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats

#: A pass reads X as given, so it is less exact than the solver. A gradient this close to its bound counts as violating.
VIOLATION = 1.0 - 1e-7
#: A training set keeps at most this many reference residuals...
_MOST_REFERENCES = 32
#: ...and with many rows only as many as fit in this many cells, but no fewer than this.
_REFERENCE_CELLS = 2**16
_FEWEST_REFERENCES = 8
#: One residual stands for another in a pass if their distance could move no gradient by more than this.
_NEAR = 0.25


class SafeBounds(NamedTuple):
    """What passes over X have shown. It stays true as the working set grows, since fewer columns are then outside."""

    references: Floats  #: residuals r₀, the newest first
    largest: Floats  #: the m of each

    def not_cleared(self, residuals: Floats, largest_norm: float) -> Floats:
        """The residuals for which no bound rules out a violator."""
        if not len(residuals) or not largest_norm:
            return residuals[:0]
        squares = np.einsum("ij,ij->i", residuals, residuals)[:, None]
        inner = residuals @ self.references.T
        multiples = np.maximum(inner, 0.0) / np.einsum("ij,ij->i", self.references, self.references)
        # The last term is the rounding of that difference.
        distances = np.sqrt(np.maximum(squares - multiples * inner, 0.0) + 1e-14 * squares)
        with_no_reference = largest_norm * np.sqrt(squares)
        bounds = np.hstack([multiples * self.largest + largest_norm * distances, with_no_reference])
        return residuals[bounds.min(axis=1) >= VIOLATION]

    def with_pass(self, residuals: Floats, largest: Floats) -> "SafeBounds":
        """These bounds and those of one more pass, less the oldest if they are too many."""
        count = min(max(_REFERENCE_CELLS // residuals.shape[1], _FEWEST_REFERENCES), _MOST_REFERENCES)
        references = np.vstack([residuals, self.references])[:count].copy()
        return SafeBounds(references, np.append(largest, self.largest)[:count])


def representatives(residuals: Floats, largest_norm: float) -> np.ndarray:
    """Choose residuals for a pass, the largest first, so that each of the others is near a multiple of a chosen one."""
    inner = residuals @ residuals.T
    squares = inner.diagonal()
    chosen = np.zeros(len(residuals), bool)
    far = np.ones(len(residuals), bool)
    while far.any():
        pick = int(np.argmax(np.where(far, squares, 0.0)))
        chosen[pick] = True
        far &= largest_norm**2 * (squares - inner[pick] ** 2 / squares[pick]) > _NEAR**2
        far[pick] = False
    return chosen

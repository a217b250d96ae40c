"""What a user must be told before trusting a posterior: in Python as warnings, and by `fit` in the same words."""

from collections.abc import Sequence

import numpy as np

from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.result import Posterior
from bayesnc.support.errors import listing

#: A fit is slow beyond this many sweeps, and a model is dense beyond this many effects.
_SLOW = 2000
_DENSE = 50


def unconverged(posterior: Posterior, names: Sequence[str], option: str) -> str:
    """`option` sets the most sweeps, once a number is put after it."""
    said = f"the chains have not converged in {posterior.sweeps:,} sweeps, with {posterior.diagnostics.in_words()}"
    longer = f"try {option}{4 * posterior.sweeps}"
    if not posterior.disputed:
        return f"{said}: {longer}, or leave out nearly collinear columns"
    columns = listing((repr(str(names[j])) for j in posterior.disputed), 20)
    return f"{said}. They disagree on {columns}, which may be rival explanations: {longer}, or leave one out"


def quicker(posterior: Posterior, likelihood: Likelihood, option: str) -> list[str]:
    """Advice for a fit that dense models made slow. `option` sets the expected effects to 10."""
    sizes = np.quantile(posterior.sizes, [0.1, 0.9])
    is_slow = posterior.sweeps > _SLOW or not posterior.diagnostics.converged
    wanders = sizes[1] > max(_DENSE, 3 * sizes[0])
    return [
        f"the chains were slow, as they wandered between models of {sizes[0]:.0f} and {sizes[1]:.0f} effects. If you "
        f"expect only a few, say so with {option}: it is quicker, and gives sharper inclusion probabilities"
    ] * bool(is_slow and wanders and likelihood.prior.expected_effects is None)


def cautions(posterior: Posterior, likelihood: Likelihood, names: Sequence[str]) -> list[str]:
    """The faults that a longer run would not mend."""
    found = []
    if posterior.unidentified:
        columns = listing((repr(str(names[j])) for j in posterior.unidentified), 20)
        found.append(
            f"the unpenalised columns {columns} are collinear or constant, so the data cannot tell their effects "
            "apart. They get no interval, and are not selected: leave one out"
        )
    return found + likelihood.cautions(posterior, names)

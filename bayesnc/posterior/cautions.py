"""What a user must be told before trusting a posterior: in Python as warnings, and by `fit` in the same words."""

from collections.abc import Sequence

from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.result import Posterior
from bayesnc.support.errors import listing


def unconverged(posterior: Posterior, names: Sequence[str], option: str) -> str:
    """`option` sets the most sweeps."""
    said = f"the chains have not converged in {posterior.sweeps:,} sweeps, with {posterior.diagnostics.in_words()}"
    if not posterior.disputed:
        return f"{said}: raise {option}, or leave out nearly collinear columns"
    columns = listing((repr(str(names[j])) for j in posterior.disputed), 20)
    return f"{said}. They disagree on {columns}, which may be rival explanations: raise {option}, or leave one out"


def cautions(posterior: Posterior, likelihood: Likelihood, names: Sequence[str]) -> list[str]:
    """Those that no longer run would mend."""
    found = []
    if posterior.unidentified:
        columns = listing((repr(str(names[j])) for j in posterior.unidentified), 20)
        found.append(
            f"the unpenalised columns {columns} are collinear or constant, so the data cannot tell their effects "
            "apart. They get no interval, and are not selected: leave one out"
        )
    return found + likelihood.cautions(posterior, names)

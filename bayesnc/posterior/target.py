"""The data as the sampler takes them: which columns are visited in every sweep, and samples of the rest."""

import numpy as np
from numpy.random import Generator

from bayesnc.linalg.view import View
from bayesnc.posterior.state import Block
from bayesnc.solver.lasso.screening import WHOLE_COLUMNS
from bayesnc.support.arrays import Floats, Integers

#: Cross-products give a residual sum of squares only to about a hundredth of this share of yᵀy.
_FLOOR = 1e-13
#: How many correlated columns a member's effect may be offered to.
_NEIGHBOURS = 8
#: With many columns: how many that each start's residual points to are likely, and how many others are sampled.
_POINTED_TO, _SAMPLED = 96, 256


class Target:
    """The posterior of a view whose columns have unit variance. `n` is its sample size, less what is projected out."""

    def __init__(self, view: View, n: float, starts: Floats) -> None:
        self.view, usable = view, np.flatnonzero(view.units.gain)
        self.likely = usable if usable.size <= WHOLE_COLUMNS else np.intersect1d(usable, _likely(view, starts))
        self.unlikely = np.setdiff1d(usable, self.likely, assume_unique=True)
        tall = not self.unlikely.size and view.rows.size > usable.size + 1
        table = view.triangle(usable) if tall else view.table(self.likely)
        columns, response = np.ascontiguousarray(table[:-1]), table[-1].copy()
        gram, yty = columns @ columns.T, float(response @ response)
        self.block = Block(
            n=float(n),
            p=usable.size,
            columns=columns,
            squares=gram.diagonal().copy(),
            xty=columns @ response,
            response=response,
            yty=yty,
            floor=_FLOOR * view.n,
            gram=gram,
            neighbours=_neighbours(gram),
            boost=max(self.unlikely.size / _SAMPLED, 1.0),
        )

    def sampled(self, held: Integers, rng: Generator) -> tuple[Block, Integers]:
        """The likely columns, those `held`, and each other with chance 1 / boost; and which columns these are."""
        block, count = self.block, rng.binomial(self.unlikely.size, 1.0 / self.block.boost)
        drawn = self.unlikely[rng.choice(self.unlikely.size, count, replace=False, shuffle=False)]
        extra = np.concatenate([held, np.setdiff1d(drawn, held)])
        columns = self.view.columns(extra)
        wider = block._replace(
            columns=np.vstack([block.columns, columns]),
            squares=np.append(block.squares, np.einsum("ij,ij->i", columns, columns)),
            xty=np.append(block.xty, columns @ block.response),
        )
        return wider, np.concatenate([self.likely, extra])


def _likely(view: View, starts: Floats) -> Integers:
    """The starts' columns, their closest rivals, and what y and each start's residual point to."""
    support = np.flatnonzero(starts.any(axis=0))
    likely, probes = [support], [(np.vstack([view.response, view.residuals(support, starts[:, support])]), _POINTED_TO)]
    strongest = support[np.argsort(-np.abs(starts[:, support]).max(axis=0))[:_POINTED_TO]]
    probes += [(view.columns(strongest[at : at + 16]), _NEIGHBOURS // 2) for at in range(0, strongest.size, 16)]
    for vectors, count in probes:
        likely += [np.argpartition(-np.abs(row), count)[:count].copy() for row in view.gradients(vectors)]
    return np.unique(np.concatenate(likely))


def _neighbours(gram: Floats) -> Integers:
    """Ties, as among indicators, go to the earlier column whatever the rounding."""
    norms = np.sqrt(gram.diagonal())
    distances = -np.round(np.abs(gram) / np.outer(norms, norms), 8) + 1e-9 * np.linspace(0, 1, len(gram))
    np.fill_diagonal(distances, np.inf)
    count = max(min(_NEIGHBOURS, len(gram) - 1), 0)
    return np.sort(np.argpartition(distances, count, axis=1)[:, :count], axis=1) if count else np.zeros((1, 0), int)

"""Categories: each level is reported as its difference from the commonest.

A category has an indicator for every level, so that its prior favours none. But raising some levels is then the same as
lowering the others and raising the intercept, so no level has a sure sign. Their differences do.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayesnc.solver.linalg.view import View

#: For each category, the columns of its levels, with the reference level first.
Categories = tuple[tuple[int, ...], ...]


def by_commonest(view: View, categories: Sequence[Sequence[int]]) -> Categories:
    """Put each category's commonest level first. In a tie it is the earliest."""
    ordered = []
    for levels in map(list, categories):
        counts = view.matrix.columns(np.array(levels), view.rows) @ view.root_weights**2
        ordered.append((levels.pop(int(np.argmax(counts >= counts.max() * (1 - 1e-9)))), *levels))
    return tuple(ordered)


def contrasted(coefs: Any, categories: Categories) -> tuple[Any, Any]:
    """For sparse rows of coefficients: their differences from the reference levels, and what the intercepts gain."""
    references = coefs[:, [levels[0] for levels in categories]]
    columns = np.array([j for levels in categories for j in levels], np.int32)
    offsets = np.cumsum([0, *map(len, categories)]).astype(np.int32)
    membership = sparse.csr_array((np.ones(columns.size), columns, offsets), (len(categories), coefs.shape[1]))
    return coefs - references @ membership, references.sum(axis=1)


def unidentified(view: View, categories: Categories) -> tuple[int, ...]:
    """The unpenalised columns whose coefficient, or difference, the data say nothing about.

    Their prior is flat, so along any combination of them that is constant the posterior is flat too.
    """
    columns = view.standardizer.unpenalized
    if not columns.size:
        return ()
    assert view.standardizer.projection is not None
    basis = view.unpenalized_columns
    values, vectors = np.linalg.eigh(basis @ basis.T)
    null = vectors[:, values <= 1e-14 * view.n * columns.size].T
    inverse_scale = view.standardizer.projection.inverse_scale
    units = np.ones(view.matrix.p)
    units[columns] = np.where(inverse_scale > 0, inverse_scale, 1.0)
    directions = np.zeros((len(null), view.matrix.p))
    directions[:, columns] = null * units[columns]
    directions = contrasted(sparse.csr_array(directions), categories)[0].toarray() / units
    return tuple(columns[(np.abs(directions[:, columns]) > 1e-6).any(axis=0)].tolist())

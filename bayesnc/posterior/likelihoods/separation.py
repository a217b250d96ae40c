"""A flat prior gives no posterior if its columns separate the classes: the likelihood rises for ever along them."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, listing


class ColumnsError(InputError):
    """The data have no posterior, because of some columns. Whoever knows their names raises `named` in its place."""

    columns: Sequence[int] = ()  #: positions in X, for the {} in the message

    @classmethod
    def of(cls, columns: Integers, message: str) -> "ColumnsError":
        """The error about those columns."""
        error = cls(message)
        error.columns = columns.tolist()
        return error

    def named(self, names: Sequence[str]) -> InputError:
        """The error for a user."""
        return InputError(str(self).format(listing(repr(str(names[j])) for j in self.columns)))


def refuse_separation(signed: Floats, unpenalized: Integers) -> None:
    """`signed` has the intercept and then each unpenalised column, times 1 for an event and -1 for any other row.

    They separate if some combination is nowhere negative and somewhere positive, which is a linear programme
    (Konis, 2007). Its least absolute sum names few columns.
    """
    if not unpenalized.size:
        return
    rows = np.unique(signed.T, axis=0)
    both = np.hstack([rows, -rows])
    costs = np.tile(np.append(0.0, np.ones(unpenalized.size)), 2)
    found = linprog(costs, A_ub=-both, b_ub=np.zeros(len(rows)), A_eq=both.sum(axis=0)[None], b_eq=[len(rows)])
    if found.success:
        sizes = found.x.reshape(2, -1).sum(axis=0)[1:]
        raise ColumnsError.of(
            unpenalized[sizes > 1e-6 * sizes.max()],
            "the classes are separated, wholly or in part, by the unpenalised {}. "
            "With a flat prior the effect has no bound: penalise it, or leave it out",
        )

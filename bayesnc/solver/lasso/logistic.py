"""The logistic lasso, by iteratively reweighted least squares (Friedman, Hastie and Tibshirani, 2010).

It minimises -Σ w_i log P(y_i | η_i) + λ‖b‖₁, where η = Fa + Xb, and F has the intercept and the unpenalised columns.
Each step replaces the log likelihood by its quadratic at the present fit, regresses F out under that quadratic's
weights, and gives the rest to the lasso solver. The step is halved until the objective falls. A fit ends when the
KKT conditions hold for every column, so a far value, which makes the first steps tiny, does not end it early.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from bayesnc.solver.lasso.primal import weighted_lassos
from bayesnc.solver.linalg.scaling import robust_view
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers

#: The grid of penalties has this many points to a decade, over this many decades.
_PER_DECADE = 6
_DECADES = 4
#: The KKT conditions must hold to this share of λ.
TOLERANCE = 1e-3
#: A far value takes one step for each unit of its row's log odds, up to about twice its logarithm.
_MOST_STEPS = 300
#: At least this many of the columns that violate the conditions are tried at once, or as many as are non-zero.
_TRIED = 16


class LogisticFit(NamedTuple):
    """One solution, in the units of its problem's view."""

    columns: Integers  #: the support
    coefs: Floats  #: of those columns
    flat: Floats  #: a
    deviance: float
    converged: bool


class LogisticProblem:
    """Rows whose y is 0 or 1, on `robust_view`'s scales: a far value adds almost nothing to this likelihood."""

    def __init__(self, standard: View, has_intercept: bool) -> None:
        self.view = view = robust_view(standard, has_intercept)
        self.roots = view.root_weights
        self.signs = 2.0 * view.y[view.rows] - 1.0  #: 1 for an event, and else -1
        unpenalized = [view.unpenalized_columns] if view.standardizer.projection else []
        #: The intercept's column, or zeros, and then the unpenalised ones. As in a view, rows are times their roots.
        self.flat_columns = np.vstack([self.roots * has_intercept, *unpenalized])
        norms = np.maximum(np.linalg.norm(self.flat_columns, axis=1), 1e-300)
        left, values, right = np.linalg.svd(self.flat_columns / norms[:, None], full_matrices=False)
        kept = values > 1e-10
        self.basis = np.ascontiguousarray(right[kept])  #: F: orthonormal, and spanning those columns
        #: a times this gives the coefficients of `flat_columns`.
        self.to_flat = (left[:, kept] / values[kept]).T / norms * (norms > 1e-300)
        share = np.average(self.signs > 0, weights=self.roots**2)
        self._sd = float(np.sqrt(share * (1 - share)))
        #: The a that gives every row the base rate.
        self.base_rate = self.basis @ self.flat_columns[0] * np.log(share / (1 - share))

    def residuals(self, log_odds: Floats) -> Floats:
        """y less its probability, times the root of the row's weight."""
        return self.roots * self.signs * expit(-self.signs * log_odds)

    def log_odds(self, columns: Floats, coefs: Floats, flat: Floats) -> Floats:
        """η, from some of the view's columns and their coefficients."""
        return (coefs @ columns + flat @ self.basis) / self.roots

    def penalties(self) -> Floats:
        """Values of λ/n, from the one at which the first column enters. No ordinary column enters above the sd of y."""
        residuals = self.residuals(self.base_rate @ self.basis / self.roots)
        top = min(np.abs(self.view.gradients(residuals[None])).max() / self.view.n, self._sd or 0.5) or 1.0
        return top * 10 ** (-np.arange(_PER_DECADE * _DECADES + 1) / _PER_DECADE)

    def path(
        self, penalties: Iterable[float], barred: Iterable[int] = (), tolerance: float = TOLERANCE
    ) -> Iterator[LogisticFit]:
        """The solution at each λ/n, started from the one before, with some columns held at zero."""
        fit = LogisticFit(np.zeros(0, np.int64), np.zeros(0), self.base_rate, np.inf, True)
        barred = list(barred)
        gradients = np.zeros(self.view.matrix.p)
        for lam in self.view.n * np.fromiter(penalties, float):
            for _ in range(_MOST_STEPS):
                violators = np.flatnonzero(gradients > lam)
                worst = violators[np.argsort(-gradients[violators])[: max(_TRIED, fit.columns.size)]]
                fit, log_odds = self._solve(fit, worst, lam, tolerance * lam)
                gradients = np.abs(self.view.gradients(self.residuals(log_odds)[None])[0])
                gradients[[*fit.columns, *barred]] = 0.0
                if not fit.converged or gradients.max() <= lam * (1 + 2 * tolerance):
                    break
            else:
                fit = fit._replace(converged=False)
            yield fit

    def restore(self, fit: LogisticFit) -> tuple[Floats, float]:
        """The coefficients and the intercept, in the data's own units."""
        units = self.view.standardizer
        flat = fit.flat @ self.to_flat
        coef = np.zeros(self.view.matrix.p)
        coef[fit.columns] = fit.coefs * units.inverse_scale[fit.columns]
        if units.projection is not None:
            coef[units.unpenalized] = flat[1:] * units.projection.inverse_scale
        return coef, float(flat[0] - units.centre @ coef)

    def _solve(self, start: LogisticFit, more: Integers, lam: float, slack: float) -> tuple[LogisticFit, Floats]:
        """The solution on the start's support and some more columns, with its log odds."""
        index = np.append(start.columns, more)
        columns = self.view.columns(index)
        coefs, flat = np.append(start.coefs, np.zeros(more.size)), start.flat

        def objective(coefs: Floats, flat: Floats) -> tuple[float, Floats]:
            log_odds = self.log_odds(columns, coefs, flat)
            return lam * np.abs(coefs).sum() - self.roots**2 @ log_expit(self.signs * log_odds), log_odds

        value, log_odds = objective(coefs, flat)
        for _ in range(_MOST_STEPS):
            residuals = self.residuals(log_odds)
            gradient = columns @ residuals
            excess = np.where(coefs, np.abs(gradient - lam * np.sign(coefs)), np.abs(gradient) - lam)
            worst = max(excess.max(initial=0.0), np.linalg.norm(self.basis @ residuals) * self.view.n**0.5)
            if worst <= slack:
                break
            steps = self._newton_steps(columns, coefs, log_odds, lam)
            for length in 0.5 ** np.arange(60):
                new = coefs + length * steps[0], flat + length * steps[1]
                if (tried := objective(*new))[0] <= value * (1 + 1e-14):
                    break
            else:
                break
            (coefs, flat), (value, log_odds) = new, tried
        deviance = 2 * (value - lam * np.abs(coefs).sum())
        return LogisticFit(index[coefs != 0], coefs[coefs != 0], flat, deviance, worst <= slack), log_odds

    def _newton_steps(self, columns: Floats, coefs: Floats, log_odds: Floats, lam: float) -> tuple[Floats, Floats]:
        """Return the Newton steps for b and for a.

        Nothing is divided by a row's variance, which a far value makes zero.
        """
        residuals = self.residuals(log_odds)
        variances = expit(log_odds) * expit(-log_odds)
        weighted = self.basis * variances
        inverse = np.linalg.pinv(weighted @ self.basis.T, hermitian=True) if len(weighted) else np.zeros((0, 0))
        loadings = inverse @ weighted @ columns.T
        rest = columns - loadings.T @ self.basis
        gram = (rest * variances) @ rest.T
        # A trace of ridge about the present fit keeps the step finite where the variances have vanished.
        gram[np.diag_indices_from(gram)] += 1e-8 * gram.diagonal() + 1e-12 * self.view.n
        count = coefs.size
        problem = Problem(
            n=self.view.n,
            p=count,
            max_active=count + 1,
            max_nonzeros=count,
            yty=float(coefs @ gram @ coefs),
            columns=np.arange(count),
            xty=gram @ coefs + rest @ residuals,
            gram=np.pad(gram, (0, 1)),
            norms=np.sqrt(gram.diagonal()),
            two_sided=np.ones(count),
            inverse_factors=np.ones(count),
        )
        step = weighted_lassos(problem, np.full((1, count), lam)).coefs[0] - coefs if count else coefs
        return step, inverse @ self.basis @ residuals - loadings @ step

"""Posterior means: under our spike-and-slab prior, and under the horseshoe."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from bayesnc.methods.base import Method
from bayesnc.methods.search import LEVEL, Fit
from bayesnc.methods.spaces import details_in_own_units
from bayesnc.methods.trial import Trial
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.clock import aside
from bayesnc.support.errors import FitError
from bayesnc.support.fields import Count, Name


class PosteriorMean(Method):
    """The posterior mean. Nothing is tuned, so it sees the training rows alone."""

    name: Name | None = Field(default=None, alias="id")
    chains: Annotated[Count, Field(le=1000)] = 4
    max_sweeps: Count | None = None
    expected_effects: Annotated[float, Field(gt=1, allow_inf_nan=False)] | None = None
    prior_weights: tuple[Annotated[float, Field(ge=0, allow_inf_nan=False)], ...] | None = None  #: one for each column

    takes_classes = True

    def candidates(self, trial: Trial) -> Fit:
        with aside():
            from bayesnc.posterior.credible_sets import credible_sets, pool_of
            from bayesnc.posterior.prior import SupportPrior
            from bayesnc.posterior.sampler import Sampling, fit_posterior

        data = replace(trial.data, scaling=replace(trial.data.scaling or Scaling(intercept=False), standardize=True))
        weights = None if self.prior_weights is None else np.array(self.prior_weights)
        if weights is not None and weights.size != data.X.shape[1]:
            raise FitError(f"prior_weights has {weights.size} numbers, and the data have {data.X.shape[1]} columns")
        sampling = Sampling(self.chains, self.max_sweeps, trial.seed)
        posterior, likelihood = fit_posterior(data, sampling, prior=SupportPrior(self.expected_effects, weights))
        lower, upper = posterior.coef_interval(LEVEL).T
        return Fit(
            posterior.reported.coef,
            posterior.reported.intercept,
            # The mean of a probability is not the probability at the mean.
            posterior.linear_prediction if data.has_classes else None,
            status="ok" if posterior.diagnostics.converged else "unconverged",
            selected=posterior.support,
            lower=lower,
            upper=upper,
            inclusion_probability=posterior.inclusion,
            sets=credible_sets(pool_of(likelihood.view, posterior), posterior),
        )


class HorseshoeMean(Method):
    """The horseshoe's posterior mean. A column is selected if its interval leaves out zero."""

    name: Name | None = Field(default=None, alias="id")
    intercept: bool | None = None
    standardize: bool | None = None
    max_sweeps: Count | None = None

    def extra_bytes(self, p: int) -> float:
        """A few copies of 6,000 draws of up to 1,024 columns, and of 400 draws of them all."""
        return 8.0 * 3 * (6000 * min(p, 1024) + 400 * p)

    def candidates(self, trial: Trial) -> Fit:
        with aside():
            from bayesnc.posterior.horseshoe import sample_horseshoe

        units = trial.whole.standardizer
        n = trial.whole.n - trial.whole.always_fitted
        posterior = sample_horseshoe(trial.whole, n, LEVEL, trial.seed, self.max_sweeps)
        lower, upper = posterior.ends * units.y_scale
        details = details_in_own_units({"selected": (lower > 0) | (upper < 0), "lower": lower, "upper": upper}, units)
        status = "ok" if posterior.diagnostics.converged else "unconverged"
        coef, intercept = units.restore(posterior.coef)
        return Fit(coef, intercept, status=status, **details)

"""The whole sampler beside the posterior itself."""

import numpy as np
import pytest
from scipy import stats

from bayesnc.posterior import diagnostics, sampler, target
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.sampler import fit_posterior
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.scaling import Scaling
from tests.helpers import slow, slowly


def design(n, p, rng):
    X = rng.standard_normal((n, p)) + 1.2 * rng.standard_normal((n, 1))
    return (X - X.mean(axis=0)) / X.std(axis=0)


def from_the_prior(p, uniforms, prior=None):
    """π, and each column's prior variance over σ²: zero, or exponential. A row for each row of uniforms."""
    share = (prior.expected_effects if prior else p) ** (1 - uniforms[:, :1]) / p
    slab = uniforms[:, 1:2] / (1 - uniforms[:, 1:2]) / (p * share)
    odds = share / (1 - share) * (prior.weights / prior.weights.mean() if prior else 1)
    return share[:, 0], -slab * np.log(np.minimum(uniforms[:, 2:] * (1 + odds) / odds, 1.0))


def by_quadrature(X, y, prior):
    """Average over the prior, at 262,144 Sobol points, with b, σ and the intercept integrated out in closed form."""
    (n, p), y, sums = X.shape, y - y.mean(), 0.0
    points = stats.qmc.Sobol(p + 2, seed=0)
    for _ in range(4):
        share, v = from_the_prior(p, np.clip(points.random(2**16), 1e-9, 1 - 1e-9), prior)
        root = np.sqrt(v)
        precision = root[:, :, None] * (X.T @ X) * root[:, None, :] + np.eye(p)
        means = root * np.linalg.solve(precision, (root * (X.T @ y))[:, :, None])[:, :, 0]
        rss = y @ y - means @ (X.T @ y)
        weights = np.exp(-0.5 * np.linalg.slogdet(precision)[1] - 0.5 * (n - 1) * np.log(rss / (y @ y)))
        sums += weights @ np.column_stack([np.ones(len(v)), np.log(share), np.log(rss), v > 0, means])
    log_prior, log_rss, inclusion, coef = np.split(sums[1:] / sums[0], [1, 2, 2 + p])
    return log_prior[0], log_rss[0] - stats.chi2(n - 1).expect(np.log), inclusion, coef


@pytest.mark.parametrize("case", ["tall, with a prior", *slowly("tall", "wide", "sampled columns")])
def test_it_has_the_exact_posterior(case, monkeypatch):
    rng = np.random.default_rng(1)
    X = design(*{"wide": (4, 7), "sampled columns": (12, 8)}.get(case, (14, 4)), rng)
    y = 1.1 * X[:, 0] - 0.4 * X[:, 1] + rng.standard_normal(len(X))
    prior = None if case in ("tall", "wide") else SupportPrior(2.5, np.geomspace(0.5, 4, X.shape[1]))
    if case == "sampled columns":
        monkeypatch.setattr(target, "WHOLE_COLUMNS", 2)
        monkeypatch.setattr(target, "_SAMPLED", 3)
        monkeypatch.setattr("bayesnc.posterior.chain._ROUND", 4)
        monkeypatch.setattr(target, "_PER_NONZERO", 0)
        monkeypatch.setattr(target, "_anchor_set", lambda view, starts: np.array([0, 1]))
        monkeypatch.setattr("bayesnc.posterior.sampler.far_apart", lambda data, training, count: np.zeros((count, 8)))
    monkeypatch.setattr(sampler, "_FIRST_DRAWS", 60_000 if case == "sampled columns" else 100_000)
    monkeypatch.setattr(sampler, "_MOST_DRAWS", 60_000)
    posterior, _ = fit_posterior(Data(X, y, scaling=Scaling()), sampler.Sampling(), prior=prior)
    log_prior, log_variance, inclusion, coef = by_quadrature(X, y, prior)
    slack = 3.5 if case == "sampled columns" else 1  # there an inclusion probability has a standard error of 0.006
    assert posterior.log_prior_inclusion.mean() == pytest.approx(log_prior, abs=0.012 * slack)
    assert np.log(posterior.draws.noise_sds**2).mean() == pytest.approx(log_variance, abs=0.025 * slack**0.5)
    np.testing.assert_allclose(posterior.inclusion, inclusion, atol=0.008 * slack)
    np.testing.assert_allclose(posterior.coef, coef, atol=0.008 * slack**0.5 * y.std())
    np.testing.assert_allclose(posterior.draws.coefs.mean(axis=0), coef, atol=0.012 * y.std())


@slow
def test_it_is_calibrated_on_draws_from_its_prior(monkeypatch):
    """The truth's rank among the draws is then uniform, and an inclusion probability comes true that often."""
    monkeypatch.setattr("bayesnc.posterior.summarising.diagnose", lambda *_: diagnostics.Diagnostics(1.0, 1e3))
    rng, ranks, said, came = np.random.default_rng(2), [], [], []
    for seed in range(200):
        X = design(20, 12, rng)
        b = np.sqrt(from_the_prior(12, rng.random((1, 14)))[1][0]) * rng.standard_normal(12)
        data = Data(X, 3 + X @ b + rng.standard_normal(20), scaling=Scaling())
        posterior, _ = fit_posterior(data, sampler.Sampling(chains=1, max_sweeps=800, seed=seed))
        draws = posterior.draws
        ranks.append([np.mean(draws.noise_sds < 1), np.mean(draws.means_at(X[:1, draws.used]) < 3 + X[0] @ b)])
        said.append(posterior.inclusion), came.append(b != 0)
    assert min(stats.kstest(one, "uniform").pvalue for one in np.transpose(ranks)) > 0.005
    said, came = np.array(said), np.array(came)
    for low in (0.0, 0.25, 0.5, 0.75):
        # A data set's columns share its π, so it is the data sets that are independent.
        surprises = np.sum((came - said) * ((low <= said) & (said <= low + 0.25)), axis=1)
        assert stats.ttest_1samp(surprises, 0).pvalue > 0.002

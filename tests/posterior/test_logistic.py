"""The Pólya-Gamma draws beside their known law, and the logistic posterior beside quadrature and its own prior."""

import numpy as np
import pytest
from scipy import special, stats

from bayesnc.posterior import diagnostics, sampler, target
from bayesnc.posterior.likelihoods.polya_gamma import polya_gamma
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.sampler import fit_posterior
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.jit.decorators import entry_point
from tests.helpers import slow, slowly
from tests.posterior.test_exactness import design, from_the_prior

SD = np.pi / np.sqrt(3)


@entry_point
def fill_with_draws(draws, shape, tilt, rng):
    for i in range(draws.size):
        draws[i] = polya_gamma(shape, tilt, rng)


@pytest.mark.parametrize("shape", [0.05, 0.6, 1.0, 3.5, 33.0, 1e6])
@pytest.mark.parametrize("tilt", [0.0, -1.3, 6.0, 400.0])
def test_polya_gamma_draws_have_their_moments_and_laplace_transform(shape, tilt):
    draws, c = np.empty(100_000), abs(tilt) or 0.001
    fill_with_draws(draws, shape, tilt, np.random.default_rng(0))
    mean = shape * np.tanh(c / 2) / (2 * c)
    variance = shape * (np.sinh(c) - c) / (4 * c**3 * np.cosh(c / 2) ** 2)
    known = [(draws, mean), ((draws - mean) ** 2, variance)]
    for t in (0.3 / mean, 3 / mean):
        known.append((np.exp(-t * draws), (np.cosh(tilt / 2) / np.cosh(np.sqrt(tilt**2 / 4 + t / 2))) ** shape))
    assert min(stats.ttest_1samp(values, expected).pvalue for values, expected in known) > 1e-4


def in_prior_units(X, weights):
    """Centred at the median, over the lesser of the sd and three typical distances. The weights are whole."""
    rows = np.repeat(X, weights.astype(int), axis=0)
    centre = np.median(rows, axis=0)
    distances = [np.median(np.abs(column[column != 0])) for column in (rows - centre).T]
    return (X - centre) / np.minimum(rows.std(axis=0), 3 * np.array(distances))


def by_quadrature(X, y, weights, flat, prior):
    """Average over the prior at Sobol points. The coefficients of the columns `flat` are drawn from a wide t."""
    p, q, sums = X.shape[1], flat.shape[1], 0.0
    points = stats.qmc.Sobol(2 * p + 2 + q, seed=0)
    for _ in range(8):
        uniforms = np.clip(points.random(2**16), 1e-9, 1 - 1e-9)
        share, v = from_the_prior(p, uniforms[:, : p + 2], prior)
        b = SD * np.sqrt(v) * special.ndtri(uniforms[:, p + 2 : 2 * p + 2])
        a = 1.5 * np.tan(np.pi * (uniforms[:, 2 * p + 2 :] - 0.5))
        log_odds = b @ X.T + a @ flat.T
        mass = np.exp(special.log_expit((2 * y - 1) * log_odds) @ weights) * np.prod(1 + (a / 1.5) ** 2, axis=1)
        mass *= uniforms[:, 1] / (1 - uniforms[:, 1]) < 1e4
        sums += mass @ np.column_stack([np.ones(len(b)), np.log(share), b != 0, special.expit(log_odds)])
    return np.split(sums[1:] / sums[0], [1, 1 + p])


@pytest.mark.parametrize(
    "case", ["a prior", *slowly("a far value", "weights and a flat column", "wide", "sampled columns")]
)
def test_it_has_the_exact_posterior(case, monkeypatch):
    rng = np.random.default_rng(3)
    n, p = (4, 5) if case == "wide" else (14, 3)
    X = design(n, p + 1, rng)
    y = 1.0 * (np.argsort(np.argsort(X[:, 0] + 0.7 * rng.logistic(size=n))) >= 0.6 * n)
    # Some rows are the same but for their class, so that the quadrature meets no long tail.
    paired = (n + 1) // 3
    X[:paired], y[:paired] = X[paired : 2 * paired], 1 - y[paired : 2 * paired]
    if case == "a far value":
        X[-1, 0], y[-1] = 99_999, 1
    has_flat = "flat" in case
    weights = 1.0 + rng.integers(0, 2, n) * has_flat
    prior = SupportPrior(2.0, np.array([1.0, 6.0, 0.5])) if case in ("a prior", "sampled columns") else None
    if case == "sampled columns":
        for name, value in {"WHOLE_COLUMNS": 1, "_SAMPLED": 1, "_PER_NONZERO": 0}.items():
            monkeypatch.setattr(target, name, value)
        monkeypatch.setattr(target, "_anchor_set", lambda likelihood, starts: np.array([0]))
        monkeypatch.setattr("bayesnc.posterior.sampler.far_apart", lambda data, likelihood, count: np.zeros((count, p)))
    monkeypatch.setattr(sampler, "_FIRST_DRAWS", 60_000)
    monkeypatch.setattr(sampler, "_MOST_DRAWS", 30_000)
    data = Data(X[:, : p + has_flat], y, weights, Scaling(unpenalized=(p,) * has_flat), family=BINOMIAL)
    posterior, _ = fit_posterior(data, sampler.Sampling(), prior=prior)
    X = in_prior_units(X, weights)
    flat = np.c_[np.ones(n), X[:, p : p + has_flat]]
    log_prior, inclusion, chances = by_quadrature(X[:, :p], y, weights, flat, prior)
    assert posterior.log_prior_inclusion.mean() == pytest.approx(log_prior[0], abs=0.02)
    np.testing.assert_allclose(posterior.inclusion[:p], inclusion, atol=0.015)
    np.testing.assert_allclose(special.expit(posterior.linear_prediction(data.X)), chances, atol=0.008)
    assert posterior.intercept == pytest.approx(posterior.draws.intercepts.mean(), abs=0.05)


@slow
def test_at_the_cut_of_the_prior(monkeypatch):
    """One column separates the classes, and the mean of its coefficient is then finite only because of the cut."""
    x, y = np.repeat([-1.0, 1.0], 6), np.repeat([0.0, 1.0], 6)
    monkeypatch.setattr(sampler, "_FIRST_DRAWS", 60_000)
    monkeypatch.setattr(sampler, "_MOST_DRAWS", 30_000)
    posterior, _ = fit_posterior(Data(x[:, None], y, scaling=Scaling(), family=BINOMIAL), sampler.Sampling())
    # On a grid of log b. The intercept is integrated out, and a Laplace slab has the scale σ√(V/2), with V = x/π.
    b, a = np.geomspace(1e-3, 1e4, 400), np.sinh(np.linspace(0, 10.5, 3000))
    likelihood = np.trapezoid(np.exp(6 * sum(special.log_expit(b[:, None] + sign * a) for sign in (1, -1))), a)
    middles = (np.arange(300) + 0.5) / 300
    log_x, share = np.log(1e4) - 24 * middles[:, None, None], 2 ** -middles[::20, None]
    prior = stats.logistic.pdf(log_x) * share * stats.laplace.pdf(b, 0, SD * np.sqrt(np.exp(log_x) / share / 2))
    mass = prior * likelihood * b
    assert posterior.near_bound == pytest.approx(mass[log_x.ravel() > np.log(1e3)].sum() / mass.sum(), rel=0.25)
    assert posterior.draws.coefs.mean() == pytest.approx(np.sum(mass * b) / mass.sum(), rel=0.08)


@slow
def test_it_is_calibrated_on_draws_from_its_prior(monkeypatch):
    """With no intercept, since a flat prior cannot be drawn from."""
    monkeypatch.setattr("bayesnc.posterior.summarising.diagnose", lambda *_: diagnostics.Diagnostics(1.0, 1e3))
    rng, ranks, surprises = np.random.default_rng(4), [], []
    for seed in range(150):
        X = design(25, 8, rng)
        b = SD * np.sqrt(from_the_prior(8, rng.random((1, 10)))[1][0]) * rng.standard_normal(8)
        data = Data(X, 1.0 * (X @ b > rng.logistic(size=25)), scaling=Scaling(intercept=False), family=BINOMIAL)
        posterior, _ = fit_posterior(data, sampler.Sampling(1, 700, seed))
        drawn, truth = posterior.draws.coefs @ X[0], X[0] @ b
        ranks.append(np.mean(drawn < truth) + rng.random() * np.mean(drawn == truth))
        surprises.append(
            [
                np.sum(((b != 0) - posterior.inclusion) * side)
                for side in (posterior.inclusion < 0.5, posterior.inclusion >= 0.5)
            ]
        )
    assert stats.kstest(ranks, "uniform").pvalue > 0.005 and stats.ttest_1samp(surprises, 0).pvalue.min() > 0.002

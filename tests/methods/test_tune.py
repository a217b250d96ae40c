import gc
import weakref

import numpy as np
import pytest
from sklearn.linear_model import LassoCV

import bayesnc
from bayesnc.methods.candidates import best_of
from bayesnc.methods.concave import Concave
from bayesnc.methods.ecme import ECME
from bayesnc.methods.grid import Axis, Extent, StoppingRule, on_edge
from bayesnc.methods.lasso import Lasso, pilot_of
from bayesnc.methods.trial import HeldRows, Trial
from bayesnc.methods.tune import tune
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.model import Model
from bayesnc.solver.problem import unchecked_fits
from tests.helpers import random_folds
from tests.oracles import kkt_residual, regression


def trial_of(X, y, held_X, held_y, **options):
    return Trial(Data(X, y), validation=HeldRows(lambda: Data(held_X, held_y)), **options)


def validated(n=40, p=25, seed=0, **options):
    X, y = regression(n + 2000, p, seed)
    return trial_of(X[:n], y[:n], X[n:], y[n:], **options), (X[:n], y[:n]), (X[n:], y[n:])


def ecme(trial, algorithm=1, name="log", alpha_t=10, gammas=None, betas=None):
    return tune(ECME.of(Model(ALGORITHMS[algorithm], bayesnc.penalty(name), alpha_t), gammas, betas), trial)


def concave_path(X, y, name, gamma, lambdas):
    trial = Trial(Data(X, y))
    space = Concave(kind=name).candidates(trial)[0]
    return space.fit(space.full.branch(), gamma - space.least_gamma, len(y) * lambdas, None).coefs


def walked(rule, axis, begin, error_at, extent):
    errors = {}
    for batch in rule.walk(axis, begin, errors, lambda: extent):
        errors |= {place: error_at(place) for place in batch}
    return errors


@pytest.mark.parametrize(("algorithm", "alpha_t"), [(1, 10), (2, 10), (3, 10), (3, 90)])
@pytest.mark.parametrize("name", ["log", "cel", "half"])
def test_every_candidate_is_the_fit_that_ecme_gives(algorithm, alpha_t, name):
    """Shared first steps, warm solvers and Algorithm 3's look-ups are only short cuts."""
    trial, (X, y), (held_X, held_y) = validated()
    tuned, pilot = ecme(trial, algorithm, name, alpha_t), pilot_of(trial)
    before, last = None, None
    for candidate in tuned.choice.tried[:: 1 if algorithm == 1 else 7]:
        at = tuned.choice.settings(candidate)
        chained = at["start"] == "chain" and candidate[:2] == before
        start = last if chained else None if at["start"] == "zero" else tune(Lasso(kind="lasso"), trial).coef
        if at["start"] == "subset":
            subsets = pilot.subsets(pilot.full)
            start = subsets.as_fits(np.array([at["size"]]), pilot.full.working.problem).coefs[0]
        fit = bayesnc.ecme(X, y, algorithm, name, at.get("gamma", 1), at["beta_t"], alpha_t, start)
        assert candidate.error == pytest.approx(np.mean((held_y - held_X @ fit.coef) ** 2), rel=2e-3)
        before, last = candidate[:2], fit.coef
    lowest = min(candidate.error for candidate in tuned.choice.tried)
    assert np.mean((held_y - held_X @ tuned.coef) ** 2) == pytest.approx(lowest, rel=1e-6)


def test_algorithm_3_is_a_lasso_and_obeys_its_bound():
    X, y = regression(40, 25)
    for beta_t in (1e-3, 0.02, 1.0):
        fit = bayesnc.ecme(X, y, algorithm=3, gamma=0.01, beta_t=beta_t, tol=1e-10)
        assert kkt_residual(X, y, fit.weights[0], fit.coef) < 1e-8
        assert fit.weights[0] * np.abs(fit.coef).sum() / fit.noise_variance <= 9


def test_cross_validation_of_the_lasso_agrees_with_scikit_learn():
    X, y = regression(60, 20)
    folds, alphas = random_folds(60, 5, np.random.default_rng(0)), np.geomspace(1, 0.005, 30)
    tuned = tune(Lasso(kind="lasso"), Trial(Data(X, y), folds, lambdas=60 * alphas))
    peer = LassoCV(alphas=alphas, cv=folds, fit_intercept=False, tol=1e-13, max_iter=10**5).fit(X, y)
    np.testing.assert_allclose([one.error for one in tuned.choice.tried], peer.mse_path_.mean(axis=1), rtol=1e-7)
    np.testing.assert_allclose(tuned.coef, peer.coef_, atol=1e-7)


@pytest.mark.parametrize("extent", [Extent.TURN, Extent.CORE])
@pytest.mark.parametrize("best", [-5, 0.3, 4])
def test_a_walk_extends_its_grid_while_the_error_falls(best, extent):
    axis = Axis.geometric(1.0, 10, 0.1, 1.0, 10.0)
    errors = walked(
        StoppingRule(), axis, axis.begin, lambda place: 1 + (np.log10(axis.values[place]) - best) ** 2, extent
    )
    chosen = min(errors, key=errors.get)
    assert np.log10(axis.values[chosen]) == pytest.approx(best)
    assert not on_edge(errors, chosen)
    assert (set(axis.core) <= set(errors)) == (extent is Extent.CORE)


def test_a_given_grid_is_kept_and_its_edge_reported():
    trial, *_ = validated()
    narrow = ecme(trial, gammas=[1.0], betas=[50.0, 20.0, 10.0])
    assert {narrow.choice.settings(one)["beta_t"] for one in narrow.choice.tried} == {50, 20, 10}
    assert narrow.choice.edge
    assert not ecme(trial).choice.edge


def test_a_tie_goes_to_the_first_start_the_least_gamma_and_the_largest_beta():
    trial, *_ = validated()
    tuned = ecme(trial, gammas=[2.0, 1.0], betas=[1e-9, 1e-8])
    empty = [one for one in tuned.choice.tried if one.space == 0]
    assert len({one.error for one in empty}) == 1
    assert tuned.choice.settings(best_of([path for path in tuned.choice.paths if path.space == 0])) == {
        "gamma": 1.0,
        "beta_t": 1e-8,
        "start": "zero",
    }


def test_a_saturated_fit_is_chosen_only_for_want_of_another():
    trial, *_ = validated(n=15, p=60)
    assert ecme(trial, gammas=[1.0], betas=[1e6]).status == "saturated"
    assert ecme(trial, gammas=[1.0], betas=[1e6, 1e-6]).status == "ok"


@pytest.mark.parametrize("algorithm", [1, 2])
def test_default_grids_follow_the_units_of_the_data(algorithm):
    X, y = regression(1040, 25)
    coefs = []
    for unit in (1.0, 1e5):
        coefs.append(ecme(trial_of(X[:40], unit * y[:40], X[40:], unit * y[40:]), algorithm).coef / unit)
    np.testing.assert_allclose(*coefs, atol=1e-8)


@pytest.mark.parametrize(("name", "peer"), [("mcp", "MCPenalty"), ("scad", "SCAD")])
def test_mcp_and_scad_agree_with_skglm(name, peer, monkeypatch):
    """With many rows and γ = 4 the problem is convex, so there is one answer."""
    X, y = regression(400, 15, noise=2.0)
    lambdas = np.geomspace(2, 0.02, 8)
    coefs = concave_path(X, y, name, 4, lambdas)
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)  # skglm solves these in far less time than it compiles
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    class Penalty(getattr(penalties, peer)):
        def is_penalized(self, n_features):
            return np.ones(n_features, bool)  # its own names a type that only the compiler knows

    for lam, coef in zip(lambdas, coefs, strict=True):
        solver = solvers.AndersonCD(tol=1e-11, fit_intercept=False)
        theirs = GeneralizedLinearEstimator(datafits.Quadratic(), Penalty(lam, 4.0), solver)
        np.testing.assert_allclose(coef, theirs.fit(X, y).coef_, atol=1e-6)


@pytest.mark.parametrize("name", ["mcp", "scad"])
@pytest.mark.parametrize("excess", [0.05, 3.0])
def test_mcp_and_scad_are_stationary_where_they_are_not_convex(name, excess):
    X, y = regression(30, 50)
    X *= np.geomspace(2, 0.3, 50)
    gamma, lambdas = {"mcp": 1, "scad": 2}[name] + excess, np.geomspace(3, 0.1, 10)
    coefs = concave_path(X, y, name, gamma, lambdas)
    for lam, coef in zip(lambdas, coefs, strict=True):
        derivative = np.interp(np.abs(coef), [lam * (name == "scad"), gamma * lam], [lam, 0])
        assert kkt_residual(X, y, 30 * derivative, coef) < 1e-4


def test_a_trials_data_are_freed_as_soon_as_it_is():
    gc.disable()
    try:
        trial = validated()[0]
        training = weakref.ref(pilot_of(trial).full)
        for algorithm in (1, 2, 3):
            ecme(trial, algorithm)
        del trial
        assert training() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("name", ["mcp", "scad"])
def test_the_empty_model_is_on_no_edge(name):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((30, 10)), rng.standard_normal(30)
    tuned = tune(Concave(kind=name), trial_of(X, y, X, -y))
    assert not tuned.coef.any() and not tuned.choice.edge


def test_a_walk_over_gamma_looks_both_ways():
    errors = dict(enumerate([1.0, 3.9, 4.6, 4.4, 4.2, 5.0]))
    axis = Axis(np.arange(6.0), range(6), begin=2)
    assert min(walked(StoppingRule(patience=1), axis, 2, errors.get, Extent.TURN).values()) == 1


@pytest.mark.parametrize("halfway", [-2.5, -0.5, 1.5, 2.5])
def test_rounding_error_does_not_move_a_grid(halfway):
    places = [10 ** (halfway / 4) * (1 + error) for error in (-1e-15, 0, 1e-15)]
    axes = [Axis.geometric(1.0, 4, place, place, 1e3) for place in places]
    assert len({(axis.core, axis.begin, axis.values[0]) for axis in axes}) == 1


@pytest.mark.parametrize("algorithm", [1, 2, 3])
def test_the_short_cuts_find_what_the_exhaustive_search_does(algorithm):
    trials = (validated(n=300, p=200, exhaustive=exhaustive)[0] for exhaustive in (False, True))
    fast, full = (ecme(trial, algorithm, alpha_t=700 if algorithm == 3 else 10) for trial in trials)
    assert fast.status == "ok" and len(fast.choice.tried) < len(full.choice.tried)
    assert fast.choice.candidate.error <= 1.002 * full.choice.candidate.error


def test_a_holdout_scores_coefficients_in_any_order_of_memory():
    trial, _, (X, y) = validated()
    coefs = np.random.default_rng(0).standard_normal((3, 25))
    for laid_out in (coefs, np.asfortranarray(coefs)):
        fits = unchecked_fits(np.arange(25), coefs)._replace(coefs=laid_out)
        scores = trial.splits.holdouts[0].score(fits, fits.status, 1.0)
        np.testing.assert_allclose(scores[0], np.mean((y - coefs @ X.T) ** 2, axis=1))

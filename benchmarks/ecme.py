"""One tuned Algorithm 1 fit, beside the same ECME over the same candidates with another package's inner solver."""

import math
from functools import cache, partial

import numpy as np

import bayesnc
from bayesnc.methods.lasso import Lasso
from bayesnc.methods.search import Fit
from bayesnc.methods.tune import tune
from bayesnc.study.runner.replicate import Replicate
from bayesnc.support.arrays import Floats
from benchmarks.common import arrays, fresh_trial, milliseconds, replicates, section, spe, timed, tuned_algorithm_1
from benchmarks.peers import ACCURACY, SOLVERS, TOLERANCES, Solver, kkt_residual


def plain_ecme(X: Floats, y: Floats, solve: Solver, gamma: float, beta_t: float, coef: Floats) -> tuple[Floats, Floats]:
    """Algorithm 1 with LOG. Return the coefficients and their weights."""
    n, p = X.shape

    def rss(coef: Floats) -> float:
        return float(np.sum((y - X[:, coef != 0] @ coef[coef != 0]) ** 2))

    variance = rss(coef) / n
    for _ in range(500):
        x = gamma / variance * np.abs(coef)
        weights = 9 / (beta_t + np.log1p(x) / gamma) / (1 + x)
        before, variance_before, coef = coef, variance, solve(weights, coef)
        variance = (rss(coef) + 2 * weights @ np.abs(coef)) / (n + 2 * p + 2)
        settled = (
            np.abs(coef - before).sum() <= 1e-5 * np.abs(coef).sum() and abs(variance_before / variance - 1) <= 1e-5
        )
        if settled or (p >= n and np.count_nonzero(coef) > 0.9 * n):
            break
    return coef, weights


@cache
def replicate_lasso(replicate: Replicate) -> Fit:
    """Our tuned lasso, which says which candidates a peer must fit."""
    return tune(Lasso(kind="lasso"), fresh_trial(replicate))


def with_peer(replicate: Replicate, tuned: Fit, peer: str, tol: float, every: int = 1) -> list[tuple[Floats, Floats]]:
    """Fit the lasso's candidates, which give a start, and then ECME's. The peer gets the scoring for free."""
    X, y = np.asfortranarray(replicate.source.train.X), replicate.source.train.y
    pilot = replicate_lasso(replicate)
    solve, lasso, fits, last = SOLVERS[peer](X, y, tol), pilot.coef, [], None
    warm = 0 * lasso
    for candidate in pilot.choice.tried[::every]:
        warm = solve(np.full(lasso.size, pilot.choice.settings(candidate)["lambda"]), warm)
    for candidate in tuned.choice.tried[::every]:
        at = tuned.choice.settings(candidate)
        linked = at["start"] == "chain" and last == candidate[:2]
        start = fits[-1][0] if linked else 0 * lasso if at["start"] == "zero" else lasso
        fits.append(plain_ecme(X, y, solve, float(at["gamma"]), float(at["beta_t"]), start))
        last = candidate[:2]
    return fits


def _sampled(replicate: Replicate, tuned: Fit, peer: str, patience: float) -> tuple[float, float | None]:
    """On every 20th candidate: the time, and the loosest accurate tolerance, or None if that takes too long."""
    X, y = arrays(replicate.source.train)
    with_peer(replicate, tuned, peer, TOLERANCES[0], every=10**6)  # compile
    for tol in TOLERANCES:
        seconds, fits = timed(partial(with_peer, replicate, tuned, peer, tol, 20))
        if seconds > patience:
            break
        if max(kkt_residual(X, y, w, b) for b, w in fits) <= ACCURACY:
            return seconds, tol
    return seconds, None


def _compare(name: str) -> list[dict[str, str]]:
    (replicate,) = replicates(name, 1)
    (X, y), holdout = arrays(replicate.source.train), fresh_trial(replicate).splits.holdouts[0]

    def row(solver: str, seconds: float, residual: float, coef: Floats) -> dict[str, str]:
        score = spe(replicate, coef)
        return {"inner solver": solver, "ms": milliseconds(seconds), "KKT": f"{residual:.0e}", "SPE": f"{score:.4f}"}

    tuned_algorithm_1(replicate)  # compile
    ours, tuned = timed(partial(tuned_algorithm_1, replicate), budget=1.0)
    rows, fastest, quickest_sample = [], math.inf, math.inf
    for peer in SOLVERS:
        sample, tol = _sampled(replicate, tuned, peer, patience=5 * quickest_sample)
        if tol is None:
            rows.append({"inner solver": peer, "ms": "stopped: over 5 times the fastest peer's on a sample"})
            continue
        seconds, fits = timed(partial(with_peer, replicate, tuned, peer, tol))
        best = fits[int(np.argmin(holdout.errors(np.array([b for b, _ in fits]))))][0]
        rows.append(row(peer, seconds, max(kkt_residual(X, y, w, b) for b, w in fits), best))
        fastest, quickest_sample = min(fastest, seconds), min(quickest_sample, sample)
    at = tuned.choice.settings()
    check = bayesnc.ecme(X, y, gamma=at["gamma"], beta_t=at["beta_t"], start=tuned.coef)
    own = row("bayesnc", ours, kkt_residual(X, y, check.weights, check.coef), tuned.coef)
    ratio = {"fastest peer / ours": f"{fastest / ours:.0f}"}
    return [{"data": f"{name}, {len(tuned.choice.tried)} candidates"} | own | ratio, *rows]


def main() -> None:
    """Replicate 1 of each data model."""
    section("One tuned Algorithm 1 fit", [row for name in "SML" for row in _compare(name)])

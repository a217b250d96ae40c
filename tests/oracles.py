"""Slow, plain versions of the mathematics, written from the paper's formulas and sharing no code with the package."""

import numpy as np
from hypothesis import strategies as st

PENALTY_CASES = [("log", None), ("exp", None), ("lfr", None), ("cel", None), ("psi", 0.5), ("phi", 2.0), ("half", None)]


def psi(name, s, gamma, xi, rho=None, lib=np):
    """Ψ(s), as printed."""
    x = gamma * s
    return {
        "log": lambda: lib.log(1 + x) / xi,
        "exp": lambda: (1 - lib.exp(-x)) / xi,
        "lfr": lambda: x / (xi * (1 + x)),
        "cel": lambda: lib.log(2 - lib.exp(-x)) / xi,
        "psi": lambda: (rho + 1) / (rho * xi) * (1 - (1 + x / (rho + 1)) ** -rho),
        "phi": lambda: (rho + 1) / xi * lib.log((1 + rho - lib.exp(-rho * x / (rho + 1))) / rho),
        "half": lambda: lib.sqrt(s),
    }[name]()


def psi_slope(name, s, gamma, xi, rho=None, lib=np):
    """Ψ'(s), differentiated by hand."""
    x = gamma * s
    with np.errstate(divide="ignore"):
        return {
            "log": lambda: gamma / (xi * (1 + x)),
            "exp": lambda: gamma * lib.exp(-x) / xi,
            "lfr": lambda: gamma / (xi * (1 + x) ** 2),
            "cel": lambda: gamma * lib.exp(-x) / (xi * (2 - lib.exp(-x))),
            "psi": lambda: gamma / xi * (1 + x / (rho + 1)) ** (-rho - 1),
            "phi": lambda: gamma / xi * rho * (e := lib.exp(-rho * x / (rho + 1))) / (1 + rho - e),
            "half": lambda: 1 / (2 * lib.sqrt(s)),
        }[name]()


def coordinate_descent(X, y, weights, start):
    gram, xty, b = X.T @ X, X.T @ y, start.copy()
    for _ in range(100_000):
        before = b.copy()
        for j in range(len(b)):
            z = xty[j] - gram[j] @ b + gram[j, j] * b[j]
            b[j] = np.sign(z) * max(abs(z) - weights[j], 0) / gram[j, j]
        if np.abs(b - before).max() < 1e-13:
            return b
    raise AssertionError("the reference solver did not converge")


def plain_ecme(X, y, algorithm, name, gamma, beta_t, start, iterations, rho=None, prior=(10.0, 0.0, 0.0)):
    """Return b, σ, t and the log posteriors after a fixed number of iterations."""
    (n, p), (alpha_t, alpha_sigma, beta_sigma) = X.shape, prior
    xi = gamma if algorithm == 1 else p * gamma
    a = alpha_t - 1 if name != "half" else alpha_t + 1 if algorithm == 1 else alpha_t - 1 + 2 * p

    def denominators(s):
        if algorithm == 3:
            return beta_t + psi(name, s.sum(), gamma, xi, rho)
        values = psi(name, s, gamma, xi, rho)
        return beta_t + (values if algorithm == 1 else values.sum())

    b, trace = start.copy(), []
    sigma = np.sum((y - X @ b) ** 2) / n
    t = a / denominators(np.abs(b) / sigma)
    for _ in range(iterations):
        s = np.abs(b) / sigma
        w = t * psi_slope(name, s.sum() if algorithm == 3 else s, gamma, xi, rho) * np.ones(p)
        b = coordinate_descent(X, y, w, b)
        rss = np.sum((y - X @ b) ** 2)
        sigma = (beta_sigma + rss + 2 * w[b != 0] @ np.abs(b[b != 0])) / (alpha_sigma + n + 2 * p + 2)
        t = a / denominators(np.abs(b) / sigma)
        likelihood = -(n + 2 * p + alpha_sigma + 2) / 2 * np.log(sigma) - (beta_sigma + rss) / (2 * sigma)
        trace.append(likelihood - a * np.sum(np.log(a / t)))
    return b, sigma, t * np.ones(p), np.array(trace)


def kkt_residual(X, y, weights, b):
    gradient, weights = X.T @ (y - X @ b), np.broadcast_to(weights, b.shape)
    on = np.abs(gradient[b != 0] - weights[b != 0] * np.sign(b[b != 0]))
    off = np.abs(gradient[b == 0]) - weights[b == 0]
    return max(on.max(initial=0), off.max(initial=0))


def regression(n, p, seed=0, noise=0.5):
    """Correlated columns, of which the first three matter."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    b = np.zeros(p)
    b[:3] = [2.0, -1.5, 1.0][:p]
    return X, X @ b + noise * rng.standard_normal(n)


@st.composite
def awkward_designs(draw):
    """Tall or wide, continuous or full of ties, with duplicate, collinear and all-zero columns."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, p = draw(st.integers(1, 25)), draw(st.integers(1, 40))
    if draw(st.booleans()):
        X, y = rng.integers(-1, 2, (n, p)).astype(float), rng.integers(-2, 3, n).astype(float)
    else:
        X, y = rng.standard_normal((n, p)), rng.standard_normal(n)
    for _ in range(draw(st.integers(0, 6))):
        i, j, k = rng.integers(p, size=3)
        X[:, i] = [X[:, j], -2 * X[:, j], (X[:, j] + X[:, k]) / 2, X[:, j] - X[:, k], 0][rng.integers(5)]
    return X, y, rng

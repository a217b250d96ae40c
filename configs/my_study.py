"""A method, a design and a measure of your own, as plain functions. my_study.yaml names them."""

import numpy as np


def fit(X: np.ndarray, y: np.ndarray, steps: int = 20) -> np.ndarray:
    """Orthogonal matching pursuit: a row of coefficients for each number of columns."""
    candidates, chosen = np.zeros((min(steps, *X.shape) + 1, X.shape[1])), []
    for step in range(1, len(candidates)):
        scores = np.abs(X.T @ (y - X @ candidates[step - 1])) / (np.linalg.norm(X, axis=0) + 1e-300)
        scores[chosen] = -1
        chosen.append(int(scores.argmax()))
        candidates[step, chosen] = np.linalg.lstsq(X[:, chosen], y)[0]
    return candidates


def draw(rng: np.random.Generator, n: int, shift: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two clusters of rows, `shift` apart in every column, and five effects."""
    X = rng.standard_normal((n, 50)) + shift * rng.integers(2, size=(n, 1))
    truth = np.r_[np.ones(5), np.zeros(45)]
    return X, X @ truth + rng.standard_normal(n), truth


def largest_error(coefficients: np.ndarray, truth: np.ndarray) -> float:
    """The largest error of any coefficient."""
    return float(np.abs(coefficients - truth).max())

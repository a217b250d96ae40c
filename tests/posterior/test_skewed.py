"""Two classes, on columns with far values. The right answer is maximum likelihood's, as these have many rows."""

import warnings

import numpy as np
import pytest
from scipy import optimize, sparse, special

from bayesnc import InputError, SpikeSlabClassifier


def fitted(X, y, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = SpikeSlabClassifier(max_sweeps=4000, **options).fit(X, y)
    return model, " ".join(str(one.message) for one in caught)


def likeliest_slope(x, y):
    def loss(b):
        return -special.log_expit(np.where(y, 1, -1) * (b[0] + b[1] * x)).sum()

    return optimize.minimize(loss, [0, 1], method="Nelder-Mead").x[1]


def rows(kind):
    rng = np.random.default_rng(5)
    X = rng.standard_normal((300, 3))
    X[:, 0] = rng.lognormal(0, 4, 300) if kind == "log-normal" else X[:, 0]
    y = 1.5 * X[:, 0] - 1 + rng.logistic(size=300) > 0
    if kind != "log-normal":
        X[0, 0], y[0] = kind, kind > 0
    return X, y


@pytest.mark.parametrize(
    ("kind", "how"),
    [(999, ""), (-1e9, "sparse"), (99_999, "unpenalised"), ("log-normal", ""), ("log-normal", "unpenalised")],
)
def test_far_values_leave_the_slope(kind, how):
    X, y = rows(kind)
    model, said = fitted(sparse.csr_array(X) if how == "sparse" else X, y, unpenalized=[0] * (how == "unpenalised"))
    assert not said and model.coef_[0] == pytest.approx(likeliest_slope(X[:, 0], y), rel=0.12)


def test_a_value_too_far_for_arithmetic_is_named():
    with pytest.raises(InputError, match=r"'x0'.*codes for missing"):
        fitted(*rows(9.99e37))


def test_separation_is_blamed_only_where_there_is_some(monkeypatch):
    X, y = rows(1)
    monkeypatch.setattr("bayesnc.posterior.likelihoods.logistic._NEAR_BOUND", -1)
    overlapping, separable = (fitted(X[:60], one[:60], chains=1)[1] for one in (y, X[:, 0] > 0))
    assert "prior's bound" in overlapping and "separated" not in overlapping
    assert "can be separated" in separable and "unpenalised" not in separable

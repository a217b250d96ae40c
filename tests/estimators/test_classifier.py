import pickle

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from bayesnc import InputError, SpikeSlabClassifier

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def data(n=300, p=6):
    rng = np.random.default_rng(0)
    X = rng.normal(3, 2, (n, p))
    return X, np.where(X[:, 0] - 0.7 * X[:, 2] + rng.logistic(size=n) > 2, "yes", "no")


def test_with_many_rows_it_is_maximum_likelihood():
    X, y = data(1500, 3)
    model, plain = SpikeSlabClassifier(unpenalized=[1]).fit(X, y), LogisticRegression(C=1e9, tol=1e-9).fit(X, y)
    assert model.classes_.tolist() == ["no", "yes"] and model.support_[[0, 2]].all()
    assert [*model.coef_, model.intercept_] == pytest.approx([*plain.coef_[0], *plain.intercept_], abs=0.04)
    chances, (lower, upper) = model.predict_proba(X)[:, 1], model.predict_interval(X).T
    assert chances == pytest.approx(plain.predict_proba(X)[:, 1], abs=0.015) and np.all(
        (lower < chances) & (chances < upper)
    )


@pytest.mark.parametrize("p", [60, 2500])
def test_separable_classes_give_finite_results_for_any_threads(p):
    X = np.random.default_rng(1).normal(size=(40, p))
    X[:, 0] += np.sign(X[:, 0])
    one = SpikeSlabClassifier().fit(X, X[:, 0] > 0)
    assert np.isfinite(one.coef_interval()).all() and np.flatnonzero(one.support_).tolist() == [0]
    assert one.score(X, X[:, 0] > 0) == 1 and one.acceptance_rate_["stretch"] > 0.2
    np.testing.assert_array_equal(SpikeSlabClassifier(n_jobs=2).fit(sparse.csr_array(X), X[:, 0] > 0).coef_, one.coef_)


def test_an_unpenalised_column_that_separates_is_named():
    X, y = data()
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(sure=(y == "yes") & (X[:, 1] > 5))
    with pytest.raises(InputError, match="by the unpenalised 'sure'\\."):
        SpikeSlabClassifier(unpenalized=["a", "sure"]).fit(frame, y)


def test_factors_the_export_and_a_pickle():
    rng = np.random.default_rng(2)
    X = np.eye(3)[rng.choice(3, 400, p=[0.25, 0.5, 0.25])]
    y = 2 * X[:, 2] - 1 > rng.logistic(size=400)
    model = pickle.loads(pickle.dumps(SpikeSlabClassifier(factors=[[0, 1, 2]]).fit(X, y)))
    assert model.coef_ == pytest.approx([0, 0, 2], abs=0.5) and model.summary()["selected"].tolist() == [
        False,
        False,
        True,
    ]
    loo = arviz.loo(model.to_arviz(X, y))
    fitted = np.log(model.predict_proba(X)[np.arange(400), y.astype(int)]).sum()
    assert fitted - 5 < (loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd) < fitted - 1


@pytest.mark.parametrize(("y", "message"), [([1] * 6, "one class"), ([0, 1, 2] * 2, "3 classes.*join")])
def test_it_needs_two_classes(y, message):
    with pytest.raises(InputError, match=message):
        SpikeSlabClassifier().fit(data(6)[0], y)


def test_separable_classes_beside_unpenalised_columns_stay_bounded_and_get_a_warning():
    X = np.random.default_rng(3).normal(size=(30, 40))
    with pytest.warns(UserWarning, match="only the prior's bound"):
        model = SpikeSlabClassifier(unpenalized=[1, 2]).fit(X, X[:, 0] > 0)
    assert model.support_[0] and np.abs(model.coef_interval()).max() < 2000

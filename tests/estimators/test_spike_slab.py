import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.exceptions import ConvergenceWarning

from bayesnc import InputError, SpikeSlabRegressor


def data(n=60, p=8, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, 3 + 2 * X[:, 0] - X[:, 2] + 0.5 * rng.standard_normal(n)


def test_what_it_reports():
    X, y = data()
    model = SpikeSlabRegressor().fit(pd.DataFrame(X, columns=list("abcdefgh")), y)
    table, new = model.summary(), pd.DataFrame(data(4000, seed=1)[0], columns=list("abcdefgh"))
    assert model.converged_ and model.noise_sd_ == pytest.approx(0.5, abs=0.1)
    assert list(table.index[table["selected"]]) == ["a", "c"] and sorted(map(list, model.credible_sets_)) == [[0], [2]]
    assert table.loc["a", "lower"] < 2 < table.loc["a", "upper"]
    (lower, upper), (mean, sd) = model.predict_interval(new, 0.9).T, model.predict(new, return_std=True)
    assert np.mean((lower < data(4000, seed=1)[1]) & (data(4000, seed=1)[1] < upper)) == pytest.approx(0.9, abs=0.06)
    np.testing.assert_allclose([lower, upper], [mean - 1.64 * sd, mean + 1.64 * sd], atol=0.03)
    assert np.all(np.ptp(model.predict_interval(new, 0.9, noise=False), axis=1) < 0.7 * (upper - lower))
    draws = pickle.loads(pickle.dumps(model)).to_arviz().posterior
    assert draws["coef"].sizes["chain"] == 4 and float(draws["coef"].sel(column="a").mean()) == pytest.approx(
        2, abs=0.2
    )


def test_unpenalised_columns_have_the_intervals_of_least_squares():
    X, y = data(12, 3)
    model, full = SpikeSlabRegressor(unpenalized=[0, 1, 2]).fit(X, y), np.c_[X, np.ones(12)]
    b, (rss,), *_ = np.linalg.lstsq(full, y)
    half = stats.t(8).ppf(0.95) * np.sqrt(rss / 8 * np.linalg.inv(full.T @ full).diagonal())
    np.testing.assert_allclose(model.coef_interval(0.9), np.c_[b - half, b + half][:3], atol=0.12 * half.max())


def test_with_no_signal_it_selects_nothing():
    rngs = map(np.random.default_rng, range(20))
    models = [SpikeSlabRegressor().fit(rng.standard_normal((60, 40)), rng.standard_normal(60)) for rng in rngs]
    assert sum(bool(model.support_.any() or model.credible_sets_) for model in models) <= 1


@pytest.mark.parametrize("sign", [1, -1])
def test_two_copies_of_a_true_column_are_one_group(sign):
    X, y = data(p=30)
    X[:, 5] = sign * X[:, 0]
    model = SpikeSlabRegressor().fit(X, y)
    assert sorted(map(list, model.credible_sets_)) == [[0, 5], [2]]
    assert model.coef_[[0, 5]] == pytest.approx([1, sign], abs=0.25)


def test_units_jobs_and_sparsity_change_nothing():
    X, y = data()
    plain, units = SpikeSlabRegressor().fit(X, y), 10.0 ** np.arange(-40, 40, 10)
    scaled = SpikeSlabRegressor().fit(X * units, y * 1e30)
    np.testing.assert_allclose(scaled.coef_ * units / 1e30, plain.coef_, atol=1e-8)
    np.testing.assert_allclose(scaled.inclusion_probability_, plain.inclusion_probability_, atol=1e-8)
    np.testing.assert_array_equal(SpikeSlabRegressor(n_jobs=2).fit(sparse.csr_array(X), y).coef_, plain.coef_)
    assert not np.array_equal(SpikeSlabRegressor(random_state=1).fit(X, y).coef_, plain.coef_)


def test_many_columns():
    X, y = data(100, 3000)
    one, two = (SpikeSlabRegressor(n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    assert one.converged_ and np.flatnonzero(one.support_).tolist() == [0, 2]
    np.testing.assert_array_equal(one.coef_, two.coef_)


def test_awkward_data():
    X, y = data()
    with warnings.catch_warnings(action="error"):
        assert SpikeSlabRegressor().fit(X[:, :1], y).coef_ == pytest.approx([2], abs=0.3)
        constant = SpikeSlabRegressor().fit(X, np.full(60, 7.0))
        assert not constant.coef_.any() and constant.predict_interval(X[:1]).tolist() == [[7, 7]]
        perfect = SpikeSlabRegressor().fit(X, 1 + 2 * X[:, 3])
        assert perfect.coef_ == pytest.approx(2 * np.eye(8)[3], abs=1e-5) and perfect.noise_sd_ < 1e-5
        assert not SpikeSlabRegressor().fit(X[:3], y[:3]).support_.any()
    with pytest.raises(InputError, match="at least 3 rows"):
        SpikeSlabRegressor().fit(X[:2], y[:2])


def test_it_warns_if_it_has_not_converged():
    with pytest.warns(ConvergenceWarning, match="try max_sweeps=240"):
        assert not SpikeSlabRegressor(max_sweeps=60).fit(*data()).converged_

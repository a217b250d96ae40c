"""Each generator against its theory."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesnc import InputError
from bayesnc.study.designs.noises import NOISES
from bayesnc.study.loading import load_study
from tests.helpers import TINY, arrays, replicate, write_config

ROWS = ["gaussian", {"kind": "student", "df": 7}, "binary", {"kind": "binary", "share": 0.15}]
DENSE = TINY | {"n": 100_000, "p": 4, "coefficients": {"kind": "explicit", "values": [1, 2, 0, -1]}}


def source(**model):
    return replicate(data={"A": DENSE | model}, test_size=100_000).source


@pytest.mark.parametrize(("rows", "noise"), list(itertools.product(ROWS, sorted({*NOISES} - {"file"}))), ids=str)
def test_any_rows_and_noise_keep_the_snr(rows, noise):
    drawn = source(rows=rows, noise={"kind": noise} | ({"df": 6} if noise == "student" else {}))
    for X, y in map(arrays, (drawn.train, drawn.test.rows)):
        noise = y - X @ drawn.truth
        np.testing.assert_allclose([X.mean(axis=0), X.var(axis=0)], [[0] * 4, [1] * 4], atol=0.03)
        assert [noise.std(), (X @ drawn.truth).std() / 3] == pytest.approx([drawn.noise_sd] * 2, rel=0.025)
        assert np.abs(X.T @ noise).max() / len(y) < 0.02
    assert not np.isin(drawn.train.y, drawn.test.rows.y).any()


@pytest.mark.parametrize(
    ("noise", "cdf"),
    [
        ({"kind": "student", "df": 3}, stats.t(3, scale=3**-0.5).cdf),
        ("laplace", stats.laplace(scale=0.5**0.5).cdf),
        ("contaminated", lambda e: 0.9 * stats.norm.cdf(e * 3.4**0.5) + 0.1 * stats.norm.cdf(e * 3.4**0.5 / 5)),
    ],
)
def test_the_tails_of_the_noise(noise, cdf):
    drawn = source(noise=noise)
    assert stats.kstest((drawn.train.y - drawn.train.X @ drawn.truth) / drawn.noise_sd, cdf).pvalue > 1e-3


def test_heteroscedastic_noise_grows_with_the_signal():
    drawn = source(noise="heteroscedastic")
    signal = drawn.train.X @ drawn.truth
    sds = np.sqrt(0.2 * drawn.noise_sd**2 + 0.8 * signal**2 / 9)
    assert stats.kstest((drawn.train.y - signal) / sds, "norm").pvalue > 1e-3


def test_student_and_binary_rows():
    X, sigma = source(rows={"kind": "student", "df": 5}).train.X, 0.5 ** np.abs(np.subtract.outer(*[np.arange(4)] * 2))
    distances = np.sum(X @ np.linalg.inv(sigma) * X, axis=1) * 5 / 3 / 4
    assert stats.kstest(distances, stats.f(4, 5).cdf).pvalue > 1e-3
    X = source(rows="binary").train.X
    assert set(X.ravel()) == {-1, 1}
    np.testing.assert_allclose(X.T @ X / len(X), 2 / np.pi * np.arcsin(sigma), atol=0.015)


def test_the_rows_of_a_file(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).gamma(2, 30, (40, 5))).add_prefix("g")
    table.assign(same=1).to_csv(tmp_path / "genes.csv", index=False)
    model = {"n": 30, "snr": 2, "coefficients": {"kind": "ones", "s": 2}, "rows": {"kind": "file", "file": "genes.csv"}}
    drawn, Z = replicate(folder=tmp_path, data={"A": model}).source, stats.zscore(table.to_numpy())
    parts = [set(np.round(X[:, 0], 9)) for X in (drawn.train.X, drawn.validation.rows.X, drawn.test.rows.X)]
    assert list(map(len, parts)) == [30, 5, 5] and set.union(*parts) == set(np.round(Z[:, 0], 9))
    assert drawn.terms == list(table) and drawn.noise_sd == pytest.approx((Z[:, 0] + Z[:, 1]).std() / 2)
    with pytest.raises(InputError, match=r"data\.A\.p: 6 is more than the file's 5 usable columns"):
        load_study(write_config(tmp_path, data={"A": model | {"p": [3, 6]}}))


def test_any_number_can_be_swept(tmp_path):
    swept = {"p": [12, 20], "rows": {"kind": "student", "df": [3, 9]}, "noise": {"kind": "student", "df": [4, 5]}}
    study = load_study(
        write_config(tmp_path, data={"A": TINY | swept | {"coefficients": {"kind": "ones", "s": [1, 2]}}})
    )
    last = study.data[-1]
    assert len(study.data) == 16 and last.name == "A[p=20,s=2,rows.df=9,noise.df=5]"
    assert (last.model.p, last.model.coefficients.s, last.model.rows.df, last.model.noise.df) == (20, 2, 9, 5)
    with pytest.raises(InputError, match=r"data\.A\.noise\.df: must be above 2.*no variance"):
        load_study(write_config(tmp_path, data={"A": TINY | {"noise": {"kind": "student", "df": [3, 2]}}}))


def test_a_files_groups_stay_together_and_its_weights_count(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"x": rng.normal(size=60), "y": rng.normal(size=60), "g": np.arange(60) % 20, "w": rng.integers(1, 9, 60)}
    )
    table.to_csv(tmp_path / "a.csv", index=False)
    model = {"file": "a.csv", "target": "y", "groups": "g", "weights": "w", "unpenalized": "x"}
    one = replicate(folder=tmp_path, data={"A": model}, tuning={"method": "kfold", "folds": 3})
    train, test, fit = one.source.train, one.source.test.rows, one.fit(one.task.methods[0])
    assert not np.isin(train.groups, test.groups).any()
    assert not any(
        np.isin(train.groups[kept], train.groups[held]).any() for kept, held in one.trial(one.task.methods[0]).folds
    )
    assert [*fit.coef, fit.intercept] == pytest.approx(np.polyfit(train.X[:, 0], train.y, 1, w=train.weights**0.5))
    misses = test.y - test.X @ fit.coef - fit.intercept
    assert one.score(fit)["mse"] == pytest.approx(test.weights @ misses**2 / test.weights.sum())

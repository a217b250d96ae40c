import numpy as np
import pytest
from scipy import linalg, stats

from bayesnc.study.compute.gaussian import LargeSample, Population
from bayesnc.study.compute.replicate import Replicate
from bayesnc.study.compute.streams import Streams
from bayesnc.study.compute.task import Task, perform
from bayesnc.study.config.coefficients import COEFFICIENTS
from bayesnc.study.config.covariances import COVARIANCES
from bayesnc.study.config.schema import Config
from bayesnc.study.loading import load_study
from tests.helpers import ROOT, STUDY, TINY


def block(kind, rho, size):
    gaps = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return {"identity": gaps == 0, "equicorrelated": np.where(gaps, rho, 1), "autoregressive": rho**gaps}[kind]


@pytest.mark.parametrize("kind", COVARIANCES)
@pytest.mark.parametrize("rho", [-0.02, 0.0, 0.4, 0.999])
@pytest.mark.parametrize("sizes", [[1], [2], [37], [10, 10, 10, 7]])
def test_a_factor_gives_its_covariance(kind, rho, sizes):
    settings = {"kind": kind, "block": sizes[0]} | ({} if kind == "identity" else {"rho": rho})
    factor = COVARIANCES[kind].model_validate(settings).factor(sum(sizes))
    expected = linalg.block_diag(*(block(kind, rho, size) for size in sizes))
    np.testing.assert_allclose((factor @ factor.T).toarray(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"kind": "leading", "values": [2, -1]}, [2, -1, 0, 0, 0, 0, 0]),
        ({"kind": "explicit", "values": [0, 1, 0, 2, 0, 3, 0]}, [0, 1, 0, 2, 0, 3, 0]),
        ({"kind": "spaced", "every": 3, "value": 2}, [2, 0, 0, 2, 0, 0, 2]),
        ({"kind": "spread", "s": 4}, [1, 0, 1, 0, 1, 0, 1]),
        ({"kind": "ones", "s": 2}, [1, 1, 0, 0, 0, 0, 0]),
        ({"kind": "ramp", "s": 3}, [10, 5.25, 0.5, 0, 0, 0, 0]),
        ({"kind": "decaying", "s": 4}, [1, 1, 1, 1, 0.5, 0.25, 0.125]),
    ],
)
def test_coefficient_patterns(settings, expected):
    assert COEFFICIENTS[settings["kind"]].model_validate(settings).vector(7).tolist() == expected


def replicate(number=1, **changes):
    config = Config.model_validate(STUDY | changes)
    return Replicate(config, config.data_sets()[0], number)


@pytest.mark.parametrize("part", ["train", "validation", "test"])
def test_rows_have_the_stated_covariance_and_snr(part):
    source = replicate(data={"A": TINY | {"n": 40_000}}, tuning={"size": 40_000}, test_size=40_000).source
    X, y = getattr(source, part)
    noise = y - X @ source.truth
    np.testing.assert_allclose(X.T @ X / len(y), block("autoregressive", 0.5, 12), atol=0.03)
    assert (X @ source.truth).std() / noise.std() == pytest.approx(3, rel=0.02)
    assert np.abs(X.T @ noise / len(y)).max() < 0.02
    assert stats.kstest(noise / source.noise_sd, "norm").pvalue > 1e-4


def test_table3_has_the_papers_data_models():
    facts = []
    for data in (study := load_study(ROOT / "configs/table3.yaml")).data:
        source = Replicate(study.config, data, 1).source
        facts.append((source.train[0].shape, np.count_nonzero(source.truth), round(9 * source.noise_sd**2, 2)))
    assert facts == [((35, 30), 6, 5.18), ((100, 200), 10, 10.01), ((500, 1000), 50, 50.07)]


@pytest.mark.parametrize("size", [1, 5, 13, 50])
def test_cross_products_score_as_real_rows_would(size):
    """The error of a fixed fit is its population error times χ²(size) / size, also with fewer rows than columns."""
    covariance = COVARIANCES["autoregressive"](kind="autoregressive", rho=[0.5])
    population = Population(covariance.factor(12), np.arange(12.0) % 3, 2.0)
    coef, errors = np.r_[np.zeros(6), np.ones(6)], []
    for number in range(600):
        sample = LargeSample(population, size, Streams(0, "A", number), "test")
        errors.append(sample.holdout().errors(coef[None])[0])
    X, y = sample.rows()
    assert np.mean((y - X @ coef) ** 2) == pytest.approx(errors[-1], rel=1e-10)
    gap = population.coef - coef
    expected = gap @ block("autoregressive", 0.5, 12) @ gap + population.noise_sd**2
    assert stats.kstest(size * np.array(errors) / expected, stats.chi2(size).cdf).pvalue > 1e-3


def test_the_stream_comes_from_the_seed_the_name_and_the_number_alone():
    y = replicate().source.train[1]
    same = replicate(name="other", replicates=9, penalties=["exp"], test_size=5, data={"A": TINY, "B": TINY})
    np.testing.assert_array_equal(same.source.train[1], y)
    for other in (replicate(2), replicate(seed=2), replicate(data={"B": TINY})):
        assert not np.isin(other.source.train[1], y).any()
    assert not np.isin(same.source.validation[1], replicate().source.test[1]).any()


@pytest.mark.parametrize("tuning", [{}, {"method": "kfold", "folds": 3}])
@pytest.mark.parametrize("p", [12, 1100])
def test_a_fit_has_the_same_bits_whatever_else_is_run(tuning, p):
    vandal = {"kind": "sklearn", "estimator": "tests.estimators.Vandal"}
    config = replicate(
        data={"A": TINY | {"p": p, "coefficients": {"kind": "ones", "s": 3}}},
        penalties=["log", "half"],
        algorithms=[1, 2, {"kind": 3, "alpha_t": "scaled"}],
        baselines=["lasso", "mcp", "scad", "oracle", vandal],
        tuning=tuning or {"size": 200},
        test_size=200,
    ).config

    def rows(methods):
        return {key: one["row"] for key, one in perform(Task(config, config.data_sets()[0], 1, methods)).items()}

    together = rows(config.methods())
    assert {row["status"] for row in together.values()} == {"ok"}
    assert rows(config.methods()[::-1]) == together
    for method in config.methods():
        assert rows([method]) == {method.id: together[method.id]}


def test_neither_the_test_set_nor_the_truth_reaches_a_fit():
    options = {"algorithms": [1, 2, 3], "baselines": ["lasso", "mcp"]}
    seeing, blind = replicate(**options), replicate(**options)
    blind.source.truth = blind.source.noise_sd = blind.source._test = None
    for method in seeing.config.methods():
        np.testing.assert_array_equal(method.fit(blind).coef, method.fit(seeing).coef)


def test_scores_follow_their_definitions():
    one = replicate(baselines=["lasso", "oracle"])
    records, (X, y), truth = (
        perform(Task(one.config, one.data, 1, one.config.methods())),
        one.source.test,
        one.source.truth,
    )
    for method in one.config.methods():
        coef, row = method.fit(one).coef, records[method.id]["row"]
        assert row["spe"] == pytest.approx(np.mean((y - X @ coef) ** 2) / one.source.noise_sd**2)
        assert row["zeros_pct"] == pytest.approx(100 * np.sum((coef == 0) & (truth == 0)) / 9)
        assert row["false_zeros_pct"] == pytest.approx(100 * np.sum((coef == 0) & (truth != 0)) / 3)
    X, y = one.source.train
    np.testing.assert_allclose(X[:, truth != 0].T @ (y - X @ coef), 0, atol=1e-10)

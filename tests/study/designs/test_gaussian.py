import numpy as np
import pytest
from scipy import linalg, stats

from bayesnc.study.designs.base import Streams
from bayesnc.study.designs.coefficients import COEFFICIENTS
from bayesnc.study.designs.covariances import COVARIANCES
from bayesnc.study.designs.gaussian import LargeSample, Population
from bayesnc.study.loading import load_study
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Task
from tests.helpers import ROOT, TINY, arrays, replicate


def block(kind, rho, size):
    gaps = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return {"identity": gaps == 0, "equicorrelated": np.where(gaps, rho, 1), "autoregressive": rho**gaps}[kind]


@pytest.mark.parametrize("kind", ["identity", "equicorrelated", "autoregressive"])
@pytest.mark.parametrize("rho", [-0.02, 0.0, 0.4, 0.999])
@pytest.mark.parametrize("sizes", [[1], [2], [37], [10, 10, 10, 7]])
def test_a_factor_gives_its_covariance(kind, rho, sizes):
    settings = {"kind": kind, "block": sizes[0]} | ({} if kind == "identity" else {"rho": rho})
    factor = COVARIANCES[kind].model_validate(settings).factor(sum(sizes), None)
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


@pytest.mark.parametrize("part", ["train", "validation", "test"])
def test_rows_have_the_stated_covariance_and_snr(part):
    source = replicate(data={"A": TINY | {"n": 40_000}}, tuning={"size": 40_000}, test_size=40_000).source
    X, y = arrays(source.train if part == "train" else getattr(source, part).rows)
    noise = y - X @ source.truth
    np.testing.assert_allclose(X.T @ X / len(y), block("autoregressive", 0.5, 12), atol=0.03)
    assert (X @ source.truth).std() / noise.std() == pytest.approx(3, rel=0.02)
    assert np.abs(X.T @ noise / len(y)).max() < 0.02
    assert stats.kstest(noise / source.noise_sd, "norm").pvalue > 1e-4


def test_table3_has_the_papers_data_models():
    facts = []
    for data in (study := load_study(ROOT / "configs/table3.yaml")).data:
        source = Replicate(Task.of(study, data, 1)).source
        facts.append((source.train.X.shape, np.count_nonzero(source.truth), round(9 * source.noise_sd**2, 2)))
    assert facts == [((35, 30), 6, 5.18), ((100, 200), 10, 10.01), ((500, 1000), 50, 50.07)]


@pytest.mark.parametrize("size", [1, 5, 13, 50])
def test_cross_products_score_as_real_rows_would(size):
    """The error of a fixed fit is its population error times χ²(size) / size, also with fewer rows than columns."""
    covariance = COVARIANCES["autoregressive"](kind="autoregressive", rho=0.5)
    population = Population(covariance.factor(12, None), np.arange(12.0) % 3, 2.0)
    coef, errors = np.r_[np.zeros(6), np.ones(6)], []
    for number in range(600):
        sample = LargeSample(population, size, Streams(0, "A", number), "test")
        errors.append(sample.errors(coef[None], np.zeros(1))[0])
    X, y = arrays(sample.rows)
    assert np.mean((y - X @ coef) ** 2) == pytest.approx(errors[-1], rel=1e-10)
    gap = population.coef - coef
    expected = gap @ block("autoregressive", 0.5, 12) @ gap + population.noise_sd**2
    assert stats.kstest(size * np.array(errors) / expected, stats.chi2(size).cdf).pvalue > 1e-3


def test_the_stream_comes_from_the_seed_the_name_and_the_number_alone():
    y = replicate().source.train.y
    same = replicate(name="other", replicates=9, penalties=["exp"], test_size=5, data={"A": TINY, "B": TINY})
    np.testing.assert_array_equal(same.source.train.y, y)
    for other in (replicate(2), replicate(seed=2), replicate(data={"B": TINY})):
        assert not np.isin(other.source.train.y, y).any()
    assert not np.isin(same.source.validation.rows.y, replicate().source.test.rows.y).any()

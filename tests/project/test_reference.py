"""The committed results are those of their configs, and the code really gives them."""

from collections import defaultdict

import numpy as np
import pytest

from bayesnc.study.loading import load_study
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Task
from bayesnc.study.store.results import Manifest
from tests.helpers import ROOT, TINY, cli, replicate, rows, slow

REFERENCE = ROOT / "results/reference"
STUDIES = sorted(path.parent.name for path in REFERENCE.glob("*/manifest.json"))


@slow
def test_all_of_table_3_is_what_the_code_gives():
    assert "verified: 6,600 of 6,600 fits" in cli("verify", REFERENCE / "table3", "--jobs", 1).stdout


@slow
@pytest.mark.parametrize("name", [name for name in STUDIES if name not in ("table3", "bayesian_rivals")])
def test_the_first_replicates_of_another_study_are_what_the_code_gives(name):
    """The study that needs R is verified with R's tests."""
    assert cli("verify", REFERENCE / name, "--replicates", 2, "--jobs", 1).stdout.startswith("verified")


@pytest.mark.parametrize("name", STUDIES)
def test_they_are_the_whole_of_their_config(name):
    study, manifest = load_study(ROOT / f"configs/{name}.yaml"), Manifest.load(REFERENCE / name)
    assert manifest.study().data == study.data and manifest.study().methods == study.methods
    assert manifest.config.model_dump(exclude={"data"}) == study.config.model_dump(exclude={"data"})
    assert len(rows(REFERENCE / name)) == study.fits


def test_algorithm_1_beats_algorithm_2_which_beats_the_lasso():
    """The order of the paper's Table 3, on fits made now."""
    M = {"n": 100, "p": 200, "snr": 3, "coefficients": {"kind": "spaced", "every": 20}}
    errors = defaultdict(list)
    for number in range(1, 11):
        one = replicate(number, data={"M": TINY | M}, algorithms=[1, 2])
        for method in one.task.methods:
            errors[method.id].append(one.score(one.fit(method))["spe"])
    assert np.mean(errors["alg1-log"]) < np.mean(errors["alg2-log"]) < np.mean(errors["lasso"])


@slow
def test_the_digest_of_the_benchmark_is_what_the_code_gives():
    """Of its 480 designs, one of each size is fitted again. The ranking follows from the means."""
    study = load_study(ROOT / "configs/benchmark.yaml")
    means = rows(REFERENCE / "benchmark", "spe_means.csv").set_index("data")
    assert set(means.index) == {data.name for data in study.data}
    for data in study.data[57::120]:
        fits = [Replicate(Task.of(study, data, number)) for number in range(1, study.config.replicates + 1)]
        for method in study.methods:
            mean = np.mean([one.score(one.fit(method))["spe"] for one in fits])
            assert means.loc[data.name, method.id] == pytest.approx(mean, rel=1e-6)
    overall = rows(REFERENCE / "benchmark", "overall.csv").set_index("method")["spe_geomean"]
    assert overall.to_dict() == pytest.approx(np.exp(np.log(means).mean()).to_dict())

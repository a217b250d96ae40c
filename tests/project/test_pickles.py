"""What a release pickled loads in every later one, and predicts the same. The fixtures are never regenerated."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import bayesnc
from tests.helpers import ROOT

FOLDER = ROOT / "tests/fixtures/pickles-24a5775"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
NEW = np.array(EXPECTED["new"])


def loaded(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["ECMERegressor", "ECMERegressorCV", "SpikeSlabRegressor"])
def test_an_estimator_predicts_the_same_and_can_be_fitted_again(name):
    model = loaded(name)
    assert type(model) is getattr(bayesnc, name)
    np.testing.assert_allclose(model.predict(NEW), EXPECTED[name]["predict"], rtol=1e-12)
    assert model.fit(EXPECTED["X"], EXPECTED["y"]).coef_[0] == pytest.approx(2, abs=0.3)


def test_the_posterior_is_whole():
    model, expected = loaded("SpikeSlabRegressor"), EXPECTED["SpikeSlabRegressor"]
    np.testing.assert_allclose(model.predict(NEW, return_std=True)[1], expected["std"], rtol=1e-12)
    np.testing.assert_allclose(model.predict_interval(NEW), expected["predict_interval"], atol=1e-5)
    np.testing.assert_allclose(model.coef_interval(), expected["coef_interval"], rtol=1e-12)
    assert model.summary()["inclusion_probability"].tolist() == expected["inclusion_probability"]
    assert model.to_arviz().posterior["coef"].sizes["chain"] == 2


def test_the_result_of_ecme_and_the_penalties():
    fit = loaded("ecme")
    assert type(fit) is type(bayesnc.ecme(EXPECTED["X"], EXPECTED["y"]))
    assert {"coef": fit.coef.tolist(), "t": fit.t.tolist(), "noise_variance": fit.noise_variance} == EXPECTED["ecme"]
    assert {one.name: one.value(1.5) for one in loaded("penalties")} == pytest.approx(EXPECTED["penalties"])


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_it_loads_before_bayesnc_is_imported_and_is_pickled_again_under_bayesnc_alone(path):
    program = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer), sys.stdout.buffer)"
    again = subprocess.run([sys.executable, "-c", program], input=path.read_bytes(), capture_output=True, check=True)
    assert b"bayesnc" in again.stdout and b"bayesnc." not in again.stdout
    assert repr(pickle.loads(again.stdout)) == repr(loaded(path.stem))

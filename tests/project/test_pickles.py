"""What a release pickled loads in every later one, and predicts the same. The fixtures are never regenerated."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import bayesnc
from tests.helpers import ROOT, slow

FOLDERS = sorted((ROOT / "tests/fixtures").glob("pickles-*"))
every_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def loaded(folder, name):
    """The object, what its release gave for it, and the data."""
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return pickle.loads((folder / f"{name}.pickle").read_bytes()), expected[name], expected


@every_release
@pytest.mark.parametrize("name", ["ECMERegressor", "ECMERegressorCV", "SpikeSlabRegressor"])
def test_an_estimator_predicts_the_same_and_can_be_fitted_again(folder, name):
    model, expected, data = loaded(folder, name)
    assert type(model) is getattr(bayesnc, name)
    np.testing.assert_allclose(model.predict(data["new"]), expected["predict"], rtol=1e-12)
    assert model.fit(data["X"], data["y"]).coef_[0] == pytest.approx(2, abs=0.3)


@every_release
def test_the_posterior_is_whole(folder):
    model, expected, data = loaded(folder, "SpikeSlabRegressor")
    np.testing.assert_allclose(model.predict(data["new"], return_std=True)[1], expected["std"], rtol=1e-12)
    np.testing.assert_allclose(model.predict_interval(data["new"]), expected["predict_interval"], atol=1e-5)
    np.testing.assert_allclose(model.coef_interval(), expected["coef_interval"], rtol=1e-12)
    assert model.summary()["inclusion_probability"].tolist() == expected["inclusion_probability"]
    assert model.to_arviz().posterior["coef"].sizes["chain"] == 2


@pytest.mark.parametrize("release", ["3754e73", "59ade13"])
def test_the_classifier_is_whole(release):
    model, expected, data = loaded(ROOT / f"tests/fixtures/pickles-{release}", "SpikeSlabClassifier")
    assert model.predict(data["new"]).tolist() == expected["predict"]
    np.testing.assert_allclose(model.predict_proba(data["new"]), expected["predict_proba"], rtol=1e-12)
    np.testing.assert_allclose(model.coef_interval(), expected["coef_interval"], rtol=1e-12)
    assert model.summary()["inclusion_probability"].tolist() == expected["inclusion_probability"]
    assert model.to_arviz().posterior["coef"].sizes["chain"] == 2
    assert model.fit(data["X"], expected["labels"]).classes_.tolist() == ["Yes", "no"]


@every_release
def test_the_result_of_ecme_and_the_penalties(folder):
    fit, expected, data = loaded(folder, "ecme")
    assert type(fit) is type(bayesnc.ecme(data["X"], data["y"]))
    assert {"coef": fit.coef.tolist(), "t": fit.t.tolist(), "noise_variance": fit.noise_variance} == expected
    penalties, expected, _ = loaded(folder, "penalties")
    assert {one.name: one.value(1.5) for one in penalties} == pytest.approx(expected)


@slow
def test_they_load_before_bayesnc_is_imported_and_are_pickled_again_with_no_internal_class_under_its_module():
    """The first to load names a module that is gone."""
    paths = [path for folder in FOLDERS for path in sorted(folder.glob("*.pickle"))]
    program = "import pickle, sys; pickle.dump([pickle.load(open(f, 'rb')) for f in sys.argv[1:]], sys.stdout.buffer)"
    again = subprocess.run([sys.executable, "-c", program, *paths], capture_output=True, check=True)
    public = {getattr(bayesnc, name).__module__ for name in bayesnc.__all__}
    assert set(re.findall(r"bayesnc\.[a-z_.]+", again.stdout.decode("latin-1"))) <= public
    assert repr(pickle.loads(again.stdout)) == repr([pickle.loads(path.read_bytes()) for path in paths])

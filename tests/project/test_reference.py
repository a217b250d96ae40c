"""What the committed results must show. `make verify` checks that the code really gives them."""

import pytest

from bayesnc.runner.store.manifest import Manifest
from bayesnc.study.loading import load_study
from tests.helpers import ROOT, rows

REFERENCE = ROOT / "results/reference"


@pytest.mark.parametrize("name", ["table3", "competitors", "families", "snr_sweep", "sensitivity", "robustness"])
def test_they_are_the_whole_of_their_config(name):
    study, manifest = load_study(ROOT / f"configs/{name}.yaml"), Manifest.load(REFERENCE / name)
    assert manifest.study().data == study.data and manifest.study().methods == study.methods
    assert manifest.config.model_dump(exclude={"data"}) == study.config.model_dump(exclude={"data"})
    assert len(rows(REFERENCE / name)) == study.fits


@pytest.mark.parametrize("data", ["S", "M", "L"])
@pytest.mark.parametrize("penalty", ["log", "exp", "lfr", "cel"])
def test_algorithm_1_beats_algorithm_2_which_beats_the_lasso(data, penalty):
    cells = rows(REFERENCE / "table3", "summary.csv").set_index(["data", "method"]).loc[data]
    first, second, lasso = (cells.loc[method] for method in (f"alg1-{penalty}", f"alg2-{penalty}", "lasso"))
    assert first["replicates"] == 100 and first["spe_mean"] <= 1.22 and first["zeros_pct"] >= 97
    assert first["spe_mean"] < second["spe_mean"] < lasso["spe_mean"]

"""What the figures are drawn from, and the command that draws the penalties."""

import numpy as np
import pytest
from matplotlib.image import imread

from bayesnc.penalties import PENALTIES
from bayesnc.study.store.results import Results
from tests.helpers import cli, slow


@slow
def test_the_stored_fits_are_those_of_replicate_1(awkward):
    results = Results.load(awkward)
    first = {(row["data"], row["method"]): row for row in results.rows if row["replicate"] == 1}
    assert any(example.search for example in results.examples)
    for example in results.examples:
        row, fit = first[example.data, example.method], example.shrinkage
        assert len(fit.size) == row["nonzeros"]
        assert np.all(np.diff(np.take(fit.t, np.argsort(fit.size))) <= 0) and max(fit.t) < fit.t_at_zero
        if example.search:
            assert example.search.chosen == pytest.approx((row["gamma"], row["beta_t"]))
            errors = {point[:2]: point[2] for point in example.search.points if point[2] is not None}
            assert errors[example.search.chosen] == pytest.approx(min(errors.values()))


@slow
def test_awkward_names_reach_every_kind_of_figure(awkward):
    names = ("published", "sweep-snr", "families", "distributions", "penalties", "shrinkage", "tuning")
    assert {path.name for path in (awkward / "figures").iterdir()} == {
        f"{n}.{k}" for n in names for k in ("png", "pdf")
    }


@pytest.mark.painted
def test_the_penalties_command(tmp_path):
    out = cli("penalties", "--out", tmp_path).stdout
    assert all(kind.formula in out for kind in PENALTIES.values())
    for name in ("penalties", "sample-paths"):
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert imread(tmp_path / f"{name}.png")[..., :3].std() > 0.05
    assert "rho must be" in cli("penalties", "--out", tmp_path, "--rho", -1, status=2).stderr

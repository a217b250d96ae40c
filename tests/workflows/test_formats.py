"""What a release wrote opens in every later one. The fixtures are never regenerated."""

import json
import shutil

import pandas as pd
import pytest

from tests.helpers import ROOT, cli, rows, run, write_config

FIXTURES = ROOT / "tests/fixtures"


def test_a_version_1_folder_opens_whole(tmp_path):
    old, new = FIXTURES / "folder-v1", tmp_path / "new"
    cli("report", old, "--out", new)
    for name in ("replicates.csv", "summary.csv", "comparisons.csv", "beside_published.csv"):
        before = rows(old, name)
        assert len(before)
        pd.testing.assert_frame_equal(rows(new, name)[list(before)], before, rtol=1e-7)
    assert {"shrinkage", "tuning", "published", "sweep-snr"} <= {path.stem for path in (new / "figures").iterdir()}
    cli("replay", old, "--data", "A", "--replicate", 1, "--out", tmp_path / "replayed", "--allow-code")
    stored = rows(old).query("data == 'A' and replicate == 1").set_index("method")["spe"]
    assert rows(tmp_path / "replayed", "fits.csv").set_index("method")["spe"]["oracle"] == pytest.approx(
        stored["oracle"]
    )


def test_a_version_1_model_predicts(tmp_path):
    model = json.loads((FIXTURES / "model-v1.json").read_text())
    b = {column["name"]: column["coefficients"] for column in model["columns"]}
    (tmp_path / "new.csv").write_text("dose,sex,site\n2,m,west\n")
    out = cli("predict", FIXTURES / "model-v1.json", tmp_path / "new.csv").stdout
    assert float(out.split()[1]) == pytest.approx(model["intercept"] + 2 * b["dose"][0] + b["sex"][0] + b["site"][2])


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    folder = shutil.copytree(FIXTURES / "folder-v1", tmp_path / "folder")
    for path in (folder / "manifest.json", tmp_path / "model.json"):
        path.write_text('{"format_version": 99}')
    replay = ("--data", "A", "--replicate", 1, "--out", tmp_path / "replayed")
    for result in (
        cli("report", folder, status=2),
        cli("verify", folder, status=2),
        cli("replay", folder, *replay, status=2),
        run(write_config(tmp_path), folder, "--fresh", status=2),
        cli("predict", tmp_path / "model.json", tmp_path / "new.csv", status=2),
    ):
        assert "format version is 99, and this bayesnc reads up to" in result.stderr
    assert (folder / "replicates.csv").read_bytes() == (FIXTURES / "folder-v1/replicates.csv").read_bytes()

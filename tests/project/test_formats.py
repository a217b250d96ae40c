"""What a release wrote opens in every later one. The fixtures are never regenerated."""

import io
import json
import shutil

import pandas as pd
import pytest

from tests.helpers import ROOT, cli, rows, run, slow, write_config

FIXTURES = ROOT / "tests/fixtures"


@slow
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
    model = json.loads((FIXTURES / "model-v1.json").read_text(encoding="utf-8"))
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


@slow
def test_a_version_1_model_keeps_its_dates_as_categories(tmp_path):
    model = json.loads((FIXTURES / "model-v1.json").read_text(encoding="utf-8"))
    dated = {"name": "day", "levels": ["2024-03-01", "2024-03-02"], "coefficients": [5.0], "means": [0.5]}
    (tmp_path / "model.json").write_text(json.dumps(model | {"columns": [dated], "intercept": 1.0}))
    pd.DataFrame({"day": pd.to_datetime(["2024-03-02", "2024-03-01"])}).to_excel(tmp_path / "new.xlsx", index=False)
    assert cli("predict", tmp_path, tmp_path / "new.xlsx").stdout.split() == ["prediction", "6.0", "1.0"]


def test_version_2_opens_whole(tmp_path):
    old = FIXTURES / "folder-v2"
    cli("report", old, "--out", tmp_path)
    for name in ("replicates.csv", "summary.csv", "comparisons.csv"):
        pd.testing.assert_frame_equal(rows(tmp_path, name)[list(rows(old, name))], rows(old, name), rtol=1e-7)
    (tmp_path / "new.csv").write_text("dose;day;site\n2.500 mg;03/02/2024;west\n")
    out = cli("predict", FIXTURES / "model-v2.json", tmp_path / "new.csv", "--interval", 0.9).stdout
    prediction, lower, upper = map(float, out.split()[1].split(","))
    # The model's data had y = dose / 1000 + the days since 2024 began + 3 in the west, with noise of sd 0.1.
    assert lower < 2.5 + 33 + 3 < upper and prediction == pytest.approx(38.5, abs=0.2) and upper - lower < 0.6


def test_version_3_opens_whole(tmp_path):
    old = FIXTURES / "folder-v3"
    cli("report", old, "--out", tmp_path)
    for name in ("replicates.csv", "summary.csv", "designs.csv", "overall.csv"):
        pd.testing.assert_frame_equal(rows(tmp_path, name)[list(rows(old, name))], rows(old, name), rtol=1e-7)
    (tmp_path / "new.csv").write_text("dose,site\n<0.2,west\n3,east\n")
    out = cli("predict", FIXTURES / "model-v3.json", tmp_path / "new.csv", "--interval", 0.9).stdout
    found = pd.read_csv(io.StringIO(out))
    # The model's data had the log odds 2 dose - 3, plus 1 in the west.
    assert found["prediction"].tolist() == ["no", "yes"]
    assert found["probability"].tolist() == pytest.approx([0.14, 0.95], abs=0.08)


def test_version_4_opens_whole(tmp_path):
    old = FIXTURES / "folder-v4"
    cli("report", old, "--out", tmp_path)
    for name in ("replicates.csv", "timings.csv", "summary.csv", "designs.csv", "overall.csv"):
        pd.testing.assert_frame_equal(rows(tmp_path, name)[list(rows(old, name))], rows(old, name), rtol=1e-7)
    (tmp_path / "new.csv").write_text("dose,site\n1,west\n3,east\n")
    found = pd.read_csv(io.StringIO(cli("predict", FIXTURES / "model-v4.json", tmp_path / "new.csv").stdout))
    # The model's data were events out of trials, with the log odds 2 dose - 3, plus 1 in the west.
    assert found["probability"].tolist() == pytest.approx([0.5, 0.95], abs=0.06)


def test_a_model_of_version_5_may_have_classes_and_no_posterior(tmp_path):
    (tmp_path / "new.csv").write_text("dose,site,noise\n1,west,0\n3,east,0\n")
    found = pd.read_csv(io.StringIO(cli("predict", FIXTURES / "model-v5.json", tmp_path / "new.csv").stdout))
    # The model's data had the log odds 2 dose - 3, plus 1 in the west.
    assert found["probability"].tolist() == pytest.approx([0.5, 0.95], abs=0.06) and found["prediction"][1] == "yes"


@slow
@pytest.mark.parametrize("release", ["3754e73", "59ade13", "v5"])
def test_a_released_folder_opens_whole_and_its_fits_are_those_of_today(tmp_path, release):
    """That of 59ade13 has survey weights, which its studies read as repeats, and the old spike-and-slab ladder."""
    old = FIXTURES / f"folder-{release}"
    cli("verify", old, "--allow-code", "--jobs", 1)
    cli("report", old, "--out", tmp_path)
    for name in ("replicates.csv", "summary.csv", "designs.csv", "overall.csv", "comparisons.csv"):
        pd.testing.assert_frame_equal(rows(tmp_path, name), rows(old, name), rtol=1e-7)


@pytest.mark.parametrize("name", ["mode", "posterior", "logistic"])
@pytest.mark.parametrize("release", ["3754e73", "59ade13"])
def test_a_released_model_predicts_as_it_did(name, release):
    """The logistic one of 3754e73 has "no" as its event, which a new fit would not choose."""
    folder = FIXTURES / f"models-{release}"
    out = cli("predict", folder / f"{name}.json", folder / "new.csv", *["--interval", 0.9] * (name != "mode")).stdout
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), rows(folder, f"{name}.csv"), rtol=1e-7)

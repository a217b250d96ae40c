"""--set changes any key of a config, as an edit of the file would."""

import json

import pytest

import bayesnc
from bayesnc.study.loading import load_study
from tests.helpers import ROOT, SMALL, TINY, cli, results, run, write_config

pytestmark = pytest.mark.usefixtures("no_figures")
QUIET = {key: value for key, value in TINY.items() if key != "snr"}


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        (["data.A.snr=1"], {"data": {"A": TINY | {"snr": 1}}}),
        (["data.A.snr={from: 1, to: 3, points: 3}"], {"data": {"A": TINY | {"snr": [1, 2, 3]}}}),
        (["data.A.snr=", "data.A.noise_sd=1e-1"], {"data": {"A": QUIET | {"noise_sd": 0.1}}}),
        (["algorithms=[1, 2]", "seed=4", "seed=5"], {"algorithms": [1, 2], "seed": 5}),
        (["baselines[1].lambda=[1, 2]"], {"baselines": [{"kind": "lasso", "lambda": [1, 2]}]}),
        (["penalties[1]=atan(x)"], {"penalties": [{"formula": "atan(x)"}]}),
        (["tuning.method=kfold", "report.title=a = b"], {"tuning": {"method": "kfold"}, "report": {"title": "a = b"}}),
        ([f"data.B={json.dumps(TINY)}", "data.A="], {"data": {"B": TINY}}),
    ],
)
def test_it_gives_the_config_that_an_edit_would(tmp_path, settings, changes):
    edited = load_study(write_config(tmp_path, "edited.yaml", **changes))
    assert load_study(write_config(tmp_path), settings=settings).config.model_dump() == edited.config.model_dump()


def test_a_name_with_a_dot_and_a_value_that_an_alias_shares(tmp_path):
    study = load_study(write_config(tmp_path, data={"v1": TINY, "v1.2": TINY}), settings=["data.v1.2.n=50"])
    assert [data.model.n for data in study.data] == [30, 50]
    study = load_study(ROOT / "configs/fan_li.yaml", settings=["data.n60.covariance.rho=0"])
    assert [data.model.covariance.rho for data in study.data] == [0.5, 0.5, 0]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("data.A.snr=high", "study.yaml, --set 'data.A.snr=high': data.A.snr: must be a number"),
        ("data.A.snrr=1", "--set 'data.A.snrr=1': data.A.snrr: unknown key; did you mean 'snr'"),
        ("data.B.snr=1", "--set 'data.B.snr=1': data.B.n: this key is required"),
        ("tunning.folds=3", "tunning: unknown key; did you mean 'tuning'"),
        ("sead=", "sead: unknown key"),
        ("algorithms=[1, 4]", "--set 'algorithms=[1, 4]': algorithms[2]"),
        ("algorithms=[1", "--set 'algorithms=[1', line 1: this is not valid YAML"),
        ("baselines[2]=mcp", "the list has 1 item, counted from 1"),
        ("baselines.0=mcp", "as in baselines[1]"),
        ("baselines[x]=mcp", "as in baselines[1]"),
        ("seed.a=1", "seed: must be a whole number"),
        ("seed", "it must be KEY=VALUE"),
        ("a." * 50 + "a=1", "too deep"),
    ],
)
def test_a_fault_names_the_setting(tmp_path, setting, message):
    assert message in cli("validate", write_config(tmp_path), "--set", setting, status=2).stderr


def test_the_manifest_records_what_ran(tmp_path):
    run(write_config(tmp_path, **SMALL), tmp_path / "set", "--set", "data.A.snr=1")
    run(write_config(tmp_path, **SMALL, data={"A": TINY | {"snr": 1}}), tmp_path / "edited")
    bayesnc.run(write_config(tmp_path, **SMALL), out=tmp_path / "python", jobs=1, settings="data.A.snr=1")
    assert results(tmp_path / "set") == results(tmp_path / "edited") == results(tmp_path / "python")
    assert json.loads((tmp_path / "set/manifest.json").read_bytes())["config"]["data"]["A"]["snr"] == 1
    assert cli("verify", tmp_path / "set", "--jobs", 1).stdout.startswith("verified")

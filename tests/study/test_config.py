import subprocess
import sys

import pytest

from bayesnc import InputError
from bayesnc.study.config import Config
from bayesnc.study.loading import load_study
from tests.helpers import ROOT, STUDY, TINY, cli, slow, write_config

GOOD = """\
name: study
seed: 7
replicates: 3
data:
  S:
    n: 35
    p: 30
    snr: 3.0
    covariance: {kind: equicorrelated, rho: 0.4}
    coefficients: {kind: leading, values: [1, 2]}
penalties: [log, half]
algorithms: [1, 2]
baselines: [lasso]
prior: {alpha_t: 10}
"""


def load(tmp_path, text, **options):
    path = tmp_path / "c.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_study(path, **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates:", "replicats:", "line 3: replicats: unknown key; did you mean 'replicates'"),
        ("rho:", "roh:", "line 9: data.S.covariance.roh: unknown key; did you mean 'rho'"),
        ("    p: 30\n", "    p: 30\n    p: 31\n", "line 8: data.S.p: this key is repeated; it is first on line 7"),
        ("    p: 30\n", "", "line 5: data.S.p: this key is required"),
        ("n: 35", "n: many", "line 6: data.S.n: must be a whole number, not 'many'"),
        ("n: 35", "n: 35.5", "line 6: data.S.n: must be a whole number"),
        ("n: 35", "n: true", "line 6: data.S.n: must be a whole number"),
        ("n: 35", "n:", "line 6: data.S.n: must not be empty"),
        ("snr: 3.0", "snr: 0", "line 8: data.S.snr: must be greater than 0"),
        ("snr: 3.0", "snr: nan", "line 8: data.S.snr: must be a finite number"),
        ("snr: 3.0", "snr: [1, 1]", r"line 8: data.S.snr\[2\]: is listed twice"),
        ("alpha_t: 10", "alpha_t: 1", "line 14: prior.alpha_t: must be greater than 1"),
        ("rho: 0.4", "rho: -0.5", "line 9: data.S.covariance.rho: the covariance is not positive definite"),
        ("rho: 0.4", "rho: 1", "line 9: data.S.covariance.rho: .*not positive definite"),
        ("rho: 0.4", "rho: 0.4, block: 31", "covariance.block: a block of 31 is larger"),
        ("equicorrelated", "equicorelated", "line 9: data.S.covariance.kind: .*did you mean 'equicorrelated'"),
        ("values: [1, 2]", "values: [0, 0]", "line 10: data.S.coefficients: they are all zero"),
        ("kind: leading", "kind: explicit", "2 values for p = 30"),
        ("log, half", "log, hlaf", r"line 11: penalties\[2\]: unknown penalty 'hlaf'; did you mean 'half'"),
        ("log, half", "log, LOG", r"penalties\[2\]: is listed twice"),
        ("log, half", "psi", "psi needs a rho"),
        ("algorithms: [1, 2]", "algorithms: [4]", r"line 12: algorithms\[1\]: must be less than or equal to 3"),
        ("algorithms: [1, 2]", "algorithms: [{kind: 3, alpha_t: 0.5}]", "alpha_t: must be a number greater than 1"),
        ("algorithms: [1, 2]\n", "", "line 11: penalties: needs a list of algorithms"),
        ("[lasso]", "[laso]", r"line 13: baselines\[1\]: .*did you mean 'lasso'"),
        ("[lasso]", "[lasso, {kind: sklearn, estimator: a.Lasso}]", "two methods have the id 'lasso'"),
        ("prior: {alpha_t: 10}", "tuning: {folds: 5}", "line 14: tuning.folds: has no effect"),
        ("prior: {alpha_t: 10}", "tuning: {method: kfold, folds: 50}", "only 35 rows for 50 folds"),
        ("prior: {alpha_t: 10}", "report: {baseline: oracle}", "report.baseline: no method has this id"),
        ("prior: {alpha_t: 10}", "report: {published: gone.csv}", "line 14: report.published: .*no such file"),
        ("prior: {alpha_t: 10}", "prior: 10", "line 14: prior: must be a mapping"),
        ("p: 30", "p: 1e11", "line 5: data.S: one replicate would need about .* GB of memory"),
        ("n: 35", "n: 1e12", "GB of memory"),
        ("    n: 35", "\tn: 35", "line 6: .*indent with spaces"),
        ("[log, half]", "[log, half", "line 12: this is not valid YAML.*from line 11"),
        ("seed: 7", "seed: &a [*a]", "too deep"),
        (GOOD, "# nothing\n", "the file is empty"),
        (GOOD, "- a list", "line 1: must be a mapping"),
        (GOOD, "\0\0\1\2\0", "not text"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_names_the_file_line_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"c.yaml.*{message}"):
        load(tmp_path, GOOD.replace(old, new))


def test_users_get_what_they_meant(tmp_path):
    text = GOOD.replace("study", "no").replace("seed: 7", "seed: 010").replace("  S:", "  on:")
    text = text.replace("3.0", "1e-3").replace("n: 35", "n: 1.0e3").replace("log, half", "LOG, Half")
    estimator = "{kind: sklearn, estimator: a.B, params: {a: 1e-3, b: no, c: 010, d: true, e: '5', f: null}}"
    config = load(tmp_path, text.replace("[lasso]", f"[{estimator}]") + "test_size: 10,000").config
    assert (config.name, config.seed, config.data["on"].first.snr, config.data["on"].first.n) == ("no", 10, 0.001, 1000)
    assert [method.id for method in config.methods()] == ["alg1-log", "alg2-log", "alg1-half", "alg2-half", "b"]
    assert config.baselines[0].params == {"a": 0.001, "b": False, "c": 10, "d": True, "e": "5", "f": None}
    assert config.test_size == 10_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_editors_save_them(tmp_path, encoding):
    text = GOOD.replace("study", "étude")
    assert load(tmp_path, text.replace("\n", "\r\n").encode(encoding)).config == load(tmp_path, text).config


def test_lists_expand_into_sweeps(tmp_path):
    text = GOOD.replace("3.0", "[1, 2.5]").replace("0.4", "[0, 0.4]").replace("half", "{kind: psi, rho: [0.5, 2]}")
    study = load(tmp_path, text, data=["s"], methods=["alg1-psi-0.5", "ALG2-psi-2"])
    assert [one.name for one in study.data] == [
        "S[snr=1,rho=0]",
        "S[snr=1,rho=0.4]",
        "S[snr=2.5,rho=0]",
        "S[snr=2.5,rho=0.4]",
    ]
    assert (study.data[2].model.snr, study.data[2].model.covariance.rho) == (2.5, 0)
    assert [method.rho for method in study.methods] == [0.5, 2]


def test_an_alias_bomb_and_a_huge_file_are_refused(tmp_path):
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    with pytest.raises(InputError, match="aliases expanded"):
        load(tmp_path, "\n".join(["a0: &a0 x", *levels]))
    with pytest.raises(InputError, match="limit of 1 MB"):
        load(tmp_path, GOOD + "#" * 2**20)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_bundled_configs_are_valid_and_survive_the_manifest(path):
    assert cli("validate", path).stdout.startswith(f"{path.stem}: ")
    config = load_study(path).config
    assert Config.model_validate_json(config.model_dump_json(by_alias=True)) == config


@slow
@pytest.mark.parametrize(
    ("arguments", "needless"), [(["--help"], {"numpy", "pydantic"}), (["validate", "configs/table3.yaml"], set())]
)
def test_light_commands_import_nothing_heavy(arguments, needless):
    command = [sys.executable, "-X", "importtime", "-m", "bayesnc", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"numba", "pandas", "scipy", "matplotlib", "sklearn", *needless}


@pytest.mark.parametrize(("ends", "points"), [((0.5, 1), "[0.5, 0.75, 1.0]"), ((1, 3), "[1, 2, 3]")])
def test_a_range_is_of_integers_only_if_every_point_is(ends, points):
    grid = {"a": {"from": ends[0], "to": ends[1], "points": 3}}
    config = Config.model_validate(STUDY | {"baselines": [{"kind": "sklearn", "estimator": "a.B", "grid": grid}]})
    assert repr(config.baselines[0].grid["a"]) == points


def test_a_range_that_rounds_to_a_repeat_says_so(tmp_path):
    design = TINY | {"n": {"from": 20, "to": 22, "points": 9, "log": True}}
    assert "of a range round to 20" in cli("validate", write_config(tmp_path, data={"A": design}), status=2).stderr

import subprocess
import sys

import jsonschema
import pytest
import yaml

from tests.helpers import ROOT, STUDY, TINY, cli, slow


@pytest.fixture(scope="module")
def validator():
    schema = yaml.safe_load(cli("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_bundled_configs_meet_the_schema(validator, path):
    validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "change",
    [
        {"replicats": 3},
        {"baselines": ["laso"]},
        {"algorithms": [4]},
        {"metrics": ["fdp"]},
        {"data": {"A": TINY | {"p": [0]}}},
    ],
    ids=str,
)
def test_the_schema_finds_mistakes(validator, change):
    assert validator.is_valid(STUDY) and not validator.is_valid(STUDY | change)


@slow
def test_the_workflow_meets_githubs_schema_and_calls_the_checks():
    path = ROOT / ".github/workflows/ci.yml"
    subprocess.run([sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows", path], check=True)
    assert yaml.safe_load(path.read_text(encoding="utf-8"))["jobs"]["linux"]["steps"][-1] == {"run": ".ci/run"}

"""The shape of the package."""

import ast

import pytest

import bayesnc
from tests.helpers import ROOT

LAYERS = ["support", "penalties", "solver", "posterior", "regression", "data", "study", "report", "workflows", "cli"]


def imported_by(layer):
    nodes = (
        node for path in (ROOT / "bayesnc" / layer).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    )
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_subpackage_is_a_layer():
    assert {path.parent.name for path in (ROOT / "bayesnc").glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way(layer):
    above = tuple(f"bayesnc.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    assert not [name for name in imported_by(layer) if name.startswith(above)]


def test_the_solver_has_no_io_and_no_pandas():
    assert not [
        name for name in imported_by("solver") if name.startswith(("pandas", "pathlib", "bayesnc.support.files"))
    ]


def test_the_public_names():
    public = {
        "ECMERegressor",
        "ECMERegressorCV",
        "InputError",
        "RunError",
        "SpikeSlabRegressor",
        "ecme",
        "penalty",
        "run",
        "weighted_lasso",
    }
    assert {getattr(bayesnc, name).__name__ for name in bayesnc.__all__} == public

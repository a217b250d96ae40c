"""The shape of the package."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

import bayesnc
from tests.helpers import ROOT

LAYERS = ["support", "penalties", "solver", "posterior", "tables", "methods", "estimators", "fitted", "study", "cli"]


def imports(path):
    """Those inside functions, and those for types only, too."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_by(layer):
    return (name for path in (ROOT / "bayesnc" / layer).rglob("*.py") for name in imports(path))


def in_order(root):
    """The package's modules, each after those that it imports."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "bayesnc").rglob("*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)} & set(paths)
        for module, path in paths.items()
    }
    return list(TopologicalSorter(graph).static_order())


def test_no_modules_import_one_another_in_a_circle():
    order = in_order(ROOT)
    assert order.index("bayesnc.methods.trial") < order.index("bayesnc.methods.base")


def test_a_circle_that_a_function_hides_is_found(tmp_path):
    (tmp_path / "bayesnc").mkdir()
    (tmp_path / "bayesnc/a.py").write_text("from bayesnc.b import thing")
    (tmp_path / "bayesnc/b.py").write_text("def thing():\n    from bayesnc import a")
    with pytest.raises(CycleError):
        in_order(tmp_path)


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
        "ECMEClassifierCV",
        "ECMERegressor",
        "ECMERegressorCV",
        "InputError",
        "RunError",
        "SpikeSlabClassifier",
        "SpikeSlabRegressor",
        "ecme",
        "penalty",
        "run",
        "weighted_lasso",
    }
    assert {getattr(bayesnc, name).__name__ for name in bayesnc.__all__} == public

"""The public docstrings are in numpydoc's form, name every argument and attribute, and have examples that run."""

import doctest
import inspect

import numpy as np
import pytest
from numpydoc import docscrape, validate

import bayesnc

PUBLIC = {name: getattr(bayesnc, name) for name in bayesnc.__all__ if not name.endswith("Error")}
ESTIMATORS = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
METHODS = [
    f"{name}.{method}"
    for name in ESTIMATORS
    for method, value in inspect.getmembers(PUBLIC[name], inspect.isfunction)
    if value.__module__.startswith("bayesnc") and not method.startswith("_")
]
#: A summary may follow the opening quotes, and need not be followed by more text, a See Also or (below) an example.
OPTIONAL = {"GL01", "ES01", "SA01"}


@pytest.mark.parametrize("name", [*PUBLIC, *METHODS])
def test_numpydoc_finds_no_fault(name):
    optional = OPTIONAL if name in PUBLIC else OPTIONAL | {"EX01"}
    assert [fault for fault in validate.validate(f"bayesnc.{name}")["errors"] if fault[0] not in optional] == []


@pytest.mark.parametrize("name", bayesnc.__all__)
def test_its_source_can_be_shown(name):
    assert f" {name}(" in inspect.getsource(getattr(bayesnc, name))


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_fitted_attribute_is_described(name):
    X = np.random.default_rng(0).standard_normal((40, 3))
    fitted = {key for key in vars(PUBLIC[name]().fit(X, X[:, 0] > 0)) if key.endswith("_")}
    assert fitted | {"feature_names_in_"} == {one.name for one in docscrape.ClassDoc(PUBLIC[name])["Attributes"]}


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed

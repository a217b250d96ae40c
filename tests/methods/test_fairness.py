"""No built-in method depends on the units of y, and each takes a grid of the user's own."""

import json

import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, Lasso, Ridge

from bayesnc.study.config import Config
from tests.helpers import STUDY, TINY, arrays, replicate

ALONE = {"penalties": [], "algorithms": []}
TUNED = [
    "lasso",
    "ridge",
    "elastic_net",
    "relaxed_lasso",
    "adaptive_lasso",
    "stepwise",
    "best_subset",
    "mcp",
    "scad",
    "spike_slab_lasso",
]


def fits(number=1, **changes):
    one = replicate(number, **{"tuning": {"size": 500}, "test_size": 500} | changes)
    return one, {method.id: one.fit(method) for method in one.task.methods}


def random_design(seed, unit):
    rng = np.random.default_rng(seed)
    n, p, snr = int(rng.integers(30, 80)), int(rng.choice([8, 40, 120])), float(rng.choice([1, 3, 10]))
    values = (unit * rng.uniform(0.5, 3, 4) * rng.choice([-1, 1], 4)).tolist()
    return TINY | {"n": n, "p": p, "snr": snr, "coefficients": {"kind": "leading", "values": values}}


@pytest.mark.parametrize("seed", range(6))
def test_no_tuned_method_depends_on_the_units_of_y(seed):
    baselines = [*TUNED, {"kind": "blend", "of": ["mcp", "ridge"]}]
    baselines.append({"kind": "spike_slab_lasso", "tune": False, "id": "last"})
    errors = []
    for unit in (1, 1e-3, 1e3):
        data = {"A": random_design(seed, unit)}
        one, found = fits(data=data, baselines=baselines, penalties=["log", "half"], algorithms=[1, 2, 3])
        errors.append({method: one.score(fit)["spe"] for method, fit in found.items()})
    assert errors[1] == pytest.approx(errors[0], rel=1e-4) and errors[2] == pytest.approx(errors[0], rel=1e-4)


def test_the_spike_and_slab_lassos_ladder_keeps_noise_out_of_a_tall_design():
    design = {"n": 2000, "p": 100, "snr": 3, "coefficients": {"kind": "spaced", "every": 20}}
    one, found = fits(data={"A": design}, baselines=[{"kind": "spike_slab_lasso", "tune": False}], **ALONE)
    (fit,) = found.values()
    assert fit.record["lambda"] >= 2000 and np.array_equal(fit.selected, one.source.truth != 0)


GRIDS = [
    ("lasso", {"lambda": [2, 5, 9]}),
    ("ridge", {"lambda": [0.5, 7]}),
    ("elastic_net", {"lambda": [2, 5], "alpha": [0.25, 0.5]}),
    ("relaxed_lasso", {"lambda": [3, 8], "gamma": [0, 0.35]}),
    ("adaptive_lasso", {"lambda": [1, 4], "gamma": [1.5], "start": ["ols"]}),
    ("mcp", {"lambda": [2, 5], "gamma": [3]}),
    ("scad", {"lambda": [2, 5], "gamma": [3.7]}),
    ("stepwise", {"steps": [1, 4, 500]}),
    ("best_subset", {"size": [2, 5, 500]}),
    ("spike_slab_lasso", {"lambda": [1, 5, 20]}),
]


def settings_of(fit):
    return fit.record | json.loads(fit.record["params"] or "{}")


@pytest.mark.parametrize("tuning", [{"size": 200}, {"method": "kfold", "folds": 3}, {"method": "bic"}], ids=str)
@pytest.mark.parametrize(("kind", "grid"), GRIDS, ids=[kind for kind, _ in GRIDS])
def test_a_rival_tries_its_own_grid_and_nothing_else(kind, grid, tuning):
    for given in (grid, *({key: values} for key, values in grid.items())):
        fit = fits(baselines=[{"kind": kind, **given}], tuning=tuning, **ALONE)[1][kind]
        assert fit.status == "ok" and all(settings_of(fit)[key] in values for key, values in given.items())
        if given == grid:
            starts = 2 if kind in ("mcp", "scad") else 1
            assert fit.record["candidates"] == starts * np.prod(list(map(len, grid.values())))


@pytest.mark.parametrize("p", [12, 1500])
@pytest.mark.parametrize(
    ("entry", "peer"),
    [
        ({"kind": "lasso", "lambda": 9}, Lasso(9 / 30, fit_intercept=False, tol=1e-12, max_iter=10**6)),
        ({"kind": "ridge", "lambda": 7}, Ridge(7, fit_intercept=False)),
        (
            {"kind": "elastic_net", "lambda": 30, "alpha": 0.4},
            ElasticNet(1, l1_ratio=0.4, fit_intercept=False, tol=1e-12, max_iter=10**6),
        ),
    ],
    ids=["lasso", "ridge", "elastic net"],
)
def test_one_given_point_is_the_peers_fit(entry, peer, p):
    design = TINY | {"p": p, "coefficients": {"kind": "ones", "s": 3}}
    one, found = fits(data={"A": design}, baselines=[entry], **ALONE)
    assert found[entry["kind"]].coef == pytest.approx(peer.fit(*arrays(one.source.train)).coef_, abs=1e-6)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(
    ("entry", "keys"),
    [
        ({"kind": "elastic_net", "rescale": True}, ["lambda", "alpha"]),
        ({"kind": "adaptive_lasso"}, ["lambda", "gamma", "start"]),
        ({"kind": "relaxed_lasso"}, ["lambda", "gamma"]),
    ],
    ids=["elastic net", "adaptive", "relaxed"],
)
def test_the_settings_that_are_shown_give_the_same_fit(entry, keys, scaled):
    entry = entry | {"standardize": scaled}
    data = {"A": TINY | {"covariance": {"kind": "equicorrelated", "rho": 0.9}}}
    (tuned,) = fits(data=data, baselines=[entry], **ALONE)[1].values()
    (again,) = fits(data=data, baselines=[entry | {key: settings_of(tuned)[key] for key in keys}], **ALONE)[1].values()
    assert again.coef == pytest.approx(tuned.coef, abs=1e-4)


def test_a_blend_takes_its_weights():
    found = fits(baselines=["lasso", "ridge", {"kind": "blend", "of": ["lasso", "ridge"], "weight": 0.25}], **ALONE)[1]
    assert found["blend"].coef == pytest.approx(0.25 * found["lasso"].coef + 0.75 * found["ridge"].coef)


@pytest.mark.parametrize(
    "entry",
    [
        {"kind": "mcp", "lambda": 2, "starts": "subset"},
        {"kind": "relaxed_lasso", "gamma": 2},
        {"kind": "spike_slab_lasso", "lambda": 0.5},
        {"kind": "stepwise", "size": 2},
    ],
    ids=str,
)
def test_a_grid_that_has_no_meaning_is_refused(entry):
    with pytest.raises(ValueError, match="baselines"):
        Config.model_validate(STUDY | {"baselines": [entry]})

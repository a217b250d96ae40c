"""Noise levels, ranges, sweeps of kinds, sizes, given covariances and placed coefficients."""

import numpy as np
import pytest

from bayesnc.study.loading import load_study
from tests.helpers import arrays, cli, replicate, write_config

PLACED = {"n": 20, "p": 3, "coefficients": {"kind": "placed", "at": {1: 3, 3: 4}}}
MATRIX = [[2, 0.5, -1], [0.5, 1, 0], [-1, 0, 3]]


def source(design, number=1, **options):
    return replicate(number, data={"A": PLACED | design}, **options).source


@pytest.mark.parametrize("level", [{"noise_sd": 2.5}, {"snr": 2}, {"variance_ratio": 4}])
def test_three_ways_to_give_the_same_noise(level, tmp_path):
    drawn = source(level)
    assert drawn.truth.tolist() == [3, 0, 4] and drawn.noise_sd == pytest.approx(2.5)
    assert drawn.train.y == pytest.approx(source({"snr": 2}).train.y)
    assert "2.5" in cli("validate", write_config(tmp_path, data={"A": PLACED | level})).stdout


@pytest.mark.parametrize("where", [{"values": MATRIX}, {"file": "sigma.csv"}])
def test_a_covariance_matrix(where, tmp_path):
    np.savetxt(tmp_path / "sigma.csv", MATRIX, delimiter=",")
    drawn = source({"n": 40_000, "snr": 1, "covariance": {"kind": "matrix"} | where}, folder=tmp_path)
    assert np.cov(drawn.train.X.T) == pytest.approx(np.array(MATRIX), abs=0.06)
    assert drawn.noise_sd**2 == pytest.approx(9 * 2 + 16 * 3 - 2 * 12)


def test_random_coefficients_are_drawn_for_each_replicate():
    design = {"p": 400, "noise_sd": 1, "coefficients": {"kind": "random", "s": 200, "sd": 0.6}}
    first, second, again = (source(design, number).truth for number in (1, 2, 1))
    assert np.count_nonzero(first) == 200 and first[first != 0].std() == pytest.approx(0.6, rel=0.15)
    assert (first == again).all() and ((first != 0) != (second != 0)).any()


def test_each_design_has_its_own_sizes():
    drawn = source({"snr": 1, "validation_size": "n", "test_size": 7})
    assert (len(drawn.validation.rows.y), len(drawn.test.rows.y)) == (20, 7)


def test_ranges_and_lists_of_kinds_are_sweeps(tmp_path):
    design = {
        "variance_ratio": {"from": 0.1, "to": 10, "points": 3, "log": True},
        "coefficients": [{"kind": "ones", "s": [1, 2]}, {"kind": "spread", "s": 2}],
    }
    study = load_study(write_config(tmp_path, data={"A": PLACED | design}))
    found = {(d.model.variance_ratio, *d.model.coefficients.vector(3).tolist()) for d in study.data}
    assert len(study.data) == 9
    assert found == {(ratio, *b) for ratio in (0.1, 1, 10) for b in ([1, 0, 0], [1, 1, 0], [1, 0, 1])}


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({}, "exactly one of"),
        ({"snr": 1, "noise_sd": 1}, "cannot go with snr"),
        ({"snr": 1, "coefficients": {"kind": "leading", "values": [0]}}, "give noise_sd"),
        ({"snr": 1, "coefficients": {"kind": "placed", "at": {4: 1}}}, "p = 3"),
        ({"snr": 1, "covariance": {"kind": "matrix", "values": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}}, "definite"),
        ({"snr": 1, "covariance": {"kind": "matrix", "values": [[1, 0.2, 0], [0, 1, 0], [0, 0, 1]]}}, "symmetric"),
        ({"snr": {"from": 0, "to": 1, "points": 3, "log": True}}, "above zero"),
    ],
)
def test_a_fault_is_named(tmp_path, design, message):
    assert message in cli("validate", write_config(tmp_path, data={"A": PLACED | design}), status=2).stderr


@pytest.mark.parametrize("rows", ["gaussian", "student", "binary"])
@pytest.mark.parametrize("kind", ["autoregressive", "equicorrelated"])
@pytest.mark.parametrize(("rho", "block"), [(0.8, None), (-0.2, 4)])
def test_the_noise_that_is_shown_is_the_noise_that_is_drawn(rows, kind, rho, block):
    coefficients = {"kind": "leading", "values": [1, 0, -2, 3, 0, 0, 1, 4, 0, 2]}
    design = {"n": 5, "p": 11, "snr": 2, "rows": rows, "covariance": {"kind": kind, "rho": rho, "block": block}}
    one = replicate(data={"A": design | {"coefficients": coefficients}})
    assert one.task.data.model.facts(None)["noise_sd"] == pytest.approx(one.source.noise_sd)


def test_given_values_and_signs_at_random_places():
    def truths(**coefficients):
        design = {"n": 9, "p": 20, "noise_sd": 1, "coefficients": {"kind": "random", **coefficients}}
        return np.array([replicate(number, data={"A": design}).source.truth for number in range(1, 41)])

    given, signs = truths(values=[3, -1.5, 2]), truths(s=5, size=0.2)
    assert all(sorted(row[row != 0]) == [-1.5, 2, 3] for row in given) and (given != 0).any(axis=0).all()
    assert (given.argmax(axis=1) < given.argmin(axis=1)).mean() == pytest.approx(0.5, abs=0.25)
    assert set(signs.ravel()) == {-0.2, 0, 0.2} and (signs != 0).sum(axis=1).tolist() == [5] * 40
    assert abs(np.sign(signs).sum()) < 45
    with pytest.raises(ValueError, match="cannot go with size"):
        truths(s=5, size=0.2, sd=1)


@pytest.mark.parametrize(
    "text", ["r\n1.5\n2.5\n8\n", "1.5\n2.5\n8\n", '"","x"\n"1",1.5\n"2",2.5\n"3",8\n', "r\r\n1,5\r\n2,5\r\n8\r\n"]
)
@pytest.mark.parametrize("covariance", ["identity", {"kind": "matrix", "values": [[1, 0.5], [0.5, 1]]}])
def test_noise_is_resampled_from_a_file(tmp_path, text, covariance):
    (tmp_path / "r.csv").write_text(text)
    design = {"n": 60, "p": 2, "noise_sd": 2, "coefficients": {"kind": "ones", "s": 1}, "covariance": covariance}
    source = replicate(folder=tmp_path, data={"A": design | {"noise": {"kind": "file", "file": "r.csv"}}}).source
    values = np.array([1.5, 2.5, 8])
    for X, y in map(arrays, (source.train, source.test.rows)):
        assert np.unique((y - X @ source.truth).round(9)) == pytest.approx(2 * (values - 4) / values.std())

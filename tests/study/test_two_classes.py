"""Studies of two classes: their designs, methods, measures and files."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, rel_entr
from scipy.stats import mannwhitneyu
from sklearn.linear_model import LogisticRegression

from bayesnc import ECMEClassifierCV
from tests.helpers import SMALL, TINY, cli, needs_r, replicate, rows, run, slow, write_config

B = {key: value for key, value in TINY.items() if key != "snr"} | {"n": 120, "family": "binomial", "intercept": -1}
LIKELIHOOD = {"C": 1e12, "tol": 1e-10, "solver": "newton-cholesky"}
CODE = f"""
import numpy as np
from sklearn.linear_model import LogisticRegression

def likelihood(X, y, weights=None):
    assert set(y) == {{0, 1}}
    fit = LogisticRegression(**{LIKELIHOOD}).fit(X, y, weights)
    return {{"coef": fit.coef_[0], "intercept": fit.intercept_[0]}}

def truth(X, y):
    return {{"coef": [np.zeros(12), np.arange(12) % 4 == 0], "intercept": [0, -1]}}

def bare(X, y):
    return np.zeros(X.shape[1])

def draw(rng, n, other=0):
    X = rng.standard_normal((n, 5))
    return X, np.where(2 * X[:, 0] > rng.logistic(size=n), 1, other), [2, 0, 0, 0, 0]
"""


def binary(design=B, **changes):
    return replicate(**SMALL | {"data": {"B": design}} | changes)


def fits(one):
    return {method.id: one.fit(method) for method in one.task.methods}


def patients(folder, n=200, **columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"dose": rng.standard_normal(n), "titre": rng.lognormal(0, 2, n), "age": rng.random(n)})
    frame["ill"] = np.where(2 * frame["dose"] - 2.5 > rng.logistic(size=n), "yes", "no")
    frame.assign(**columns).to_csv(folder / "patients.csv", index=False)
    return frame


def test_the_events_follow_the_logistic_law_whatever_the_rows(tmp_path):
    patients(tmp_path)
    from_file = {"p": 3, "rows": {"kind": "file", "file": "patients.csv", "drop": "ill"}, "covariance": "identity"}
    for changes in ({}, {"rows": "student"}, {"rows": "binary"}, from_file):
        source = binary(B | changes, test_size=40_000, folder=tmp_path).source
        test = source.test.rows
        peer = LogisticRegression(**LIKELIHOOD).fit(test.X, test.y)
        np.testing.assert_allclose(np.append(peer.intercept_, peer.coef_), [-1, *source.truth], atol=0.08)


def test_the_measures_are_their_definitions_and_the_oracle_is_maximum_likelihood():
    one = binary(baselines=["oracle"], metrics=["misclassification", "auc"])
    fit, source = fits(one)["oracle"], one.source
    train, test, support = source.train, source.test.rows, source.truth != 0
    peer = LogisticRegression(**LIKELIHOOD).fit(train.X[:, support], train.y)
    q, true = peer.predict_proba(test.X[:, support])[:, 1], expit(test.X @ source.truth - 1)
    wanted = {
        "log_loss": -np.log(np.where(test.y, q, 1 - q)).mean(),
        "excess_log_loss": np.mean(rel_entr(true, q) + rel_entr(1 - true, 1 - q)),
        "misclassification": np.mean((q > 0.5) != test.y),
        "auc": mannwhitneyu(q[test.y == 1], q[test.y == 0]).statistic / test.y.sum() / (1 - test.y).sum(),
    }
    scores = one.score(fit)
    assert {name: scores[name] for name in wanted} == pytest.approx(wanted, rel=1e-5)
    assert scores["spe"] is scores["mse"] is scores["r2"] is None


def test_a_study_and_the_estimator_give_one_fit():
    one = binary(tuning={"method": "kfold", "folds": 4})
    trial = one.trial(one.task.methods[0])
    model = ECMEClassifierCV(cv=trial.folds, standardize=False).fit(trial.data.X, trial.data.y)
    np.testing.assert_array_equal(model.coef_, fits(one)["alg1-log"].coef)
    assert np.ptp([trial.data.y[held].sum() for _, held in trial.folds]) <= 1


def test_a_methods_fit_does_not_depend_on_the_others():
    design = B | {"p": 1100, "n": 60, "coefficients": {"kind": "ones", "s": 2}}
    alone = fits(binary(design, penalties=[], algorithms=[], baselines=["scad"]))
    np.testing.assert_array_equal(alone["scad"].coef, fits(binary(design, baselines=["mcp", "scad"]))["scad"].coef)


@pytest.mark.parametrize("rule", ["bic", "ebic", "gcv"])
def test_a_criterion_is_that_of_the_deviance(rule):
    one = binary(tuning={"method": rule}, penalties=[], algorithms=[])
    one._inspects = True
    fit, train, seen = fits(one)["lasso"], one.source.train, one.inspections["lasso"]
    deviance = 2 * np.logaddexp(0, (1 - 2 * train.y) * fit.linear_prediction(train.X)).sum()
    k = np.count_nonzero(fit.coef)
    bic = deviance + (k + 1) * np.log(120)
    wanted = {"bic": bic, "ebic": bic + 2 * np.log(comb(12, k)), "gcv": deviance / (1 - (k + 1) / 120) ** 2}
    assert k and 240 * seen.errors[seen.chosen] == pytest.approx(wanted[rule])


@pytest.mark.parametrize("kind", ["rows", "groups", "counts"])
def test_the_splits_of_a_file_are_stratified(kind, tmp_path):
    frame = patients(tmp_path, ward=np.arange(200) // 2)
    keys = {"rows": {"drop": "ward"}, "groups": {"groups": "ward"}, "counts": {"weights": "count"}}[kind]
    if kind == "counts":
        frame.assign(dose=frame["dose"].round()).value_counts(["dose", "ill"]).to_csv(tmp_path / "patients.csv")
    for number in range(1, 6):
        design = {"file": "patients.csv", "target": "ill", "family": "binomial"} | keys
        source = binary(design, number=number, folder=tmp_path).source
        events = [part.y @ part.row_weights for part in (source.train, source.validation.rows, source.test.rows)]
        assert events == pytest.approx(
            (frame["ill"] == "yes").sum() * np.array([2, 1, 1]) / 4, abs=1 + (kind == "groups")
        )


def test_one_class_is_a_failed_fit_and_separation_is_shown(tmp_path):
    data = {
        "none": B | {"n": 10, "intercept": -30},
        "apart": B | {"n": 20, "coefficients": {"kind": "leading", "values": [50]}},
    }
    config = write_config(
        tmp_path, **SMALL, data=data, baselines=["lasso", "mcp", "oracle", {"kind": "posterior", "max_sweeps": 50}]
    )
    result = run(config, tmp_path / "out", status=1)
    table = rows(tmp_path / "out").set_index(["data", "method"]).sort_index()
    assert set(table.loc["none", "message"]) == {"the training rows have only one class"}
    assert set(table.loc[("apart", "oracle"), "status"]) == {"saturated"} and "2 saturated" in result.stderr
    assert table.loc[("apart", "mcp"), "saturated_candidates"].min() > 0


@slow
def test_a_whole_study_of_both_families_is_reported_verified_and_replayed(tmp_path):
    patients(tmp_path)
    data = {
        "A": TINY,
        "B": B | {"intercept": [-1, 0]},
        "F": {"file": "patients.csv", "target": "ill", "unpenalized": "age"},
    }
    baselines = [
        "lasso",
        "scad",
        "oracle",
        {"kind": "posterior", "chains": 2},
        {"kind": "blend", "of": ["lasso", "posterior"]},
    ]
    penalties, metrics = ["half", {"formula": "atan(x)"}], ["auc", "fdr", "coverage", "support_on_path"]
    config = write_config(
        tmp_path, **SMALL, data=data, penalties=penalties, algorithms=[1, 2], baselines=baselines, metrics=metrics
    )
    assert "target 'ill', two classes" in cli("validate", config).stdout
    printed = run(config, out := tmp_path / "out").stdout
    assert all(f"{name} ± se" in printed for name in ("SPE", "excess log loss", "  log loss", "AUC"))
    table = rows(out)
    assert table.groupby("data")[["spe", "log_loss", "excess_log_loss"]].count().clip(0, 1).to_numpy().tolist() == [
        [1, 0, 0], [0, 1, 1], [0, 1, 1], [0, 1, 0]
    ]  # fmt: skip
    assert rows(out, "designs.csv")["event"].dropna().tolist() == ["yes"]
    cli("verify", out, "--jobs", 1)
    assert "Log loss" in cli("table", out, "--measure", "log_loss", "--relative-to", "lasso", "--format", "md").stdout
    cli("replay", out, "--data", "F", "--replicate", 2, "--out", again := tmp_path / "again")
    stored = table.query("data == 'F' and replicate == 2").set_index("method")["log_loss"]
    assert rows(again, "fits.csv").set_index("method")["log_loss"].to_dict() == pytest.approx(stored.to_dict())
    assert rows(again, "trace.csv").groupby("method")["log_posterior"].diff().min() > -1e-9
    assert "Its log loss on the test rows" in (again / "report.html").read_text(encoding="utf-8")


@slow
@pytest.mark.parametrize("weighted", [False, True])
def test_a_function_and_a_classifier_get_the_same_rows(weighted, tmp_path):
    frame = patients(tmp_path, w=1 + np.arange(200) % 3)
    (tmp_path / "own.py").write_text(CODE)
    keys = {"weights": "w", "weights_are": "repeats"} if weighted else {"drop": "w"}
    baselines = [
        {"kind": "function", "function": "own.likelihood"},
        {"kind": "sklearn", "estimator": "sklearn.linear_model.LogisticRegression", "params": LIKELIHOOD},
        {"kind": "sklearn", "estimator": "sklearn.tree.DecisionTreeClassifier", "grid": {"max_depth": [1, 20]}},
    ]
    design = {"file": "patients.csv", "target": "ill", "event": "no", "family": "binomial", "unpenalized": "age"} | keys
    one = binary(design, folder=tmp_path, baselines=baselines, penalties=[], algorithms=[])
    *linear, tree = fits(one).values()
    train = one.source.train
    peer = LogisticRegression(**LIKELIHOOD).fit(train.X, train.y, train.weights)
    assert train.y.mean() == pytest.approx((frame["ill"] == "no").mean(), abs=0.02)
    for fit in linear:
        assert fit.predict is None and fit.status == "ok"
        np.testing.assert_allclose(
            np.append(fit.coef, fit.intercept), np.append(peer.coef_, peer.intercept_), atol=1e-5
        )
    assert tree.record["params"] == '{"max_depth": 1}' and 0.1 < one.score(tree)["log_loss"] < 1


@slow
def test_a_users_functions_draw_and_fit_two_classes(tmp_path):
    (tmp_path / "own.py").write_text(CODE)
    baselines = [{"kind": "function", "function": f"own.{name}"} for name in ("truth", "bare")]
    one = binary(folder=tmp_path, baselines=baselines, penalties=[], algorithms=[])
    assert one.score(one.fit(one.task.methods[0]))["excess_log_loss"] == pytest.approx(0, abs=1e-15)
    with pytest.raises(Exception, match="returned no 'intercept'"):
        one.fit(one.task.methods[1])
    design = {"function": "own.draw", "n": 150, "family": "binomial"}
    one = binary(design, folder=tmp_path, baselines=["oracle"])
    scores = one.score(fits(one)["alg1-log"])
    assert scores["log_loss"] < 0.6 and scores["false_zeros_pct"] == 0 and scores["excess_log_loss"] is None
    with pytest.raises(Exception, match="must return y as 0 and 1"):
        fits(binary(design | {"params": {"other": -1}}, folder=tmp_path))


@needs_r("glmnet")
def test_an_r_function_gives_our_lasso_and_its_separation_is_caught(tmp_path):
    (tmp_path / "peer.R").write_text(
        'fit <- function(x, y, at) { f <- glmnet::glmnet(x, y, "binomial", lambda = at / nrow(x), standardize = FALSE, '
        "thresh = 1e-14); list(coef = f$beta, intercept = f$a0) }\n"
        "plain <- function(x, y, ...) { b <- coef(glm(y ~ x, binomial, ...)); list(coef = b[-1], intercept = b[1]) }"
    )
    at = [20, 10, 5, 2, 1]
    baselines = [{"kind": "lasso", "lambda": at}, {"kind": "r", "file": "peer.R", "params": {"at": at}}]
    found = fits(binary(folder=tmp_path, baselines=baselines))
    ours, theirs = (np.append(found[name].coef, found[name].intercept) for name in ("lasso", "peer"))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)
    frame = patients(tmp_path)
    patients(tmp_path, sign=1 * ((frame["ill"] == "yes") & (frame["age"] > 0.5)))
    design = {"file": "patients.csv", "target": "ill", "family": "binomial"}
    found = fits(binary(design, folder=tmp_path, baselines=[{"kind": "r", "file": "peer.R", "function": "plain"}]))
    assert found["peer"].status == "saturated"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"baselines": ["lasso", "ridge"]}, "baselines[2]: ridge is only for numbers, and 'B' has two classes"),
        ({"baselines": ["horseshoe"]}, "those have Algorithms 1 and 2, lasso, mcp, scad, oracle, posterior"),
        ({"algorithms": [1, 3]}, "algorithms[2]: Algorithm 3 is only for numbers"),
        ({"algorithms": [{"kind": 1, "starts": "subset"}]}, "starts: best subsets"),
        ({"baselines": [{"kind": "mcp", "starts": "subset"}]}, "starts: best subsets"),
        ({"baselines": [{"kind": "lasso", "intercept": False}]}, "always has an intercept"),
        ({"metrics": ["auc", "spe"]}, "metrics[2]: spe has no meaning for two classes; these have: zeros_pct"),
        ({"metrics": ["auc"], "data": {"A": TINY}}, "auc has no meaning for a target of numbers; these have: spe"),
        ({"data": {"B": B | {"snr": 2}}}, "snr: two classes have no noise"),
        ({"data": {"B": B | {"noise": "laplace"}}}, "noise: two classes have no noise"),
        ({"data": {"A": TINY | {"intercept": 1}}}, "intercept: only a design with `family: binomial`"),
        ({"data": {"F": {"file": "patients.csv", "target": "ill"}}, "baselines": ["ols"]}, "'F' has two classes"),
        ({"data": {"F": {"file": "patients.csv", "target": "ill", "event": "x"}}}, "event: must be 'no' or 'yes'"),
    ],
)  # fmt: skip
def test_what_has_no_meaning_is_refused(changes, words, tmp_path):
    patients(tmp_path)
    assert words in " ".join(
        cli("validate", write_config(tmp_path, **{"data": {"B": B}} | changes), status=2).stderr.split()
    )


def test_labelled_codes_are_numbers_unless_the_family_is_given(tmp_path):
    frame = patients(tmp_path)
    frame.assign(ill=1 * (frame["ill"] == "yes")).to_stata(
        tmp_path / "p.dta", write_index=False, value_labels={"ill": {0: "no", 1: "yes"}}
    )
    for keys, is_binary in (({}, False), ({"family": "binomial"}, True), ({"event": "yes"}, True)):
        config = write_config(tmp_path, data={"F": {"file": "p.dta", "target": "ill"} | keys})
        assert ("two classes" in cli("validate", config).stdout) == is_binary


@pytest.mark.parametrize("kind", ["mcp", "scad"])
def test_a_rivals_grid_of_gamma_follows_the_curvature_of_the_loss(kind):
    """With the linear model's γ, the penalty is flat beyond a tiny size, so the path from the lasso drops little."""
    one = binary(B | {"n": 400}, penalties=[], algorithms=[], baselines=[kind])
    (method,) = one.task.methods
    _, from_lasso = method.candidates(one.trial(method))
    first = from_lasso.settings(from_lasso.outer.values[from_lasso.outer.begin], 1.0)["gamma"]
    rate = one.source.train.y.mean()
    assert (first - from_lasso.least_gamma) * rate * (1 - rate) == pytest.approx(10**0.25)
    scores = from_lasso.score(first - from_lasso.least_gamma, from_lasso.inner.values[from_lasso.inner.core], {})
    assert np.count_nonzero(one.source.truth) in scores.nonzeros


def test_the_page_does_not_say_that_fits_started_from_subsets(tmp_path):
    run(write_config(tmp_path, **SMALL | {"data": {"B": B}, "baselines": ["mcp"]}), tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "On what terms" in page and "Best subsets" not in page

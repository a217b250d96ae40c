"""R methods behave as under Rscript, are never stale, and leave nothing behind."""

import os
import signal
import subprocess

import numpy as np
import psutil
import pytest

from bayesnc.study.store.results import Manifest
from tests.helpers import (
    ROOT,
    SMALL,
    cli,
    environment,
    finish,
    needs_r,
    needs_signals,
    replicate,
    rows,
    run,
    spawn,
    wait_for,
    write_config,
)

pytestmark = pytest.mark.usefixtures("no_figures")


def script(folder, name, text, **entry):
    (folder / f"{name}.R").write_text(text, encoding="utf-8")
    return {"kind": "r", "id": name, "file": f"{name}.R", **entry}


def fits(folder, *entries, **changes):
    one = replicate(folder=folder, baselines=list(entries), penalties=[], algorithms=[], **changes)
    return [one.fit(method) for method in one.task.methods]


def config_of(folder, *entries, **changes):
    return write_config(folder, baselines=list(entries), penalties=[], algorithms=[], **SMALL | changes)


@needs_r("glmnet")
def test_glmnet_through_r_agrees_with_our_lasso():
    lambdas = [20.0, 8.0, 3.0, 1.0]
    glmnet = {"kind": "r", "file": "glmnet.R", "params": {"lambda": [one / 30 for one in lambdas], "thresh": 1e-20}}
    one = replicate(folder=ROOT / "configs", baselines=["lasso", glmnet], tuning={"lambda": lambdas})
    ours, theirs = (one.fit(method).coef for method in one.task.methods[1:])
    assert 0 < np.count_nonzero(ours) < 12
    np.testing.assert_allclose(theirs, ours, atol=1e-7)


@needs_r()
def test_r_is_seeded_and_its_errors_and_crashes_are_single_failed_fits(tmp_path):
    (tmp_path / "mine.R").write_text(
        'source("helper.R")\n'
        "fit <- function(x, y, note) {\n"
        '  cat(note, Sys.getpid(), "\\n", file = "log", append = TRUE); print(x); noise(ncol(x)) }\n'
        'fails <- function(x, y) stop("no luck")\n'
        "dies <- function(x, y) tools::pskill(Sys.getpid(), 9)\n"
    )
    (tmp_path / "helper.R").write_text("noise <- function(p) rnorm(p)\n")
    entries = [{"kind": "r", "id": name, "file": "mine.R", "function": name} for name in ("fit", "fails", "dies")]
    entries[0]["params"] = {"note": '");q("'}
    run(write_config(tmp_path, baselines=entries[:1], **SMALL), tmp_path / "alone")
    first, second = (tmp_path / "log").read_text(encoding="utf-8").splitlines()
    assert first == second and first.startswith('");q(" ')
    err = run(config := write_config(tmp_path, baselines=entries, **SMALL), tmp_path / "out", status=1).stderr
    assert "fails in mine.R: no luck" in err and "dies in mine.R: R stopped" in err
    spes = [rows(tmp_path / name).query("method == 'fit'")["spe"].tolist() for name in ("alone", "out")]
    assert spes[0] == spes[1] and len(set(spes[0])) == 2
    (tmp_path / "helper.R").write_text("noise <- function(p) runif(p)\n")
    assert "reused 2 stored fits" in run(config, tmp_path / "out", status=1).stderr


def test_a_missing_r_is_an_error_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    config = write_config(tmp_path, baselines=[{"kind": "r", "file": str(ROOT / "configs/glmnet.R")}])
    assert "Rscript is not on the PATH" in run(config, tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


@needs_r()
def test_a_script_gives_what_it_gives_under_rscript(tmp_path):
    (tmp_path / ".Rprofile").write_text("options(factor = 3)\n")
    (tmp_path / "h.R").write_text("core <- function(p) structure(list(b = SHIFT + seq_len(p)), class = 'mine')\n")
    (tmp_path / "other.R").write_text("core <- function(p) numeric(p)\n")
    text = (
        'SHIFT <- 0.5\nsource("h.R")\ncoef.mine <- function(object, ...) getOption("factor") * object$b\n'
        "fit <- function(x, y) { closeAllConnections(); sapply(list(core(ncol(x))), coef) }\n"
    )
    mine = script(tmp_path, "a", text)
    rival = script(tmp_path, "b", 'source("other.R")\nfit <- function(x, y) core(ncol(x))\n')
    command = ["Rscript", "-e", 'source("a.R"); cat(fit(matrix(0, 1, 12), 0))']
    outside = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    ours, theirs = fits(tmp_path, mine, rival)
    assert ours.coef.tolist() == list(map(float, outside.split())) and ours.coef[0] == 4.5 and not theirs.coef.any()


@needs_r("Matrix")
def test_a_named_list_counts_its_columns_from_one(tmp_path):
    text = """fit <- function(x, y) list(
      coef = Matrix::sparseVector(2, 3, 12), selected = 1:12 < 3, lower = rep(-1, 12), upper = rep(Inf, 12),
      inclusion_probability = 1:12 / 12, sets = list(L1 = c(1, 2), L2 = 12L), converged = FALSE)"""
    [fit] = fits(tmp_path, script(tmp_path, "a", text))
    assert fit.coef.tolist() == [0, 0, 2] + [0] * 9 and np.flatnonzero(fit.selected).tolist() == [0, 1]
    assert [members.tolist() for members in fit.sets] == [[0, 1], [11]] and fit.status == "unconverged"
    assert (fit.lower[0], fit.upper[0], fit.inclusion_probability[5]) == (-1, np.inf, 0.5)


@needs_r()
def test_params_arrive_whole_in_any_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    (folder := tmp_path / "für").mkdir()
    text = "fit <- function(x, y, v, cap, w) { warning(w); c(length(v), is.na(v[2]), is.infinite(cap), numeric(9)) }"
    [fit] = fits(folder, script(folder, "a", text, params={"v": [1, None, 3], "cap": np.inf, "w": "größe"}))
    assert fit.coef[:3].tolist() == [3, 1, 1] and fit.warnings == ["größe"]


@needs_r()
def test_code_that_forks_is_repeatable(tmp_path):
    text = """RNGkind("L'Ecuyer-CMRG")
    fit <- function(x, y) unlist(parallel::mclapply(1:12, function(j) rnorm(1), mc.cores = 2))"""
    first, second = fits(tmp_path, script(tmp_path, "a", text), script(tmp_path, "b", text))
    assert first.coef.tolist() == second.coef.tolist() and len(set(first.coef)) == 12


@needs_r("Matrix")
def test_warnings_are_counted_and_versions_recorded(tmp_path):
    text = 'fit <- function(x, y) { for (k in 1:3) warning("halved"); as.vector(Matrix::Matrix(x[1, ])) }'
    err = run(config_of(tmp_path, script(tmp_path, "a", text)), tmp_path / "out").stderr
    assert err.count("halved") == 1 and "warned in 2 of 2 fits: halved" in err
    versions = Manifest.load(tmp_path / "out").versions
    assert "R" in versions and any("Matrix" in name for name in versions)


@needs_r()
@pytest.mark.parametrize("edited", ["R/h.R", ".Rprofile", "factor.txt"])
def test_an_edit_to_anything_read_recomputes_that_method_alone(tmp_path, edited):
    (tmp_path / "R").mkdir()
    (tmp_path / "apart").mkdir()
    texts = {"R/h.R": "a <- 1\n", ".Rprofile": "b <- 1\n", "factor.txt": "1\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    text = 'for (f in dir("R", full.names = TRUE)) source(f)\nfit <- function(x, y) a * b * scan("factor.txt") * x[1, ]'
    other = script(tmp_path / "apart", "b", "fit <- function(x, y) x[1, ]") | {"file": "apart/b.R"}
    config = config_of(tmp_path, script(tmp_path, "a", text), other)
    run(config, tmp_path / "out")
    assert "reused 4 stored fits" in run(config, tmp_path / "out").stderr
    (tmp_path / edited).write_text(texts[edited].replace("1", "2"))
    assert "reused 2 stored fits" in run(config, tmp_path / "out").stderr


@needs_r()
def test_a_slow_fit_is_stopped_and_the_next_one_runs(tmp_path):
    text = 'fit <- function(x, y) { if (!file.exists("once")) { file.create("once"); Sys.sleep(300) }; x[1, ] }'
    err = run(config_of(tmp_path, script(tmp_path, "a", text), time_limit=3), tmp_path / "out", status=1).stderr
    assert "a.R) was stopped at the time_limit of 3 s" in err
    assert sorted(rows(tmp_path / "out")["status"]) == ["error", "ok"]


@needs_r()
@needs_signals
@pytest.mark.parametrize("ending", [signal.SIGINT, 9])
def test_no_process_or_folder_outlives_a_run(tmp_path, ending):
    (scratch := tmp_path / "scratch").mkdir()
    text = (
        'fit <- function(x, y) parallel::mclapply(1:2, function(j) { file.create("on"); Sys.sleep(300) }, mc.cores = 2)'
    )
    config = config_of(tmp_path, script(tmp_path, "a", text))
    process = spawn("run", config, "--out", tmp_path / "out", "--jobs", 1, env=environment(TMPDIR=scratch))
    wait_for((tmp_path / "on").exists)
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, ending)
    finish(process, 130 if ending == signal.SIGINT else -ending)
    alive = psutil.wait_procs(family, timeout=3)[1]
    assert len(family) >= 2 and all(one.status() == psutil.STATUS_ZOMBIE for one in alive)
    wait_for(lambda: not any(scratch.iterdir()), seconds=10)


@needs_r("susieR")
def test_susier_gives_its_reference_results():
    cli("verify", ROOT / "results/reference/bayesian_rivals", "--allow-code", "--replicates", 1, "--jobs", 1)

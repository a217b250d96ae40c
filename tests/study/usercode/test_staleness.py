"""A stored fit is reused if nothing that its code loaded has changed, and never if something has."""

import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bayesnc.study.usercode.marks import file_name
from tests.helpers import SMALL, checkpoints, environment, needs_r, slow, write_config

pytestmark = slow

MINE = {"kind": "function", "function": "mine.fit"}
MINE_R = {"kind": "r", "file": "mine.R"}
DRAWS_AS_IT_LOADS = "import numpy\nk = numpy.random.rand()"
R_DRAWS_AS_IT_LOADS = """
setHook(packageEvent("splines", "onLoad"), function(...) runif(5))
fit <- function(x, y) { loadNamespace("splines"); runif(1) * x[1, ] }
"""


def scaled_by(expression):
    return {"mine.py": f"import numpy as np, os, sys\ndef fit(X, y):\n    return X[0] * float({expression})\n"}


def check(study, entry, files, edit):
    """It is reused while nothing changes, and after the edit gives what a fresh run does."""
    before = study(entry, files=files)
    assert [row["status"] for row in before.rows] == ["ok", "ok"], before.rows
    assert study(entry).manifest.timings.computed == 0
    after = study(entry, files=edit() or ()) if callable(edit) else study(entry, files=edit)
    assert after.manifest.timings.reused == 0 and after.rows[0]["spe"] != before.rows[0]["spe"]


@pytest.mark.parametrize(
    ("expression", "files", "edit"),
    [
        ("np.loadtxt('a.txt')", {"a.txt": "1"}, {"a.txt": "2"}),
        ("np.memmap('a.txt')[0]", {"a.txt": "1"}, {"a.txt": "2"}),
        ("__import__('helper').k", {"helper.py": "k = 1", "z-1.dist-info/RECORD": "z.py,,"}, {"helper.py": "k = 2"}),
        (
            "__import__('helper').k",
            {"helper.py": "try: from extra import k\nexcept ImportError: k = 1"},
            {"extra.py": "k = 2"},
        ),
    ],
    ids=["data", "memory map", "beside a package", "missing module"],
)
def test_an_edit_to_what_python_reads(study, expression, files, edit):
    check(study, MINE, scaled_by(expression) | files, edit)


def test_an_edit_that_bytecode_would_hide(study):
    Path("helper.py").write_text("k = 1")
    subprocess.run([sys.executable, "-m", "py_compile", "helper.py"], check=True)
    times = Path("helper.py").stat()

    def edit():
        Path("helper.py").write_text("k = 2")
        os.utime("helper.py", ns=(times.st_atime_ns, times.st_mtime_ns))

    check(study, MINE, scaled_by("__import__('helper').k"), edit)


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")
def test_a_link_that_is_moved(study):
    def point(name):
        Path("current").unlink(missing_ok=True)
        Path("current").symlink_to(name)

    point("v1")
    check(study, MINE, scaled_by("open('current/k').read()") | {"v1/k": "1", "v2/k": "2"}, lambda: point("v2"))


@pytest.mark.parametrize("record", ["rival/__init__.py,sha256=x,5", None], ids=["by pip", "with no record"])
def test_a_package_that_changes_under_one_version(study, monkeypatch, record):
    Path("site-packages").mkdir()
    monkeypatch.syspath_prepend(Path("site-packages").absolute())
    files = {"site-packages/rival/__init__.py": "k = 1"} | (
        {"site-packages/rival-1.0.dist-info/RECORD": record} if record else {}
    )
    check(study, MINE, scaled_by("__import__('rival').k") | files, {"site-packages/rival/__init__.py": "k = 2"})


def test_a_relative_name_from_another_folder(study, tmp_path, monkeypatch):
    files = scaled_by("np.loadtxt('k')") | {"k": "1", "elsewhere/k": "2"}
    check(study, MINE, files, lambda: monkeypatch.chdir(tmp_path / "elsewhere"))


def test_a_file_that_changes_during_a_fit_is_not_trusted(study):
    appends = "__import__('subprocess').run([sys.executable, '-c', 'open(\"k\", \"a\").write(\"1\")'])"
    study(MINE, files=scaled_by(f"[open('k').read(), {appends}][0]") | {"k": "1"}, replicates=1)
    assert study(MINE, replicates=1).manifest.timings.reused == 0


def test_a_log_is_no_input_and_a_study_can_move(study, tmp_path):
    source = scaled_by("print(1, file=open('log', 'a')) or open(os.path.dirname(__file__) + '/k').read()")
    study(MINE, files={"a/mine.py": source["mine.py"], "a/k": "1"}, folder=tmp_path / "a")
    shutil.move("a", "b")
    assert study(MINE, folder=tmp_path / "b").manifest.timings.computed == 0


def test_depends_names_what_cannot_be_seen_and_a_resumed_run_says_what_it_checked(study, caplog):
    caplog.set_level(logging.INFO)
    files = scaled_by("os.stat('lib/a.cpp').st_size") | {"lib/a.cpp": "1"}
    check(study, MINE | {"depends": ["lib/*.cpp"]}, files, {"lib/a.cpp": "22"})
    assert "checked 2 files (lib/a.cpp, mine.py) and 1 package of your code" in caplog.text
    with pytest.raises(ValueError, match=r"depends.*no file matches 'lbi/\*'"):
        study(MINE | {"depends": "lbi/*"})


def test_depends_watches_a_folder_for_new_files(study):
    check(study, MINE | {"depends": "parts"}, scaled_by("len(os.listdir('parts'))") | {"parts/a": ""}, {"parts/b": ""})


SOLVERS = {
    "mine.py": """
import numpy as np, subprocess, sys, uuid
def fit(X, y, name):
    name = name or uuid.uuid4().hex
    np.savetxt(name + ".in", X[0])
    subprocess.run([sys.executable, "-S", "-c", f"import shutil; shutil.copy2('{name}.in', '{name}.out')"], check=True)
    return np.loadtxt(name + ".out")
""",
    "mine.R": """
fit <- function(x, y, name) {
  if (name == "") name <- basename(tempfile())
  files <- paste0(name, c(".in", ".out"))
  if (file.exists(files[2])) unlink(files[2])
  writeLines(format(x[1, ]), files[1])
  file.copy(files[1], files[2])
  scan(files[2], quiet = TRUE)
}
""",
}


@pytest.mark.parametrize("name", ["job", ""], ids=["one name", "a name for each fit"])
@pytest.mark.parametrize("entry", [MINE, pytest.param(MINE_R, marks=needs_r())], ids=["Python", "R"])
def test_the_files_of_an_outside_solver_are_no_inputs(study, entry, name):
    entry = entry | {"params": {"name": name}}
    study(entry, files=SOLVERS)
    assert study(entry, replicates=12).manifest.timings.reused == 2
    assert study(entry, replicates=12).manifest.timings.computed == 0
    assert not [path for path in checkpoints("out") if ".out" in path.read_text()]


@pytest.mark.parametrize(
    ("entry", "files"),
    [
        (MINE, scaled_by("__import__('helper').k * np.random.rand()") | {"helper.py": DRAWS_AS_IT_LOADS}),
        pytest.param(MINE_R, {"mine.R": R_DRAWS_AS_IT_LOADS}, marks=needs_r()),
    ],
    ids=["Python", "R"],
)
def test_a_resumed_run_is_the_unbroken_one_though_an_import_draws(study, entry, files):
    whole = study(entry, files=files, out="whole")
    study(entry, replicates=1)
    assert study(entry).rows == whole.rows and {row["status"] for row in whole.rows} == {"ok"}


def test_a_systems_file_does_not_tie_a_study_to_its_place(tmp_path):
    system = Path(tmp_path.anchor, "etc", "settings")
    assert file_name(system, tmp_path) == file_name(system, tmp_path / "deeper") == f"file:{system.as_posix()}"
    assert file_name(tmp_path / "data/k", tmp_path / "configs") == "file:../data/k"


def test_a_function_with_no_file_is_known_by_its_code(study):
    """Each cell of a notebook is compiled under a new name. Its workers cannot import it either."""
    write_config(".", baselines=[MINE | {"function": "__main__.fit"}], penalties=[], algorithms=[], **SMALL)
    cells = """
import bayesnc, json
from bayesnc.study.report import writer
writer._plots = lambda analysis: []
for cell, k in enumerate([1, 1, 2]):
    exec(compile("\\n" * cell + "def fit(X, y): return helper(X[0])", f"<cell {cell}>", "exec"))
    exec(f"def helper(x): return {k} * x")
    error = bayesnc.run("study.yaml", out="notebook", jobs=2 if cell == 2 else 1).spe_mean[0]
    print(error, json.load(open("notebook/manifest.json"))["timings"]["reused"])
"""
    out = subprocess.check_output([sys.executable, "-c", cells], env=environment(), text=True).split()
    assert out[1::2] == ["0", "2", "0"] and out[0] == out[2] != out[4] != "nan"


@needs_r()
@pytest.mark.parametrize(
    ("script", "files", "edit"),
    [
        (
            'source("h.R")',
            {".Renviron": "R_PROFILE_USER=p.R\n", "p.R": "a <- 1\n", "h.R": "k <- a\n"},
            {"p.R": "a <- 2\n"},
        ),
        ('k <- file.info("k.bin")$size', {"k.bin": "1"}, {"k.bin": "22"}),
        ('k <- scan("k", quiet = TRUE)', {"k": "1"}, {"k": "2"}),
    ],
    ids=["a profile that .Renviron names", "a file that compiled code would read", "data"],
)
def test_an_edit_to_what_r_reads(study, script, files, edit):
    check(study, MINE_R, {"mine.R": f"{script}\nfit <- function(x, y) k * x[1, ]\n"} | files, edit)


@needs_r()
def test_an_r_package_that_is_installed_again(study, monkeypatch):
    def install(k):
        for name, text in {
            "DESCRIPTION": "Package: rival\nVersion: 1.0\n",
            "NAMESPACE": "export(k)\n",
            "R/k.R": f"k <- {k}\n",
        }.items():
            Path("pkg", name).parent.mkdir(parents=True, exist_ok=True)
            Path("pkg", name).write_text(text)
        subprocess.run(
            ["R", "CMD", "INSTALL", "--no-test-load", "-l", "library", "pkg"], check=True, capture_output=True
        )

    Path("library").mkdir()
    monkeypatch.setenv("R_LIBS", str(Path("library").absolute()))
    install(1)
    check(study, MINE_R, {"mine.R": "fit <- function(x, y) rival::k * x[1, ]\n"}, lambda: install(2))

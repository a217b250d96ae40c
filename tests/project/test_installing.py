"""The package as its users get it: built, installed outside the checkout, and unable to write beside itself."""

import getpass
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from bayesnc.support.jit.cache import cache_folder
from tests.helpers import ROOT, environment, finish, needs, results, rows, run, slow, spawn

pytestmark = slow

#: An environment may have no pip of its own. Python carries one as a wheel, which can be run as it is.
PIP = (
    ["-m", "pip"] if find_spec("pip") else [next(Path(find_spec("ensurepip").origin).parent.rglob("pip*.whl")) / "pip"]
)


@pytest.fixture
def source(tmp_path):
    for name in ("bayesnc", "configs"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def install(what, target):
    options = ("--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--target", target)
    subprocess.run([sys.executable, *PIP, "install", *options, what], check=True, capture_output=True)
    return target


def from_wheel(source, target):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", source.parent / "dist", source]
    subprocess.run(build, check=True, capture_output=True)
    return install(next((source.parent / "dist").glob("*.whl")), target)


def contents(site):
    return {path.relative_to(site): path.read_bytes() for path in (site / "bayesnc").rglob("*") if path.is_file()}


def test_a_wheel_runs_with_nowhere_to_write_and_two_processes_compiling(source, tmp_path):
    site, work, temporary = from_wheel(source, tmp_path / "site"), tmp_path / "work", tmp_path / "temporary"
    # Permissions do not stop root. A file in the way of each folder stops everyone.
    for blocked in (site / "bayesnc/__pycache__", tmp_path / "home"):
        blocked.touch()
    for folder in (work, temporary):
        folder.mkdir()
    env = environment(PYTHONPATH=site, TMPDIR=temporary, PYTHONDONTWRITEBYTECODE=1)
    env |= dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path / "home"))
    env = {key: value for key, value in env.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))}
    installed = contents(site)

    def start(*arguments):
        return spawn(*arguments, env=env, cwd=work)

    def compiled():
        return {path: path.stat().st_mtime_ns for path in temporary.glob("bayesnc-*/**/*.nbc")}

    assert contents(source).items() <= installed.items()
    finish(start("init"))
    assert "48 cells" in finish(start("validate", "configs/table3.yaml"))[0]
    part = ("--data", "S", "--replicates", 4, "--method", "lasso", "--method", "alg1-log")
    run(ROOT / "configs/table3.yaml", work / "checkout", *part)
    # The wheel's code has the checkout's keys, so it is given the checkout's machine code, but for the penalty's.
    private = temporary / f"bayesnc-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
    private.mkdir(mode=0o700)
    left_out = shutil.ignore_patterns("catalogue.*", "*.lock", "*.tmp.*", "xxx*")
    shutil.copytree(cache_folder(), private / cache_folder().name, ignore=left_out)
    given = compiled()
    for process in [start("run", "configs/table3.yaml", *part, "--jobs", 1, "--out", out) for out in "ab"]:
        assert "Alg 1 + LOG" in finish(process)[0]
    assert results(work / "a") == results(work / "b") == results(work / "checkout")
    reference = rows(ROOT / "results/reference/table3")
    reference = reference.query("method in ('alg1-log', 'lasso') and data == 'S' and replicate <= 4")
    assert rows(work / "a")["spe"].tolist() == pytest.approx(reference["spe"].tolist(), rel=1e-6)
    first = compiled()
    assert {path.name.split(".")[1] for path, _ in first.items() - given.items()} == {"Log"}
    assert contents(site) == installed

    assert "compiling" not in finish(start("verify", "a", "--jobs", 1))[1]
    assert compiled() == first


@needs("git")
def test_a_git_url_installs_what_the_wheel_does(source, tmp_path):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
        subprocess.run([*git, *arguments], cwd=source, check=True, capture_output=True)
    installed = contents(install(f"git+{source.as_uri()}", tmp_path / "git"))
    assert installed == contents(from_wheel(source, tmp_path / "wheel"))
    assert Path("bayesnc/configs/table3.yaml") in installed and any(tmp_path.glob("git/*/bayesnc*"))

""".ci/start.py, around a package that only says where it is. Nothing is downloaded."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.helpers import ROOT, slow

pytestmark = slow

PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def wheel(folder, name, files, metadata=""):
    files[f"{name}-1.dist-info/METADATA"] = f"Metadata-Version: 2.1\\nName: {name}\\nVersion: 1\\n{metadata}"
    files[f"{name}-1.dist-info/WHEEL"] = "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n"
    files[f"{name}-1.dist-info/RECORD"] = "".join(f"{file},,\\n" for file in files)
    with zipfile.ZipFile(f"{folder}/{name}-1-py3-none-any.whl", "w") as archive:
        for file, text in files.items():
            archive.writestr(file, text)
    return f"{name}-1-py3-none-any.whl"

def build_editable(folder, *others, **more):
    needs = "Requires-Dist: needed\\nProvides-Extra: more\\nRequires-Dist: optional; extra == 'more'\\n"
    return wheel(folder, "bayesnc", {"bayesnc.pth": os.getcwd()}, needs)

def prepare_metadata_for_build_editable(folder, *others, **more):
    zipfile.ZipFile(f"{folder}/{build_editable(folder)}").extractall(folder)
    return "bayesnc-1.dist-info"
"""


@pytest.fixture
def clone(tmp_path, monkeypatch):
    folder = tmp_path / "my clone"
    files = {
        ".ci/start.py": (ROOT / ".ci/start.py").read_text(encoding="utf-8"),
        "bayesnc/__init__.py": "",
        "bayesnc/__main__.py": "import needed\nprint(__file__)",
        "pyproject.toml": PROJECT,
        "backend.py": BACKEND,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    for name in ("needed", "optional"):
        runpy.run_path(folder / "backend.py")["wheel"](tmp_path, name, {f"{name}.py": ""})
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    return folder


def start(clone, *arguments, status=0):
    done = subprocess.run([sys.executable, clone / ".ci/start.py", *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def runs_its_own_code(clone):
    return Path(start(clone).stdout.strip()).samefile(clone / "bayesnc/__main__.py")


def path_in(clone, name):
    return Path(sysconfig.get_path(name, "venv", {"base": clone / ".venv"}))


def without_pip(clone):
    """What uv makes, and what an early Ctrl-C leaves. Return its folder of packages."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", clone / ".venv"], check=True)
    return path_in(clone, "purelib")


def test_an_environment_that_is_there_is_repaired_and_keeps_its_packages(clone):
    packages = without_pip(clone)
    (packages / "mine.py").touch()
    (packages / "needed-1.dist-info").mkdir()  # pip was stopped as it unpacked this
    (packages / "needed-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: needed\nVersion: 1\n")
    assert runs_its_own_code(clone) and not (packages / "optional.py").exists()

    start(clone, "install", "more")
    assert (packages / "optional.py").exists()
    assert start(clone).stderr == start(clone, "install", "more").stderr == ""

    # `pip install .` puts a copy in the clone's place, which no edit would reach.
    shutil.copytree(clone / "bayesnc", packages / "bayesnc")
    with (packages / "bayesnc-1.dist-info/RECORD").open("a") as record:
        record.write("bayesnc/__init__.py,,\nbayesnc/__main__.py,,\n")
    assert runs_its_own_code(clone) and (packages / "mine.py").exists()


def test_a_copied_clone_runs_its_own_code(clone, tmp_path):
    """A moved clone is a copy whose original is gone."""
    (clone / ".venv").mkdir()  # Ctrl-C came before it had a Python
    assert runs_its_own_code(clone)
    copy = shutil.copytree(clone, tmp_path / "copy", symlinks=True)
    assert runs_its_own_code(copy) and start(clone).stderr == ""
    scripts = [path for path in path_in(copy, "scripts").iterdir() if path.stem in ("activate", "pip")]
    assert len(scripts) >= 2 and not any(b"my clone" in path.read_bytes() for path in scripts)


def test_a_python_that_cannot_make_pip_names_debians_package(clone):
    (without_pip(clone) / "debian.pth").write_text("import sys; sys.modules['ensurepip'] = None")
    said = start(clone, status=1).stderr
    assert "install python3-venv" in said and "Traceback" not in said


@pytest.mark.parametrize(
    ("arguments", "expected"), [([], {"quick"}), (["--all"], {"quick", "long"}), (["-m", "slow"], {"long"})]
)
def test_the_tiers(clone, monkeypatch, capfd, arguments, expected):
    (clone / "test_it.py").write_text("import pytest\ndef test_quick(): ...\n@pytest.mark.slow\ndef test_long(): ...\n")
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    main = runpy.run_path(clone / ".ci/start.py")["main"]
    main.__globals__.update(PYTHON=sys.executable, install=lambda extra: None)
    main("test", *arguments, "--collect-only")
    assert set(re.findall(r"^test_it.py::test_(\w+)", capfd.readouterr().out, re.MULTILINE)) == expected

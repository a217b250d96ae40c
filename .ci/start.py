"""Run bayesnc, or its tests, in .venv, which is set up or repaired first. This needs only Python, on any system.

python .ci/start.py run configs/table3.yaml    any arguments of `bayesnc`
python .ci/start.py test                       the quick tests, with any further arguments of pytest
python .ci/start.py test --all                 every test
python .ci/start.py install formats dask       only set up, with any extras
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = (ROOT / ".venv").resolve()
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
#: Written when an install has finished: where the environment was, and then its extras, one to a line.
RECORD = VENV / "installed.txt"

IS_USABLE = "import os, sys; assert sys.version_info >= (3, 11) and os.path.samefile(sys.prefix, sys.argv[1])"
HAS_PIP = "import pip, importlib.metadata as installed; installed.version('pip')"
IMPORTS_FROM = "import os, sys, bayesnc; assert os.path.samefile(bayesnc.__path__[0], sys.argv[1])"


def call(*command: object) -> None:
    """Stop with the command's own status if it fails. It gets Ctrl-C too, and is left to end in its own way."""
    process = subprocess.Popen([str(word) for word in command])
    while process.poll() is None:
        try:
            process.wait()
        except KeyboardInterrupt:
            continue
    if process.returncode:
        sys.exit(process.returncode)


def succeeds(*arguments: object) -> bool:
    """Run the environment's Python quietly, and say whether it ended well."""
    try:
        return not subprocess.run([PYTHON, "-I", *map(str, arguments)], capture_output=True, check=False).returncode
    except OSError:
        return False


def repair(was_moved: bool) -> None:
    """Leave an environment that has pip. One that is there is kept, with its packages, if it can be."""
    if was_moved or not succeeds("-c", IS_USABLE, VENV):  # the scripts of a moved one still run the old place's code
        if VENV.exists():
            print(f"{VENV} was moved, copied or has no usable Python, so it is made again", file=sys.stderr)
        call(sys.executable, "-m", "venv", "--clear", "--without-pip", VENV)
    for package in [*VENV.glob("lib/*/site-packages/*.dist-info"), *VENV.glob("Lib/site-packages/*.dist-info")]:
        if not (package / "INSTALLER").exists():  # pip was stopped before it wrote this, but would call it installed
            shutil.rmtree(package)
    if not succeeds("-c", HAS_PIP):
        if not succeeds("-m", "ensurepip", "--default-pip"):
            sys.exit(f"Python could not put pip into {VENV}. On Debian or Ubuntu, install python3-venv and try again.")
        succeeds("-m", "pip", "install", "--no-compile", "pip>=25.1")  # Gain: the install, twice as fast as 23.2's


def install(*extras: str) -> None:
    """Install this clone with those extras, unless that has been done since pyproject.toml last changed."""
    record = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    is_current = (
        record[:1] == [str(VENV)]
        and RECORD.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime
        and succeeds("-c", IMPORTS_FROM, ROOT / "bayesnc")
    )
    installed = record[1:] if is_current else []
    if is_current and set(extras) <= set(installed):
        return
    repair(was_moved=bool(record) and record[0] != str(VENV))
    print(f"installing into {VENV}", file=sys.stderr)
    wanted = f"{ROOT}[{','.join(extras)}]" if extras else ROOT
    call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile", "-e", wanted)
    # Pip would compile the libraries on one core, and their own tests with them. A file that fails is never used.
    succeeds("-m", "compileall", "-qq", "-j", 0, "-x", r"site-packages.*[/\\]tests[/\\]", VENV, ROOT / "bayesnc")
    RECORD.write_text("\n".join([str(VENV), *installed, *extras]), encoding="utf-8")


def main(first: str = "--help", *rest: str) -> None:
    """Install, test, or hand the arguments to bayesnc."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this is the check
        sys.exit("bayesnc needs Python 3.11 or later")
    if first == "install":
        install(*rest)
    elif first == "test":
        install("test")
        os.chdir(ROOT)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the tests' many processes would compile anew
        chosen = [word for word in rest if word != "--all"] if "--all" in rest else ["-m", "not slow", *rest]
        call(PYTHON, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", 4, "--dist", "worksteal", *chosen)
    else:
        install()
        call(PYTHON, "-m", "bayesnc", first, *rest)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)

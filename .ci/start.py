"""Run bayesnc, or its tests, in .venv, which is set up first. This needs only Python, on any system.

python .ci/start.py run configs/table3.yaml    any arguments of `bayesnc`
python .ci/start.py test                       with any further arguments of pytest
python .ci/start.py install bench              only set up, with that extra
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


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


def install(extra: str = "") -> None:
    """Nothing is done if it has been since pyproject.toml last changed."""
    if not PYTHON.exists():
        call(sys.executable, "-m", "venv", VENV)
    stamp = VENV / f".{extra or 'run'}"
    if not stamp.exists() or stamp.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        print(f"installing into {VENV}", file=sys.stderr)
        wanted = f"{ROOT}[{extra}]" if extra else ROOT
        call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile", "-e", wanted)
        # Pip would compile the libraries on one core, and their own tests with them. A file that fails is never used.
        compiling = [PYTHON, "-m", "compileall", "-qq", "-j", "0", "-x", r"site-packages.*[/\\]tests[/\\]"]
        subprocess.run([*compiling, VENV, ROOT / "bayesnc"], capture_output=True, check=False)
        stamp.touch()
        (VENV / ".run").touch()


def main(first: str = "--help", *rest: str) -> None:
    """See the top of this file."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this is the check
        sys.exit("bayesnc needs Python 3.11 or later")
    if first == "install":
        install(*rest)
    elif first == "test":
        install("test")
        os.chdir(ROOT)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the tests' many processes would compile anew
        call(PYTHON, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", 4, "--dist", "worksteal", *rest)
    else:
        install()
        call(PYTHON, "-m", "bayesnc", first, *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])

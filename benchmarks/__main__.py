"""Run the named benchmarks, or all of them."""

import os
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

from bayesnc.study.store.results import machine, versions
from bayesnc.support.machine import one_thread
from benchmarks import processes

IN_PROCESS = (
    "release",
    "reading",
    "usercode",
    "wide",
    "two_classes",
    "ecme",
    "lasso",
    "nonconvex",
    "rivals",
    "since_2015",
    "search",
    "mixing",
    "moves",
    "mutations",
)
COMMANDS = ("table", "formulas", "startup", "growth", "workbook", "fitting")


def main(names: list[str]) -> None:
    """Everything in this process runs on one thread. Each timing follows a run that has done the compiling."""
    if unknown := set(names) - {*IN_PROCESS, *COMMANDS}:
        sys.exit(f"unknown benchmark {unknown.pop()!r}; the choices are {', '.join(IN_PROCESS + COMMANDS)}")
    print(machine(), versions(), sep="\n")
    for name in names or IN_PROCESS + COMMANDS:
        if name in COMMANDS:
            with tempfile.TemporaryDirectory() as folder:
                getattr(processes, name)(Path(folder))
        else:
            benchmark = import_module(f"benchmarks.{name}")
            # The peers warn at the loose tolerances that are tried on the way to an accurate one.
            with one_thread(), warnings.catch_warnings(action="ignore"):
                benchmark.main()


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for R
    main(sys.argv[1:])

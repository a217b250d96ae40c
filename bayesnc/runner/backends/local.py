"""Run tasks on this machine's cores, with joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import joblib
from joblib.externals.loky import get_reusable_executor

from bayesnc.runner.backends import Finished
from bayesnc.runner.task import Record, Task
from bayesnc.runner.worker import perform
from bayesnc.support.errors import RunError


def run_locally(tasks: Sequence[Task], jobs: int) -> Finished:
    """Run on `jobs` worker processes, or in this one if that is 1."""
    if jobs == 1:
        yield from (_numbered(index, task) for index, task in enumerate(tasks))
        return
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        # A batch of one, so that each replicate is stored as soon as it is finished.
        parallel = joblib.Parallel(
            jobs,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch="4*n_jobs",
            max_nbytes=None,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
    try:
        with _quiet_when_stopped():
            yield from parallel(joblib.delayed(_numbered)(index, task) for index, task in enumerate(tasks))
    except BrokenProcessPool:
        raise RunError("a worker died, perhaps for lack of memory; fewer --jobs use less") from None
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)


@contextmanager
def _quiet_when_stopped() -> Iterator[None]:
    """Stopping early is no fault. joblib warns of it, and loky's thread can trip over a task that it just cancelled."""
    usual = threading.excepthook

    def report(failure: threading.ExceptHookArgs) -> None:
        if failure.exc_type is not KeyError or getattr(failure.thread, "name", "") != "ExecutorManagerThread":
            usual(failure)

    threading.excepthook = report
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(tasks which were still|have been successfully executed)")
            yield
    finally:
        threading.excepthook = usual


def _numbered(index: int, task: Task) -> tuple[int, dict[str, Record]]:
    return index, perform(task)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if the parent is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

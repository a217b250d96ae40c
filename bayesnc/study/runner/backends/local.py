"""Run tasks on this machine's cores, with joblib's process pool."""

import gc
import logging
import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from bayesnc.study.runner.backends import Finished
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.runner.worker import perform
from bayesnc.support.errors import RunError
from bayesnc.support.jit.cache import cache_folder
from bayesnc.support.threads import ONE_THREAD_ENVIRONMENT
from bayesnc.support.watchdog import watched_folder

Result = TypeVar("Result")


class LocalPool(ExitStack):
    """Worker processes that start when they are given tasks, and are killed when the `with` block is left.

    They are this run's own. Those that `joblib.Parallel` shares may be at work for the caller.
    """

    _pool: ProcessPoolExecutor | None = None

    def run(self, tasks: Sequence[Task], jobs: int) -> Finished:
        """Run on `jobs` workers; or in this process, if that is 1 or it may have no children."""
        waiting = enumerate(tasks)
        if jobs == 1 or multiprocessing.current_process().daemon:
            yield from ((index, perform(task)) for index, task in waiting)
            return
        pool = self._started(jobs)
        running = dict[Future, int]()
        try:
            while True:
                running |= {pool.submit(_perform, task): at for at, task in islice(waiting, 2 * jobs - len(running))}
                if not running:
                    break
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenProcessPool:
            raise RunError("a worker died, perhaps for lack of memory; fewer --jobs use less") from None

    def lend(self, work: Callable[[], Result]) -> Future[Result] | None:
        """Give other work to a worker that has finished its tasks, if there is one."""
        with suppress(BrokenProcessPool):
            return None if self._pool is None else self._pool.submit(work)
        return None

    def _started(self, jobs: int) -> ProcessPoolExecutor:
        scratch = str(self.enter_context(watched_folder())[0])
        talks = logging.getLogger("bayesnc").isEnabledFor(logging.INFO)
        self._pool = ProcessPoolExecutor(
            jobs, initializer=_join, initargs=(os.getpid(), scratch, talks), env=ONE_THREAD_ENVIRONMENT
        )
        self.callback(self._pool.shutdown, kill_workers=True)
        return self._pool


def _perform(task: Task) -> dict[str, Record]:
    records = perform(task)
    _freeze_once()
    return records


@cache
def _freeze_once() -> None:
    """Keep full collections from looking through all of numba again.

    The cache remembers that it is done. Asking `gc.get_freeze_count` would walk every frozen object.
    """
    gc.freeze()


def _join(parent: int, scratch: str, talks: bool) -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed outright. Of all the workers, one says that they compile."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(20_000)  # or it would search the libraries again and again as they load
    cache_folder()  # it may be a temporary one, and must outlast the scratch folder
    tempfile.tempdir = scratch  # the parent removes it, even if this process is killed

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    def is_first(_: logging.LogRecord) -> bool:
        try:
            Path(scratch, "compiling").mkdir()
        except OSError:
            return False
        return True

    threading.Thread(target=watch, daemon=True).start()
    if talks:
        logger = logging.getLogger("bayesnc.support.jit.cache")
        logger.setLevel(logging.INFO)
        logger.addFilter(is_first)
        logger.addHandler(logging.StreamHandler())

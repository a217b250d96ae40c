"""Where tasks run: on this machine's cores, or on a Dask cluster. A backend turns tasks into records, in any order."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from bayesnc.study.runner.identity import code_key
from bayesnc.study.runner.replicate import perform
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support.errors import InputError, RunError, how_to_install
from bayesnc.support.machine import ONE_THREAD_ENVIRONMENT
from bayesnc.support.watchdog import watched_folder

# Run tasks on this machine's cores, with joblib's process pool.

#: A task's place in the list that was given, and its records.
Finished = Generator[tuple[int, dict[str, Record]], None, None]


def run_locally(tasks: Sequence[Task], jobs: int) -> Finished:
    """Run on `jobs` workers; or in this process, if that is 1 or it may have no children.

    The workers are this run's own, and are killed as it ends. Those that `joblib.Parallel` shares may be at work for
    the caller.
    """
    waiting = enumerate(tasks)
    if jobs == 1 or multiprocessing.current_process().daemon:
        yield from ((index, perform(task)) for index, task in waiting)
        return
    with watched_folder() as (scratch, _):
        joining = os.getpid(), str(scratch), logging.getLogger("bayesnc").isEnabledFor(logging.INFO)
        pool = ProcessPoolExecutor(jobs, initializer=_join, initargs=joining, env=ONE_THREAD_ENVIRONMENT)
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
        finally:
            pool.shutdown(kill_workers=True)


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


# Run tasks on dask.distributed. Only this process touches the run's folder.

_CONNECT_SECONDS = 15
#: How often a run that is waiting looks whether its workers are still there.
_LOOK_SECONDS = 2

log = logging.getLogger(__name__)


def check_installed() -> None:
    """Say how to get Dask, if it is not there."""
    if find_spec("distributed") is None:
        raise InputError(f"--backend dask needs the dask extra: {how_to_install('dask')}")


def run_on_dask(tasks: Sequence[Task], jobs: int, scheduler: str | None) -> Finished:
    """Run on a scheduler's workers, or on a local cluster of `jobs`. Dask reruns the tasks of a lost worker."""
    from distributed import wait

    with _quiet(), _client(jobs, scheduler, tasks[0].token) as client:
        waiting = enumerate(tasks)
        running = set[Any]()
        code = code_key()
        staffed = True
        try:
            while True:
                threads = sum(client.nthreads().values()) if client.status == "running" else None
                if threads is None:
                    raise ConnectionError("the connection to the scheduler was lost")
                if staffed and not threads:
                    log.info("the scheduler has no workers; waiting for one to join")
                staffed = bool(threads)
                more = islice(waiting, max(8 + 4 * threads - len(running), 0))
                running |= {client.submit(_perform_remotely, *numbered, code, pure=False) for numbered in more}
                if not running:
                    return
                done: set[Any] = set()
                with suppress(TimeoutError), client.as_current():
                    done, running = wait(running, _LOOK_SECONDS, "FIRST_COMPLETED")
                yield from (future.result() for future in done)
        except RunError:
            raise
        except Exception as error:  # Dask has many kinds: a lost scheduler, a task that kills each worker, ...
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            raise RunError(f"the Dask cluster failed: {cause}") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each thing that a lost peer breaks. One line of ours says it instead."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado", "asyncio"))]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    yield
    # Only after a good end: what a failure leaves behind goes on logging for a while.
    for logger, level in levels.items():
        logger.setLevel(level)


@contextmanager
def _client(jobs: int, scheduler: str | None, run: str) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        local = partial(LocalCluster, host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL)
        address = scheduler or stack.enter_context(local(n_workers=jobs, threads_per_worker=1))
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: this is not a Dask address ({error})") from None
        except OSError:
            raise RunError(f"no Dask scheduler answered at {scheduler} in {_CONNECT_SECONDS} seconds") from None
        try:
            yield client
        finally:
            if scheduler and client.status == "running":  # its workers live on
                client.run(close_sessions, run, on_error="ignore")


def _perform_remotely(index: int, task: Task, code: str) -> tuple[int, dict[str, Record]]:
    if code_key() != code:
        raise RunError("a worker has another version of bayesnc, numpy, scipy or numba; install the same everywhere")
    return index, perform(task)

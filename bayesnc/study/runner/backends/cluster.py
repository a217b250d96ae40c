"""Run tasks on dask.distributed. Only this process touches the run's folder."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from itertools import islice
from typing import Any

from bayesnc.study.runner.backends import Finished
from bayesnc.study.runner.identity import code_key
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.runner.worker import perform
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support.errors import InputError, RunError, how_to_install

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
                room = max(8 + 4 * threads - len(running), 0)
                running |= {client.submit(_perform_remotely, *one, code, pure=False) for one in islice(waiting, room)}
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
        local = {
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "dashboard_address": None,
            "silence_logs": logging.CRITICAL,
        }
        address = scheduler or stack.enter_context(LocalCluster(n_workers=jobs, **local))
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

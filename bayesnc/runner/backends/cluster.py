"""Run tasks on dask.distributed. Only this process touches the run's folder."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from bayesnc.runner.backends import Finished
from bayesnc.runner.identity import code_key
from bayesnc.runner.task import Record, Task
from bayesnc.runner.worker import perform
from bayesnc.support.errors import InputError, RunError
from bayesnc.support.threads import one_thread

_CONNECT_SECONDS = 15

log = logging.getLogger(__name__)


def check_installed() -> None:
    """Say how to get Dask, if it is not there."""
    if find_spec("distributed") is None:
        raise InputError('--backend dask needs the dask extra: in the checkout, run pip install ".[dask]"')


def run_on_dask(tasks: Sequence[Task], jobs: int, scheduler: str | None) -> Finished:
    """Run on a scheduler's workers, or on a local cluster of `jobs`. Dask reruns the tasks of a lost worker."""
    from distributed import as_completed

    with _client(jobs, scheduler) as client:
        waiting, running, code = enumerate(tasks), as_completed(loop=client.loop), code_key()

        def top_up() -> None:
            room = 8 + 4 * sum(client.nthreads().values()) - running.count()
            for index, task in islice(waiting, max(room, 0)):
                running.add(client.submit(_perform_remotely, index, task, code, pure=False))

        try:
            top_up()
            for future in running:
                yield future.result()
                future.release()
                top_up()
        except RunError:
            raise
        except Exception as error:  # Dask has many kinds: a lost scheduler, a task that kills each worker, ...
            raise RunError(f"the Dask cluster failed: {type(error).__name__}: {error}") from None


@contextmanager
def _client(jobs: int, scheduler: str | None) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
        address = scheduler or stack.enter_context(LocalCluster(n_workers=jobs, **local))
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: this is not a Dask address ({error})") from None
        except OSError:
            raise RunError(f"no Dask scheduler answered at {scheduler} in {_CONNECT_SECONDS} seconds") from None
        if not client.nthreads():
            log.info("waiting for a worker to join the scheduler")
        yield client


def _perform_remotely(index: int, task: Task, code: str) -> tuple[int, dict[str, Record]]:
    if code_key() != code:
        raise RunError("a worker has another version of bayesnc, numpy, scipy or numba; install the same everywhere")
    # Never lifted: on a worker with several threads, one task's end would lift it for the others.
    one_thread()
    return index, perform(task)

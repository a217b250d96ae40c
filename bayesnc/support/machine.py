"""This machine's memory and cores: how much may be used, and threads that give the same bits however many there are."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import psutil

from bayesnc.support.errors import InputError

# How much memory this process may use.


def machine_bytes(root: Path = Path("/")) -> float:
    """The machine's memory; or the lowest limit on this process's control group or one above it, in v1 or v2."""
    groups = [("", "/"), ("memory", "/")]
    with suppress(OSError, ValueError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        groups += [(controllers, group) for _, controllers, group in (line.split(":", 2) for line in lines)]
    limits = [float(psutil.virtual_memory().total)]
    for controllers, group in groups:
        if not controllers or "memory" in controllers.split(","):
            own = Path(group.lstrip("/"))
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for level in (own, *own.parents):
                with suppress(OSError, ValueError):
                    limits.append(float((root / "sys/fs/cgroup" / controllers / level / name).read_text()))
    return min(limits)


def gigabytes(size: float) -> str:
    """A size for a message."""
    return f"{size / 1e9:,.1f} GB"


# Threads that give the same bits however many there are.

THREAD_NAME = "bayesnc"
#: For a process that is yet to start. Apple's Accelerate can be limited in no other way.
ONE_THREAD_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")}
ONE_THREAD_ENVIRONMENT["VECLIB_MAXIMUM_THREADS"] = "1"

Item = TypeVar("Item")
Result = TypeVar("Result")


class _SharedLimit:
    """Fits that overlap on threads share one limit, as OpenBLAS has one setting for the whole process.

    If each restored what it found, the last to end would restore the other's limit of one, for good.
    """

    lock = threading.Lock()
    users = 0
    limit: Any = None


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread.

    BLAS divides a sum by its number of threads, which changes the rounding. So work is divided here, not there.
    """
    with _SharedLimit.lock:
        pools = _thread_pools()
        if not _SharedLimit.users:
            _SharedLimit.limit = _on_a_new_thread(lambda: pools.limit(limits=1))
        _SharedLimit.users += 1
    try:
        with pools.limit(limits=1):  # for the libraries that have a setting for each thread
            yield
    finally:
        with _SharedLimit.lock:
            _SharedLimit.users -= 1
            if not _SharedLimit.users:
                _on_a_new_thread(_SharedLimit.limit.restore_original_limits)


def _on_a_new_thread(work: Callable[[], Result]) -> Result:
    """Do some work on a thread that then ends.

    From threadpoolctl 3.8, the thread that sets a shared limit owns it for as long as it lives.
    """
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


@cache
def _thread_pools() -> Any:
    """Finding the loaded libraries is slow, so it is done once, after those that matter have been imported."""
    import scipy.linalg  # noqa: F401 - it has a BLAS of its own
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def thread_count(jobs: object, name: str = "n_jobs") -> int:
    """Turn `n_jobs` into a number, as scikit-learn does.

    None is one, unless a joblib context says more, and -1 is every core.
    """
    from joblib import effective_n_jobs

    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs == 0):
        raise InputError(f"{name} must be a whole number other than 0, or -1 for every core, not {jobs!r}")
    return int(effective_n_jobs(jobs))


def each(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """work(item) for each item, in order. An error or Ctrl-C cancels the items that have not begun."""
    items = list(items)
    if threads == 1 or len(items) < 2:
        return [work(item) for item in items]
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}
    waiting = deque(enumerate(items))

    def drain() -> None:
        """Take items until none is left. Gain: up to 1.4 times over `Executor.map`, for small items."""
        with suppress(IndexError):
            while True:
                index, item = waiting.popleft()
                try:
                    results[index] = work(item)
                except BaseException as error:
                    errors[index] = error
                    waiting.clear()

    pool = ThreadPoolExecutor(threads, THREAD_NAME)
    try:
        running = [pool.submit(drain) for _ in range(min(threads, len(items)))]
        while wait(running, timeout=0.2).not_done:
            pass  # on Windows, a wait with no end ignores Ctrl-C
    finally:
        waiting.clear()
        pool.shutdown(wait=False)
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(items))]

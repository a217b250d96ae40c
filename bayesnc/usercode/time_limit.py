"""Stop a user's code that has run for too long."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bayesnc.usercode.python import UserCodeError

#: Code that catches everything is interrupted again after this many seconds.
_AGAIN = 0.5


class _TimeIsUp(BaseException):
    """It is no Exception, so that an `except Exception` in the user's code lets it pass."""


@contextmanager
def time_limit(seconds: float | None, name: str) -> Iterator[None]:
    """Python delivers an interruption between its instructions, so one long call into compiled code ends first."""
    if seconds is None:
        yield
        return
    has_signals = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    try:
        with _by_signal(seconds) if has_signals else _by_thread(seconds):
            yield
    except _TimeIsUp:
        raise UserCodeError(f"{name} was stopped at the time_limit of {seconds:g} s") from None


@contextmanager
def _by_signal(seconds: float) -> Iterator[None]:
    """A signal also ends a sleep, or a wait for another process."""

    def stop(*_: object) -> None:
        raise _TimeIsUp

    before = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@contextmanager
def _by_thread(seconds: float) -> Iterator[None]:
    """For Dask's workers, which run tasks on threads, and for Windows."""
    thread = ctypes.c_ulong(threading.get_ident())
    finished = threading.Event()

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_TimeIsUp))
            wait = _AGAIN

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()

"""Ctrl-C while numba compiles."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Do not lose a Ctrl-C that comes inside a callback from C.

    LLVM calls back into Python as it compiles. An exception there cannot travel up through C, so Python hands it to
    `sys.unraisablehook` and goes on. This hook sends the interrupt again, a moment later.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = sys.unraisablehook
    resent: list[threading.Timer] = []

    def resend(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            resent.append(threading.Timer(0.05, _thread.interrupt_main))
            resent[-1].start()
        else:
            usual(lost)

    sys.unraisablehook = resend
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for timer in resent:
            timer.cancel()
        if resent:
            raise KeyboardInterrupt

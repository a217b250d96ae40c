"""The clock by which every method is timed.

A method's time is what it would take if it ran alone on data that are already there. So:

- What is no work of the method's is set `aside`: drawing rows, compiling, loading, and passing data to other processes.
- Work that methods have in common is `Shared`. It is done once, and counted once in the time of each that uses it.
- What a user's code took in its own process is `charge`d.
"""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")


class Clock:
    """The elapsed time of one piece of work."""

    def __init__(self) -> None:
        self.began = time.perf_counter()
        self.ended: float | None = None
        self.correction = 0.0  #: what was charged, less what was set aside
        self.shared: dict[object, float] = {}  #: the seconds of each piece of shared work that it used

    @property
    def own(self) -> float:
        """The seconds so far, without shared work."""
        return (self.ended or time.perf_counter()) - self.began + self.correction

    @property
    def seconds(self) -> float:
        """The seconds so far."""
        return self.own + sum(self.shared.values())


_running: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def timed() -> Iterator[Clock]:
    """Time a block on a clock of its own. Any clock that was running stands still meanwhile."""
    clock = Clock()
    token = _running.set(clock)
    try:
        yield clock
    finally:
        _running.reset(token)
        clock.ended = time.perf_counter()
        charge(clock.began - clock.ended)


#: For a block that is timed on no clock that anyone reads.
aside = timed


def charge(seconds: float) -> None:
    """Add to the running clock, if there is one."""
    if clock := _running.get():
        clock.correction += seconds


def elapsed() -> float:
    """Return what the running clock shows."""
    return clock.seconds if (clock := _running.get()) else 0.0


def count_once(clock: Clock) -> None:
    """Add finished work to the running clock, unless that has it already."""
    if running := _running.get():
        running.shared |= clock.shared | {clock: clock.own}


class Shared:
    """Results of work that several methods may ask for."""

    def __init__(self) -> None:
        self._done: dict[Hashable, tuple[Any, Clock]] = {}

    def get(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """Do the work unless it has been done under that key. Either way, the running clock counts it."""
        if key not in self._done:
            with timed() as clock:
                value = work()
            self._done[key] = value, clock
        value, clock = self._done[key]
        count_once(clock)
        return value


#: Called with how many steps are done, and how many there are to do.
Progress = Callable[[int, int], None]

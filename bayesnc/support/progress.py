"""Progress, on standard error: one bar on a terminal, and elsewhere a line every few seconds."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from bayesnc.support.clock import Progress
from bayesnc.support.errors import printable

_SECONDS_BETWEEN_LINES = 5.0

log = logging.getLogger(__name__)


@contextmanager
def progress(work: str, say: Callable[[str], object] = log.info, after: float = 0.0) -> Iterator[Progress]:
    """Show that some work goes on, once it has taken `after` seconds. Yield a callback for its steps, if it has any.

    The total may be a guess that changes. The pace is measured after the first step, which may include compiling.
    """
    from rich import progress as bars
    from rich.console import Console

    label, left = (bars.TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    columns = label, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn(), left
    bar = bars.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    number = bar.add_task(printable(work), total=None, left="")
    task, ended, began = bar.tasks[0], threading.Event(), time.monotonic()
    first = (0, began)

    def update(done: int, total: int) -> None:
        nonlocal first
        now = time.monotonic()
        first = first if first[0] else (done, now)
        if done > first[0]:
            seconds = (now - first[1]) / (done - first[0]) * (total - done)
            bar.update(number, left=f"about {timedelta(seconds=round(seconds))} left")
        bar.update(number, completed=done, total=total)
        if sys.stderr.isatty() and now - began >= after:
            bar.start()

    def remind() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LINES):
            if not bar.live.is_started and not task.finished and time.monotonic() - began >= after:
                steps = f"{task.completed:,}/{task.total:,} " if task.total else ""
                say(f"{steps}{work}: {task.fields['left'] or f'{time.monotonic() - began:.0f} s so far'}")

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield update
    finally:
        ended.set()
        if is_shown := bar.live.is_started:
            bar.stop()
    if task.total and not is_shown and (seconds := time.monotonic() - began) >= after:
        say(f"{task.completed:,}/{task.total:,} {work} in {seconds:.1f} s")

"""Standard error: messages, progress, and the exit status that goes with an error."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from bayesnc.support.errors import InputError, RunError, first_few, printable
from bayesnc.support.machine import THREAD_NAME

log = logging.getLogger(__name__)


class _Handler(logging.Handler):
    """Looks up sys.stderr for each message, because a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(self.format(record)), file=sys.stderr, flush=True)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's notes, and turn its errors into a message and an exit status."""

    @wraps(command)
    def wrapped(*arguments: Any, **options: Any) -> None:
        logger = logging.getLogger("bayesnc")
        handler = _Handler()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                # Windows would write a pipe or a file in its ANSI code page.
                is_ours = not stream.isatty() and not os.environ.get("PYTHONIOENCODING")
                stream.reconfigure(encoding="utf-8" if is_ours else None, errors="backslashreplace")
        try:
            command(*arguments, **options)
        except InputError as error:
            show_notes(getattr(error, "__notes__", []))
            _stop(f"error: {error}", 2)
        except RunError as error:
            _stop(f"error: {error}{_resumption(command)}", 1)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(1) from None
        except OSError as error:
            _stop(f"error: {error.filename or 'a file'}: {error.strerror or error}{_resumption(command)}", 1)
        except MemoryError:
            _stop("error: there is not enough memory", 1)
        except KeyboardInterrupt:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
                typer.echo("interrupted", err=True)
                os._exit(130)  # a thread cannot be stopped, and a usual exit would wait for it
            _stop(f"interrupted{_resumption(command)}", 130)
        finally:
            logger.removeHandler(handler)

    return wrapped


def show_notes(notes: list[str]) -> None:
    """Say how a file was read."""
    for note in first_few(notes, 30):
        log.info("note: %s", note)


def _resumption(command: Callable[..., None]) -> str:
    if command.__name__ != "run":
        return ""
    return "\nFinished replicates are stored: run it again, without --fresh, to go on."


def _stop(message: str, status: int) -> None:
    typer.echo(printable(message), err=True)
    raise typer.Exit(status)

"""Taking charge of a run's folder: one writer at a time, and nobody else's files touched."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bayesnc.study.store.checkpoints import Checkpoints
from bayesnc.study.store.manifest import FORMAT_VERSION, MANIFEST, WHAT
from bayesnc.study.store.results import EXAMPLES, REPLICATES, TIMINGS
from bayesnc.support.documents import NewerFormatError, read_versioned
from bayesnc.support.errors import InputError
from bayesnc.support.files import TEMPORARY, has_locks, make_folder
from bayesnc.support.report.files import DERIVED, FIGURES, figure_files

_LOCK = ".bayesnc.lock"

log = logging.getLogger(__name__)


@contextmanager
def claim(folder: Path, fresh: bool = False) -> Iterator[None]:
    """Hold a folder for writing. The lock is the operating system's, so it ends with its process."""
    _check_ours(folder)
    make_folder(folder)
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        if has_locks(folder):
            lock.acquire()
        else:
            log.warning(
                "%s is on a file system without locks, so see to it that no other run uses it meanwhile", folder
            )
    except Timeout:
        raise InputError(
            f"{folder}: another bayesnc run is using this folder; wait for it, or choose another --out"
        ) from None
    try:
        checkpoints = Checkpoints(folder)
        places = [folder, folder / FIGURES, *checkpoints.folder.glob("*/")]
        stale = [path for place in places for path in place.glob(".*.tmp") if TEMPORARY.fullmatch(path.name)]
        for path in stale + ([*_outputs(folder), *checkpoints.files()] if fresh else []):
            path.unlink()
        for place in places[1:]:
            with suppress(OSError):
                place.rmdir()
        yield
    finally:
        lock.release()


def _outputs(folder: Path) -> list[Path]:
    """The files here that have the names of a run's results, the manifest last."""
    named = [folder / name for name in (*DERIVED, EXAMPLES, TIMINGS, REPLICATES, MANIFEST)]
    return figure_files(folder) + [path for path in named if path.exists()]


def _check_ours(folder: Path) -> None:
    """Refuse a later release's folder, and one where a run would overwrite files that no run wrote."""
    ours = any(Checkpoints(folder).files())
    if (folder / MANIFEST).exists():
        try:
            ours |= "config" in read_versioned(folder / MANIFEST, FORMAT_VERSION, WHAT)
        except NewerFormatError:
            raise
        except InputError:
            pass
    if not ours and (theirs := _outputs(folder)):
        raise InputError(
            f"{theirs[0]}: bayesnc did not write this file and will not overwrite it; choose another --out"
        )

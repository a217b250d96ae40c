"""A run's folder: the names of its files, its checkpoints, and the lock on it."""

import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bayesnc.study.plan import Study
from bayesnc.study.runner.task import Record
from bayesnc.study.store.results import EXAMPLES, FORMAT_VERSION, MANIFEST, REPLICATES, TIMINGS, WHAT
from bayesnc.support import files
from bayesnc.support.errors import InputError
from bayesnc.support.files import PAGE, TEMPORARY, NewerFormatError, file_name, write_atomically
from bayesnc.support.output import Output, figure_files
from bayesnc.support.package import digest

# The names of the files that a report writes.

FIGURES = "figures"
TEXTS = "summary.csv", "table.md", "table.tex", "comparisons.csv", "beside_published.csv", "designs.csv", "overall.csv"
_USUAL_FIGURES = ("ranking", "published", "distributions", "families", "penalties", "shrinkage", "tuning")


def sweep_figure(key: str, measure: str | None) -> str:
    """The name of the figure of a measure, or of the error, along a swept key."""
    return "-".join(map(file_name, filter(None, ("sweep", key, measure))))


def _file_names(folder: Path, study: Study) -> list[str]:
    """The files that a run of this study may write, and the figures that an earlier run's page shows."""
    page = (folder / PAGE).read_text("utf-8", "replace") if os.path.isfile(folder / PAGE) else ""  # noqa: PTH113
    shown = re.findall(rf"<small>{FIGURES}/([\w.-]+)\.pdf</small>", page)
    keys = sorted({key for data in study.data for key in data.point})
    sweeps = [sweep_figure(key, measure) for key in keys for measure in (None, *study.config.measures)]
    figures = [f"{FIGURES}/{name}" for name in figure_files(*_USUAL_FIGURES, *sweeps, *shown)]
    return [*figures, *TEXTS, PAGE, EXAMPLES, TIMINGS, REPLICATES, MANIFEST]


# One file for each finished replicate, so that no work is done twice.

FOLDER = "checkpoints"
_NAME = re.compile(r"[0-9a-f]{20}/\d+\.json")

log = logging.getLogger(__name__)


class Checkpoints:
    """checkpoints/<data key>/<replicate>.json maps method keys to records. Records are added, never removed."""

    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / FOLDER

    def load(self, data_key: str, number: int, warn: bool = True) -> dict[str, Record]:
        """Read what is stored for one replicate. A damaged file counts as empty."""
        path = self._path(data_key, number)
        try:
            stored = json.loads(path.read_bytes())
            if stored["checksum"] == digest([data_key, number, stored["records"]]):
                return dict(stored["records"])
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError):
            pass
        if warn:
            log.warning("%s is damaged, so that replicate is recomputed", path)
        return {}

    def add(self, data_key: str, number: int, records: dict[str, Record]) -> None:
        """Store more of a replicate's records."""
        records = self.load(data_key, number, warn=False) | records
        content = {"checksum": digest([data_key, number, records]), "records": records}
        write_atomically(self._path(data_key, number), json.dumps(content))

    def files(self) -> Iterator[Path]:
        """Every checkpoint, of any study."""
        paths = sorted(self.folder.glob("*/*.json"))
        return (path for path in paths if _NAME.fullmatch(path.relative_to(self.folder).as_posix()))

    def absorb(self, other: "Checkpoints") -> None:
        """Add another folder's sound checkpoints to this one's."""
        for path in other.files():
            if records := other.load(path.parent.name, int(path.stem), warn=False):
                self.add(path.parent.name, int(path.stem), records)

    def _path(self, data_key: str, number: int) -> Path:
        return self.folder / data_key / f"{number}.json"


# Taking charge of a run's folder: one writer at a time, and nobody else's files touched.

_LOCK = ".bayesnc.lock"


@contextmanager
def claim(folder: Path, study: Study, fresh: bool = False) -> Iterator[Output]:
    """Hold a folder for writing a study's results. The lock is the operating system's, so it ends with its process.

    A later release's folder is refused. Our own files are replaced even if a spreadsheet has saved them again.
    """
    try:
        files.read_versioned(folder / MANIFEST, FORMAT_VERSION, WHAT)
    except NewerFormatError:
        raise
    except InputError:
        pass
    signs = {MANIFEST: rb'\A(?=.*"format_version")(?=.*"config")(?=.*"shard")'}
    output = Output(folder, "run", _file_names(folder, study), signs, study.inputs, replaces_edits=True)
    files.make_folder(folder)
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        if files.has_locks(folder):
            lock.acquire()
        else:
            advice = "see to it that no other run uses it meanwhile"
            log.warning("%s is on a file system without locks, so %s", folder, advice)
    except Timeout:
        cause = "another bayesnc run is using this folder"
        raise InputError(f"{folder}: {cause}; wait for it, or choose another --out") from None
    try:
        output.open()
        if fresh:
            output.remove(sorted(output.owned(), key=MANIFEST.__eq__))  # the manifest last
        checkpoints = Checkpoints(folder)
        places = [folder, folder / FIGURES, *checkpoints.folder.glob("*/")]
        stale = [path for place in places for path in place.glob(".*.tmp") if TEMPORARY.fullmatch(path.name)]
        for path in stale + list(checkpoints.files() if fresh else ()):
            path.unlink()
        for place in places[1:]:
            with suppress(OSError):
                place.rmdir()
        yield output
    finally:
        lock.release()

"""One file for each finished replicate, so that no work is done twice."""

import json
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from bayesnc.study.runner.task import Record
from bayesnc.support.files import write_atomically
from bayesnc.support.fingerprint import digest

FOLDER = "checkpoints"
_NAME = re.compile(r"[0-9a-f]{20}/\d+\.json")

log = logging.getLogger(__name__)


class Checkpoints:
    """checkpoints/<data key>/<replicate>.json maps method keys to records. Records are added, never removed."""

    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / FOLDER

    def load(self, data_key: str, number: int, warn: bool = True) -> dict[str, Record]:
        """What is stored for one replicate. A damaged file counts as empty."""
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

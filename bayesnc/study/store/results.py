"""A run's primary results: its manifest, replicates, timings and examples. All else is built from these."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bayesnc.study.columns import TEXT_COLUMNS
from bayesnc.study.store.manifest import FORMAT_VERSION, MANIFEST, Manifest
from bayesnc.support.documents import read_document
from bayesnc.support.errors import InputError
from bayesnc.support.files import csv_text, read_text, write_atomically
from bayesnc.support.text import from_spreadsheet

REPLICATES = "replicates.csv"
EXAMPLES = "examples.json"
TIMINGS = "timings.csv"
STATUSES = ("ok", "unconverged", "saturated", "error")
_REQUIRED = ("data", "method", "replicate", "spe", "mse", "status")
_TIMED = ("data", "method", "replicate", "seconds")

#: A row of replicates.csv. An empty cell is None.
Row = dict[str, Any]
Identity = tuple[str, str, int]


class SearchExample(BaseModel):
    """The candidates from one start: each point is γ, β_t and the held-out error, or None if it saturated."""

    start: str
    chosen: tuple[float, float]
    points: list[tuple[float, float, float | None]]


class ShrinkageExample(BaseModel):
    """An Algorithm 1 fit: |b| and t of its non-zeros, and the number and the t of its zeros."""

    size: list[float]
    t: list[float]
    zeros: int
    t_at_zero: float


class Example(BaseModel):
    """What the figures show of one method on replicate 1 of one data set."""

    data: str
    method: str
    search: SearchExample | None = None
    shrinkage: ShrinkageExample | None = None


class _Examples(BaseModel):
    format_version: int = FORMAT_VERSION
    examples: list[Example]


def identity(row: Row) -> Identity:
    """Which fit a row describes. Rows are sorted by it."""
    return row["data"], row["method"], row["replicate"]


@dataclass(frozen=True)
class Results:
    """What a run stored."""

    manifest: Manifest
    rows: list[Row]
    examples: list[Example]
    #: Each fit's time; None if it raised. They differ from run to run, so they are kept apart. Format 3 has none.
    seconds: dict[Identity, float | None]

    @staticmethod
    def manifest_of(folder: Path) -> Manifest:
        """Read only the manifest of a run's folder."""
        if not (folder / MANIFEST).exists():
            cause = f"it has no {MANIFEST}; if a run was interrupted, repeat its command"
            raise InputError(f"{folder}: this is not a finished run: {cause if folder.is_dir() else 'no such folder'}")
        return Manifest.load(folder)

    @classmethod
    def load(cls, folder: Path) -> "Results":
        """Read a run's folder."""
        manifest = cls.manifest_of(folder)
        examples = []
        if (folder / EXAMPLES).exists():
            examples = read_document(folder / EXAMPLES, _Examples, FORMAT_VERSION, "a run's examples").examples
        timed = _numbered_rows(folder / TIMINGS, _TIMED, _TIMED) if (folder / TIMINGS).exists() else []
        seconds = {identity(row): row["seconds"] for _, row in timed}
        return cls(manifest, _read_rows(folder / REPLICATES, manifest), examples, seconds)

    def save(self, folder: Path) -> None:
        """Write the files, the manifest last."""
        columns = self.manifest.config.columns
        rows = ([row.get(column) for column in columns] for row in sorted(self.rows, key=identity))
        write_atomically(folder / REPLICATES, csv_text(columns, rows))
        times = ((*key, seconds) for key, seconds in sorted(self.seconds.items()))
        write_atomically(folder / TIMINGS, csv_text(_TIMED, times, digits=4))
        write_atomically(folder / EXAMPLES, _Examples(examples=self.examples).model_dump_json(exclude_none=True) + "\n")
        write_atomically(folder / MANIFEST, self.manifest.dumps(folder))

    def missing(self, numbers: range) -> dict[str, list[int]]:
        """For each data set, which of these replicates lack some method's row."""
        study = self.manifest.study()
        present = set(map(identity, self.rows))
        absent_by_data = {}
        for data in study.data:
            ids = [method.id for method in study.methods_for(data)]
            absent_by_data[data.name] = [k for k in numbers if any((data.name, one, k) not in present for one in ids)]
        return {name: absent for name, absent in absent_by_data.items() if absent}


def _numbered_rows(path: Path, columns: tuple[str, ...], required: tuple[str, ...]) -> list[tuple[int, Row]]:
    """The rows with their lines, also after a spreadsheet or R has saved the file. Other columns are ignored."""
    text = read_text(path, limit_mb=8000)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True)
    filled = (cells for cells in reader if any(map(str.strip, cells)))
    try:
        known = {column.lower(): column for column in columns}
        header = [known.get("_".join(name.lower().split()), "") for name in next(filled, [])]
        if absent := [column for column in required if column not in header]:
            raise ValueError(f"there is no column {absent[0]!r}")
        return [(reader.line_num, dict.fromkeys(columns) | _typed(header, cells, delimiter)) for cells in filled]
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {max(reader.line_num, 1)}: {error}") from None


def _typed(header: list[str], cells: list[str], delimiter: str) -> Row:
    if len(cells) != len(header):
        raise ValueError("the row does not have as many fields as the header")
    row: Row = {}
    for column, text in zip(header, map(str.strip, cells), strict=True):
        if column in TEXT_COLUMNS and text:
            row[column] = from_spreadsheet(text)
        elif column and text not in ("", "NA"):
            try:
                value = float(text if delimiter == "," else text.replace(",", "."))
            except ValueError:
                raise ValueError(f"column {column!r}: {text!r} is not a number") from None
            row[column] = int(value) if column == "replicate" and value.is_integer() else value
    return row


def _read_rows(path: Path, manifest: Manifest) -> list[Row]:
    rows: dict[Identity, Row] = {}
    for line, row in _numbered_rows(path, manifest.config.columns, _REQUIRED):
        data, method, number = identity(row)
        known = data in manifest.data and method in manifest.methods and number in manifest.numbers()
        if not known or identity(row) in rows:
            cause = "is listed twice" if known else "is not in the manifest's study"
            raise InputError(f"{path}, line {line}: replicate {number} of {method!r} on {data!r} {cause}")
        if row["status"] not in STATUSES:
            raise InputError(f"{path}, line {line}: unknown status {row['status']!r}")
        metric = manifest.metric(data)
        if row["status"] != "error" and (row[metric] is None or not math.isfinite(row[metric])):
            raise InputError(f"{path}, line {line}: a fit that did not raise must have a finite {metric}")
        rows[identity(row)] = row
    if not rows:
        raise InputError(f"{path}: there are no rows")
    return list(rows.values())

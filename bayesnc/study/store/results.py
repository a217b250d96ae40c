"""A run's primary results: its manifest, replicates, timings and examples. All else is built from these."""

import csv
import io
import json
import math
import os
import platform
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, model_validator

from bayesnc.study.config import TEXT_COLUMNS, Config
from bayesnc.study.designs.base import Facts
from bayesnc.study.plan import Study
from bayesnc.study.published import PublishedCell
from bayesnc.support.errors import InputError
from bayesnc.support.files import csv_text, from_spreadsheet, read_document, read_text
from bayesnc.support.machine import machine_bytes
from bayesnc.support.output import Output
from bayesnc.support.package import __version__

# manifest.json: all that is needed to describe a run, and to compute it again.

FORMAT_VERSION = 5
MANIFEST = "manifest.json"
WHAT = "the manifest of a bayesnc run"
#: The settings that were the defaults up to format 4, by the kind of method.
_WERE: dict[str, dict] = {"spike_slab_lasso": {"lambda": list(range(1, 101))}, "posterior": {"max_sweeps": 50_000}}
#: Which of how many parts of a study, or None for all of it.
Shard = tuple[int, int] | None


class FileFacts(BaseModel):
    """A user's data set, as it was read."""

    key: str
    rows: int
    columns: int


class Timings(BaseModel):
    """Seconds. Those of fits are summed over replicates, and include the ones that were reused."""

    wall: float
    workers: int
    computed: int
    reused: int
    methods: dict[str, dict[str, float]]  #: by data set, then by method
    shared: dict[str, float]  #: by data set: drawing it and scoring its fits
    #: Each method's time has all the work that it needs. Before format 3, work that methods share was in `shared`.
    stand_alone: bool = False


class Manifest(BaseModel):
    """The contents of manifest.json."""

    format_version: int = FORMAT_VERSION
    created: str
    config: Config
    #: The config's folder. On disk it is relative to the run's, so that they can move together.
    home: Path = Path()
    data: dict[str, str]  #: the data sets that were run, with their keys
    methods: dict[str, str]  #: the methods that were run, with their keys
    shard: Shard
    files: dict[str, FileFacts]
    designs: list[Facts] = Field(default_factory=list)  #: the rows of designs.csv; before format 3 there are none
    published: list[PublishedCell]
    meanings: dict[str, str] = Field(default_factory=dict)  #: the first line of each user's measure's docstring
    code: str
    versions: dict[str, str]
    machine: dict[str, Any]
    timings: Timings

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_format_4(cls, content: Any) -> Any:
        """Migrate a study of format 4 or before.

        It read any weights as repeats, its spike-and-slab lasso had one ladder, and its posterior never gave up.
        """
        with suppress(AttributeError, KeyError, TypeError):  # the config's own checks report a damaged one
            for model in content["config"]["data"].values():
                model |= {"weights_are": "repeats"} if model.get("weights") and "weights_are" not in model else {}
            for entry in content["config"]["baselines"] if content["format_version"] < 5 else ():
                entry |= {key: value for key, value in _WERE.get(entry["kind"], {}).items() if entry.get(key) is None}
        return content

    @classmethod
    def load(cls, folder: Path) -> "Manifest":
        """Read a manifest of this release or an earlier one."""
        if not (folder / MANIFEST).exists():
            cause = f"it has no {MANIFEST}; if a run was interrupted, repeat its command"
            raise InputError(f"{folder}: this is not a finished run: {cause if folder.is_dir() else 'no such folder'}")
        manifest = read_document(folder / MANIFEST, cls, FORMAT_VERSION, WHAT)
        return manifest.model_copy(update={"home": (folder / manifest.home).resolve()})

    def dumps(self, folder: Path) -> str:
        """The text of manifest.json, for that folder."""
        content = self.model_dump(mode="json", by_alias=True) | {"format_version": FORMAT_VERSION}
        with suppress(ValueError):  # on Windows, no relative path leads to another drive
            content["home"] = Path(os.path.relpath(self.home.resolve(), folder.resolve())).as_posix()
        return json.dumps(content, indent=1, ensure_ascii=False) + "\n"

    def study(self) -> Study:
        """The study that was run. Its data files are not read."""
        return Study.select(self.config, self.home, list(self.data), list(self.methods))

    def numbers(self) -> range:
        """The replicates that the run was to compute."""
        return shard_numbers(self.config.replicates, self.shard)


def shard_numbers(replicates: int, shard: Shard) -> range:
    """Shard I of N has replicates I, I + N, I + 2N, ... of every data set."""
    first, step = shard or (1, 1)
    return range(first, replicates + 1, step)


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that compute."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "scikit-learn", "pandas", "joblib")}
    return {"bayesnc": __version__, "python": platform.python_version(), **packages}


def machine() -> dict[str, Any]:
    """The kind of machine, with nothing that names it or its user."""
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "system": platform.system(),
        "architecture": platform.machine(),
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gb": round(machine_bytes() / 2**30),
    }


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
    """Say which fit a row describes. Rows are sorted by it."""
    return row["data"], row["method"], row["replicate"]


@dataclass(frozen=True)
class Results:
    """What a run stored."""

    manifest: Manifest
    rows: list[Row]
    examples: list[Example]
    #: Each fit's time; None if it raised. They differ from run to run, so they are kept apart. Format 3 has none.
    seconds: dict[Identity, float | None]

    @classmethod
    def load(cls, folder: Path) -> "Results":
        """Read a run's folder."""
        manifest = Manifest.load(folder)
        examples = []
        if (folder / EXAMPLES).exists():
            examples = read_document(folder / EXAMPLES, _Examples, FORMAT_VERSION, "a run's examples").examples
        timed = _numbered_rows(folder / TIMINGS, _TIMED, _TIMED) if (folder / TIMINGS).exists() else []
        seconds = {identity(row): row["seconds"] for _, row in timed}
        return cls(manifest, _read_rows(folder / REPLICATES, manifest), examples, seconds)

    def save(self, output: Output) -> None:
        """Write the files, the manifest last."""
        columns = self.manifest.config.columns
        rows = ([row.get(column) for column in columns] for row in sorted(self.rows, key=identity))
        output.write(REPLICATES, csv_text(columns, rows))
        times = ((*key, seconds) for key, seconds in sorted(self.seconds.items()))
        output.write(TIMINGS, csv_text(_TIMED, times, digits=4))
        output.write(EXAMPLES, _Examples(examples=self.examples).model_dump_json(exclude_none=True) + "\n")
        output.write(MANIFEST, self.manifest.dumps(output.folder))

    def missing(self, numbers: range) -> dict[str, list[int]]:
        """List, for each data set, which of these replicates lack some method's row."""
        study = self.manifest.study()
        present = set(map(identity, self.rows))
        absent_by_data = {}
        for data in study.data:
            ids = [method.id for method in study.methods_for(data)]
            absent_by_data[data.name] = [k for k in numbers if any((data.name, name, k) not in present for name in ids)]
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
    errors = {data.name: data.model.error for data in manifest.config.data_sets()}
    for line, row in _numbered_rows(path, manifest.config.columns, _REQUIRED):
        data, method, number = identity(row)
        known = data in manifest.data and method in manifest.methods and number in manifest.numbers()
        if not known or identity(row) in rows:
            cause = "is listed twice" if known else "is not in the manifest's study"
            raise InputError(f"{path}, line {line}: replicate {number} of {method!r} on {data!r} {cause}")
        if row["status"] not in STATUSES:
            raise InputError(f"{path}, line {line}: unknown status {row['status']!r}")
        if row["status"] != "error" and (row[errors[data]] is None or not math.isfinite(row[errors[data]])):
            raise InputError(f"{path}, line {line}: a fit that did not raise must have a finite {errors[data]}")
        rows[identity(row)] = row
    if not rows:
        raise InputError(f"{path}: there are no rows")
    return list(rows.values())

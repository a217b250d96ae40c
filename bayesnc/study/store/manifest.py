"""manifest.json: all that is needed to describe a run, and to compute it again."""

import json
import os
import platform
from contextlib import suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, field_validator

from bayesnc.study.config import Config
from bayesnc.study.designs.base import Facts
from bayesnc.study.plan import Study
from bayesnc.study.published import PublishedCell
from bayesnc.support.documents import read_document
from bayesnc.support.machine import machine_bytes
from bayesnc.support.version import __version__

FORMAT_VERSION = 4
MANIFEST = "manifest.json"
WHAT = "the manifest of a bayesnc run"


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
    shard: tuple[int, int] | None
    files: dict[str, FileFacts]
    designs: list[Facts] = Field(default_factory=list)  #: the rows of designs.csv; before format 3 there are none
    published: list[PublishedCell]
    meanings: dict[str, str] = Field(default_factory=dict)  #: the first line of each user's measure's docstring
    code: str
    versions: dict[str, str]
    machine: dict[str, Any]
    timings: Timings

    @field_validator("config", mode="before")
    @classmethod
    def _weights_were_repeats(cls, config: Any) -> Any:
        """Up to version 0.4, a study had no `weights_are`, and read any weights as repeats."""
        with suppress(AttributeError, KeyError, TypeError):  # the config's own checks report a damaged one
            for model in config["data"].values():
                if model.get("weights"):
                    model.setdefault("weights_are", "repeats")
        return config

    @classmethod
    def load(cls, folder: Path) -> "Manifest":
        """Read a manifest of this release or an earlier one."""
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

    def metric(self, data: str) -> str:
        """The error that a data set is judged by: SPE, or the plain test MSE where the noise variance is unknown."""
        return self._errors[data]

    @cached_property
    def _errors(self) -> dict[str, str]:
        return {data.name: data.model.error for data in self.config.data_sets()}

    def numbers(self) -> range:
        """The replicates that the run was to compute."""
        return shard_numbers(self.config.replicates, self.shard)


def shard_numbers(replicates: int, shard: tuple[int, int] | None) -> range:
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

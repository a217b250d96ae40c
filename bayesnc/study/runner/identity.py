"""Keys that change with anything that affects a result, and with nothing else."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from bayesnc.methods.rules import in_order
from bayesnc.study.config import DataSet
from bayesnc.study.plan import Study
from bayesnc.study.usercode.entry import UserCode
from bayesnc.support.config.fields import Entry
from bayesnc.support.fingerprint import digest, source_digest

if TYPE_CHECKING:
    from bayesnc.tables.design import Design

#: The parts of the package that can change a fit or its score: all but the commands, the reports and `fit`'s own.
_COMPUTING = ("support", "penalties", "solver", "posterior", "tables", "methods", "estimators", "study")


@dataclass(frozen=True)
class Keys:
    """A result is reused only under the same data key, replicate number and method key."""

    data: dict[str, str]
    methods: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "Keys":
        """The keys of a study's data sets and methods. Its outside code must have been loaded."""
        return cls(
            {data.name: _data_key(study, data) for data in study.data},
            {method.id: _entry_key(study, method) for method in study.methods},
        )


@cache
def code_key() -> str:
    """This package's source below the report, and the versions of the libraries that it computes with."""
    source = source_digest(*_COMPUTING)
    return digest([source, *map(version, ("numpy", "scipy", "numba"))])


def design_key(design: "Design") -> str:
    """A user's data, as read: the file may move or be saved another way."""
    parts = (part for part in (design.X, design.y, design.weights, design.groups) if part is not None)
    return digest(
        [
            design.X.shape,
            *(hashlib.sha256(part.tobytes()).hexdigest() for part in parts),
            *design.unpenalized,
            *design.categories,
            *(["counts"] if design.data.has_counts else []),
        ]
    )


def _data_key(study: Study, data: DataSet) -> str:
    config = study.config
    model = data.model.model_dump(mode="json")
    if data.name in study.tables:
        # A file counts by what was read from it, and not by its name.
        model = {key: value for key, value in model.items() if key != "file"} | {
            "read": design_key(study.tables[data.name])
        }
    model["code"] = _fingerprint(study, data.model)
    # The γ and β_t grids are in the keys of the methods that use them. The λ grid places every other grid.
    tuning = config.tuning.model_dump(exclude={"gamma", "beta_t"}) | {"lambdas": in_order(config.tuning.lambdas)}
    measures = sorted(_entry_key(study, measure) for measure in config.metrics)
    return digest([code_key(), config.seed, data.name, model, tuning, study.sizes(data)[:2], measures])


def _entry_key(study: Study, entry: Entry) -> str:
    parts = [_entry_key(study, part) for part in getattr(entry, "parts", ())]
    return digest([entry.model_dump(mode="json"), _fingerprint(study, entry), parts])


def _fingerprint(study: Study, entry: Entry) -> str | None:
    return study.code[entry.code].fingerprint if isinstance(entry, UserCode) else None

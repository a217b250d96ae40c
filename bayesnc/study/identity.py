"""Keys that change with anything that affects a result, and with nothing else."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from bayesnc.study.config.methods import External, Method
from bayesnc.study.config.schema import DataSet, in_order
from bayesnc.study.plan import Study
from bayesnc.support.fingerprint import digest, source_digest

if TYPE_CHECKING:
    from bayesnc.data.design import Design


@dataclass(frozen=True)
class Keys:
    """A result is reused only under the same data key, replicate number and method key."""

    data: dict[str, str]
    methods: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "Keys":
        """The keys of a study's data sets and methods. This imports any estimator that the config names."""
        return cls(
            {data.name: _data_key(study, data) for data in study.data},
            {method.id: _method_key(method) for method in study.methods},
        )


@cache
def code_key() -> str:
    """This package's source up to the study layer, and the versions of the libraries that it computes with."""
    source = source_digest("support", "penalties", "solver", "posterior", "regression", "data", "study")
    return digest([source, *map(version, ("numpy", "scipy", "numba"))])


def design_key(design: "Design") -> str:
    """A user's data, as read: the file may move or be saved another way."""
    return digest([design.X.shape, *(hashlib.sha256(part.tobytes()).hexdigest() for part in (design.X, design.y))])


def _data_key(study: Study, data: DataSet) -> str:
    config, model = study.config, data.model.model_dump(mode="json")
    if data.name in study.designs:
        model["file"] = design_key(study.designs[data.name])
    # The γ and β_t grids are in the keys of the methods that use them. The λ grid places every other grid.
    tuning = config.tuning.model_dump(exclude={"gamma", "beta_t"}) | {"lambdas": in_order(config.tuning.lambdas)}
    return digest([code_key(), config.seed, data.name, model, tuning, config.test_size])


def _method_key(method: Method) -> str:
    if isinstance(method, External):
        from bayesnc.study.compute.external import code_digest

        return digest([method.model_dump(mode="json"), code_digest(method)])
    return digest(method.model_dump(mode="json"))

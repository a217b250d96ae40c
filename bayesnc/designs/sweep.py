"""An entry of `data`: which kind of data model it is, and the sweep that its lists of numbers make."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from pydantic import ValidationError

from bayesnc.designs.base import DataModel
from bayesnc.designs.file import DataFile
from bayesnc.designs.function import DataFunction
from bayesnc.designs.simulated import Simulated
from bayesnc.support.config.fields import KeyProblem, place_of

#: A data model is of the first kind that it has a key of, and otherwise `Simulated`. A new kind is one more line.
KINDS: dict[type[DataModel], tuple[str, ...]] = {DataFunction: ("function",), DataFile: ("file", "target")}
SWEEP_LIMIT = 1000

Keys = tuple[str, ...]


@dataclass(frozen=True)
class Sweep:
    """A data model at the first point of its sweep, and the values of each swept key."""

    first: DataModel
    lists: dict[Keys, list[Any]]
    written: Mapping[str, Any] = field(compare=False)

    @classmethod
    def of(cls, written: Any) -> "Sweep":
        """Wherever the model wants a number and is given a list, that list is swept."""
        if isinstance(written, Sweep):
            return written
        keys = written if isinstance(written, Mapping) else ()
        kind = next((kind for kind, own in KINDS.items() if any(key in keys for key in own)), Simulated)
        swept: list[Keys] = []
        try:
            first = kind.model_validate(written)
        except ValidationError as error:
            swept = [tuple(map(str, place_of(fault))) for fault in error.errors() if _is_sweep(fault)]
            first = kind.model_validate(_at_first(written, swept))
        if params := first.swept_params():
            swept += params
            first = kind.model_validate(_at_first(written, swept))
        if math.prod(len(_at(written, key)) for key in swept) > SWEEP_LIMIT:
            raise ValueError(f"the sweep has over {SWEEP_LIMIT} points")
        return cls(first, {key: list(_at(written, key)) for key in swept}, written)

    @property
    def size(self) -> int:
        """How many points it has. They are not yet checked."""
        return math.prod(map(len, self.lists.values()))

    @cached_property
    def points(self) -> list[tuple[dict[str, float], DataModel]]:
        """Each point: the values of the keys that have more than one, and its model."""
        endings = Counter(key[-1] for key in self.lists)
        points = []
        names = {key: key[-1] if endings[key[-1]] == 1 else ".".join(key) for key in self.lists}
        for values in product(*self.lists.values()):
            model = self.first.model_validate(_with(self.written, dict(zip(self.lists, values, strict=True))))
            points.append(({names[key]: _at(model, key) for key in self.lists if len(self.lists[key]) > 1}, model))
        for key, given in self.lists.items():
            self._settle(key, given, [model for _, model in points])
        return points

    def dump(self) -> dict[str, Any]:
        """As it would be written, with every default filled in."""
        return _with(self.first.model_dump(mode="json", by_alias=True), self.lists)

    def _settle(self, key: Keys, given: list[Any], models: list[DataModel]) -> None:
        """Replace a list's texts by the numbers that they were read as, and refuse a repeat."""
        stride = math.prod(len(values) for values in list(self.lists.values())[list(self.lists).index(key) + 1 :])
        given[:] = [_at(model, key) for model in models[::stride][: len(given)]]
        for index, value in enumerate(given):
            if value in given[:index]:
                raise KeyProblem((*key, index), "is listed twice")


def _is_sweep(fault: Mapping[str, Any]) -> bool:
    wants_number = fault["type"] in ("int_type", "float_type") and all(isinstance(part, str) for part in fault["loc"])
    return wants_number and isinstance(fault["input"], list) and bool(fault["input"])


def _at_first(written: Any, swept: list[Keys]) -> Any:
    return _with(written, {key: _at(written, key)[0] for key in swept})


def _at(value: Any, keys: Keys) -> Any:
    for key in keys:
        value = value[key] if isinstance(value, Mapping) else getattr(value, key)
    return value


def _with(mapping: Any, changes: Mapping[Keys, Any]) -> Any:
    for (key, *rest), value in changes.items():
        mapping = {**mapping, key: _with(mapping[key], {tuple(rest): value}) if rest else value}
    return mapping

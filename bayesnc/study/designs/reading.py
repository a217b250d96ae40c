"""The keys that say how to read a file. They are the options of `bayesnc fit`."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from bayesnc.support.config.fields import FilePath, Section, Several, lowered
from bayesnc.support.errors import InputError
from bayesnc.support.files import beside

if TYPE_CHECKING:
    from bayesnc.tables.design import Design

#: An option's value, as a message quotes it.
_VALUE = r"""(?:'[^']*'|"[^"]*"|[\w./+-]*[\w-])"""

log = logging.getLogger(__name__)


class Reading(Section):
    """A file, and how it is laid out."""

    file: FilePath
    drop: Several[str] = Field(default_factory=list)
    keep: Several[str] = Field(default_factory=list)
    categorical: Several[str] = Field(default_factory=list)
    missing: Annotated[Literal["error", "drop", "impute"], BeforeValidator(lowered)] = "error"
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Several[str] = Field(default_factory=list)
    no_header: bool = False
    transpose: bool = False
    skip_rows: Several[str] = Field(default_factory=list)
    below_limit: Annotated[Literal["half", "limit"], BeforeValidator(lowered)] | None = None

    def design(self, folder: Path, **roles: Any) -> "Design":
        """Read it. `roles` are the other fields of a `Selection`."""
        from bayesnc.tables.design import Selection, read_design
        from bayesnc.tables.rows import Layout, Lines, check_cells

        selection = Selection(
            drop=self.drop, keep=self.keep, categorical=self.categorical, missing=self.missing, **roles
        )
        layout = Layout(
            self.delimiter, self.decimal, self.encoding, self.sheet, self.na, self.no_header, self.transpose
        )
        try:
            layout = replace(layout, skip_rows=Lines.of(self.skip_rows), below_limit=self.below_limit)
            design = read_design(path := beside(folder, self.file), selection, layout)
            if not isinstance(design.X, np.ndarray):  # a study hands its methods dense rows
                check_cells(path, design.X.shape[0] * design.X.shape[1])
                design = replace(design, X=design.X.toarray())
        except InputError as error:
            self._show(getattr(error, "__notes__", []))
            raise InputError(self._as_keys(str(error))) from None
        self._show(design.notes)
        return design

    def _show(self, notes: list[str]) -> None:
        for note in notes:
            log.info("%s: %s", Path(self.file).name, self._as_keys(note))

    def _as_keys(self, message: str) -> str:
        """The reader names options. In a config they are keys, and one that is repeated is a list."""

        def as_key(option: re.Match[str]) -> str:
            field = type(self).model_fields.get(key := option[1].replace("-", "_"))
            if field is None:
                return option[0]
            if option[2]:
                return f"{key}: [{option[2].strip().replace(f' --{option[1]} ', ', ')}]"
            return f"{key}: true" if field.annotation is bool else f"{key}:"

        return re.sub(rf"(?<![\w'])--([a-z]+(?:-[a-z]+)?)\b( {_VALUE}(?: --\1 {_VALUE})+)?", as_key, message)

"""The keys that say how to read a file. They are the options of `bayesnc fit`."""

import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bayesnc.support.config.fields import FilePath, Section, Several, lowered
from bayesnc.support.errors import InputError
from bayesnc.support.files import beside

if TYPE_CHECKING:
    from bayesnc.data.design import Design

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

    def design(self, folder: Path, **roles: Any) -> "Design":
        """Read it. `roles` are the other fields of a `Selection`."""
        from bayesnc.data.design import Selection, read_design
        from bayesnc.data.rows import Layout

        selection = Selection(
            drop=self.drop, keep=self.keep, categorical=self.categorical, missing=self.missing, **roles
        )
        layout = Layout(
            self.delimiter, self.decimal, self.encoding, self.sheet, self.na, self.no_header, self.transpose
        )
        try:
            design = read_design(beside(folder, self.file), selection, layout)
        except InputError as error:
            self._show(getattr(error, "__notes__", []))
            raise InputError(self._as_keys(str(error))) from None
        self._show(design.notes)
        return design

    def _show(self, notes: list[str]) -> None:
        for note in notes:
            log.info("%s: %s", Path(self.file).name, self._as_keys(note))

    def _as_keys(self, message: str) -> str:
        """The reader names options. In a config they are keys."""

        def as_key(option: re.Match[str]) -> str:
            field = type(self).model_fields.get(key := option[1].replace("-", "_"))
            return option[0] if field is None else f"{key}: true" if field.annotation is bool else f"{key}:"

        return re.sub(r"(?<![\w'])--([a-z]+(?:-[a-z]+)?)\b", as_key, message)

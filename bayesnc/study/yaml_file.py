"""Read a config's YAML as text values with their line numbers, apply --set, and word the errors that are found."""

import re
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from bayesnc.support.errors import InputError, counted, first_few
from bayesnc.support.fields import Place, Unquoted, as_list, findings
from bayesnc.support.files import read_text

_VALUE_LIMIT = 200_000
_DEPTH_LIMIT = 20
_MOST_ERRORS = 20
#: Under these keys, a bare value stands for that key of a mapping. Under any other it is a `kind`.
_BARE: dict[Any, str] = {"tuning": "method", "published": "file"}
_NULLS = ("", "~", "null", "Null", "NULL")


def _syntax_error(source: str, error: yaml.MarkedYAMLError) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    began = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    advice = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
    return InputError(f"{source}, line {line}: this is not valid YAML: {error.problem}{began}{advice}")


class YamlFile:
    """A parsed file. Scalars are left as text, for the schema to interpret."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {(): 1}
        self._settings: dict[Place, str] = {}
        self._values = 0
        self.content = self._parse(read_text(path, limit_mb=1), (), str(path))
        if self.content is None:
            raise InputError(f"{path}: the file is empty; `bayesnc init` writes configs to start from")

    def _parse(self, text: str, place: Place, source: str) -> Any:
        try:
            root = (loader := yaml.BaseLoader(text.replace("\u00a0", " "))).get_single_node()
        except yaml.MarkedYAMLError as error:
            raise _syntax_error(source, error) from None
        except (ValueError, OverflowError):
            cause = "this is not valid YAML: an escape names no character"
            raise InputError(f"{source}, line {loader.line + 1}: {cause}") from None
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{source}: this is not YAML that can be read ({str(error).splitlines()[0]})") from None
        return None if root is None else self._convert(root, place)

    def set(self, setting: str) -> None:
        """Apply one --set: a key as errors write it, such as baselines[2].gamma, then = and a YAML value.

        An empty value removes the key.
        """
        key, equals, text = setting.partition("=")
        source = f"--set {setting!r:.100}"
        if not equals or not key.strip():
            raise InputError(f"{source}: it must be KEY=VALUE, as in data.S.snr=1")
        place: Place = ()
        root = {"the config": self.content}
        parent: Any = root
        step: Any = "the config"
        rest = f".{key.strip()}"
        while rest:
            if len(place) >= _DEPTH_LIMIT:
                raise InputError(f"{source}: this key is too deep")
            found = parent[step] if isinstance(parent, list) else parent.get(step)
            if index := re.match(r"\[(\d{1,9})\]", rest):
                parent[step] = found = list(as_list(found))
                if not 1 <= int(index[1]) <= len(found):
                    raise InputError(f"{source}: the list has {counted(len(found), 'item')}, counted from 1")
                parent, step, rest = found, int(index[1]) - 1, rest[index.end() :]
            elif isinstance(found, list):
                raise InputError(f"{source}: {step} is a list, so give an item's number, as in {step}[1]")
            else:
                if not isinstance(found, dict):  # as a bare `lasso`, which stands for {kind: lasso}
                    parent[step] = found = {} if found is None else {_BARE.get(step, "kind"): found}
                # A data model's own name may have dots in it.
                known = [name for name in found if re.match(rf"\.{re.escape(name)}($|[.\[])", rest)]
                step = max(known, key=len, default=re.split(r"[.\[]", rest[1:])[0])
                parent, rest = found, rest[1 + len(step) :]
            place = (*place, step)
            if place not in self._lines or not rest:
                self._lines[place], self._settings[place] = 1, source
        if (value := self._parse(text, place, source)) is None and isinstance(parent, dict) and step in parent:
            del parent[step]
        else:
            parent[step] = value
        self.content = root["the config"]

    def error(self, place: Place, cause: str) -> InputError:
        """An error that names the file, the line or the --set, and the key."""
        known = next(place[:length] for length in range(len(place), -1, -1) if place[:length] in self._lines)
        shown = place if place[len(known) :] and isinstance(place[-1], str) else known
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in shown).removeprefix(".")
        settings = [setting for start, setting in self._settings.items() if place[: len(start)] == start]
        where = settings[-1] if settings else f"line {self._lines[known]}"
        return InputError(f"{self.path}, {where}: {key + ': ' if key else ''}{cause}")

    def invalid(self, error: ValidationError) -> InputError:
        """The schema's findings, one to a line."""
        messages = []
        for place, cause in findings(error):
            is_bare = place[-1:] == ("kind",) and place not in self._lines and "required" not in cause
            messages.append(str(self.error(place[:-1] if is_bare else place, cause)))
        return InputError("\n".join(first_few(list(dict.fromkeys(messages)), _MOST_ERRORS, "and {} more errors")))

    def _convert(self, node: yaml.Node, place: Place) -> Any:
        self._values += 1
        if self._values > _VALUE_LIMIT or len(place) > _DEPTH_LIMIT:
            raise self.error(place[:1], f"with its aliases expanded, this is over {_VALUE_LIMIT:,} values or too deep")
        if isinstance(node, yaml.ScalarNode):
            if node.style is not None:
                return node.value
            return None if node.value in _NULLS else Unquoted(node.value)
        if isinstance(node, yaml.SequenceNode):
            self._lines |= {(*place, index): item.start_mark.line + 1 for index, item in enumerate(node.value)}
            return [self._convert(item, (*place, index)) for index, item in enumerate(node.value)]
        mapping = {}
        for key, (line, value) in self._entries(node, place, depth=0).items():
            self._lines[*place, key] = line
            mapping[key] = self._convert(value, (*place, key))
        return mapping

    def _entries(self, node: yaml.Node, place: Place, depth: int) -> dict[str, tuple[int, yaml.Node]]:
        """A mapping's keys with their lines and values, those merged in by `<<` included."""
        self._values += 1 + (len(node.value) if depth else 0)
        if not isinstance(node, yaml.MappingNode) or depth > _DEPTH_LIMIT or self._values > _VALUE_LIMIT:
            cause = "`<<` must name another mapping, or a list of them; the limit is 200,000 values in all"
            raise self.error(place, cause)
        own: dict[str, tuple[int, yaml.Node]] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(place, "a key must be plain text")
            key = key_node.value.strip()
            line = key_node.start_mark.line + 1
            if key in own:
                self._lines[*place, key] = line
                raise self.error((*place, key), f"this key is repeated; it is first on line {own[key][0]}")
            own[key] = line, value
        merged: dict[str, tuple[int, yaml.Node]] = {}
        if "<<" in own:
            parents = own.pop("<<")[1]
            for parent in reversed(parents.value if isinstance(parents, yaml.SequenceNode) else [parents]):
                merged |= self._entries(parent, place, depth + 1)
        return merged | own

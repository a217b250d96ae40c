"""Which source files a module depends on, found by reading them and not by running them."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

import psutil

from bayesnc.support.fingerprint import digest

_INSTALLED = {"site-packages", "dist-packages"}


class Module(NamedTuple):
    """One of the user's own modules."""

    file: Path | None  #: None for a package with no __init__.py
    digest: str

    def is_stale(self, name: str) -> bool:
        """Might the module that was imported under this name be other than this file as it stands?"""
        if self.file is None:
            return False
        elsewhere = getattr(sys.modules[name], "__file__", None) != str(self.file)
        return elsewhere or self.file.stat().st_mtime > psutil.Process().create_time() - 1


def dependencies(root: str) -> tuple[dict[str, Module], dict[str, str]]:
    """The user's own modules that `root` imports, directly or not; and a mark of each installed package."""
    own: dict[str, Module] = {}
    installed: dict[str, str] = {}
    waiting = [root]
    seen = set()
    while waiting:
        name = waiting.pop()
        parent = name.rpartition(".")[0]
        top = name.partition(".")[0]
        if name in seen or top in installed or top in ("", "bayesnc") or (spec := _spec(name)) is None:
            continue
        seen.add(name)
        places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
        if _INSTALLED & set(places[0].parts):
            waiting += [top] * (name != top)
            installed |= {top: _installed_mark(top, places)} if name == top else {}
        elif top not in sys.stdlib_module_names:
            file = Path(spec.origin) if spec.has_location and spec.origin else None
            source = file.read_bytes().replace(b"\r\n", b"\n") if file and file.is_file() else b""
            own[name] = Module(file, hashlib.sha256(source).hexdigest())
            waiting += [parent, *_imports(source, name if spec.submodule_search_locations else parent)]
    return own, installed


def _spec(name: str) -> ModuleSpec | None:
    """Unlike `find_spec` alone, this imports no parent, and prefers the path to what is already imported."""
    parent = name.rpartition(".")[0]
    if parent:
        places = getattr(_spec(parent), "submodule_search_locations", None)
        with suppress(KeyError):  # a nested package with no __init__.py looks for its parent among the imported
            return PathFinder.find_spec(name, list(places)) if places else None
        return _namespace(name, [Path(place, name.rpartition(".")[2]) for place in places or ()])
    if name == "__main__":
        main = ModuleSpec(name, None, origin=getattr(sys.modules[name], "__file__", None))
        main.has_location = True
        return main
    with suppress(ValueError, ImportError):
        return PathFinder.find_spec(name) or find_spec(name)
    return None


def _namespace(name: str, folders: list[Path]) -> ModuleSpec:
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = list(map(str, folders))
    return spec


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Those inside functions too, and the names that are spelt out to `import_module`."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
                yield from (str(one.value) for one in node.args[:1] if isinstance(one, ast.Constant))


def _installed_mark(name: str, places: list[Path]) -> str:
    """A release from an index is known by its version. Anything else may change under one, so it is read."""
    with suppress(metadata.PackageNotFoundError):
        package = metadata.distribution({"sklearn": "scikit-learn"}.get(name, name))
        if package.read_text("direct_url.json") is None:
            return package.version
    files = [file for place in places for file in (sorted(place.rglob("*.py")) if place.is_dir() else [place])]
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])

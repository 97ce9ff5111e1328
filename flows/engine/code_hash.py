"""The code that a step can reach, so that a change to it is never missed and no other causes a re-run."""

import os
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ...store.folder import bytes_digest, digest

PACKAGE = Path(__file__).parent.parent.parent
DATA_SUFFIXES = (".sql", ".toml", ".csv", ".json")
NUMERICAL_LIBRARIES = ("duckdb", "fastexcel", "numpy", "polars", "scipy")
RUNNER = ("flows/engine/runner.py", "flows/engine/stored_tables.py", "schemas/checks.py")
# Imports within the package are relative. A pattern finds them, since parsing every file takes too long.
RELATIVE_IMPORT = re.compile(r"from (\.+)([\w.]*) import (\([^)]*\)|.*)")


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in NUMERICAL_LIBRARIES}


@cache
def code_hash(module: str) -> str:
    """Of a module, all that it imports, the SQL and rule data beside them, and the runner."""
    reached: set[str] = set()
    waiting = _files_of(module.split(".")[1:])
    while waiting:
        if (file := waiting.pop()) not in reached:
            reached.add(file)
            waiting += _imported_by(file)
    folders = {file.rpartition("/")[0] for file in reached} - {""}
    data = {f"{folder}/{name}" for folder in folders for name in _names_in(folder) if name.endswith(DATA_SUFFIXES)}
    return digest({file: _hash(file) for file in {*reached, *data, *RUNNER}})


def _files_of(parts: list[str]) -> list[str]:
    """The files that importing this dotted name runs. Its last part may be a name inside a module."""
    found: list[str] = []
    for depth, part in enumerate(parts):
        names, path = _names_in("/".join(parts[:depth])), "/".join(parts[: depth + 1])
        if f"{part}.py" in names:
            return [*found, f"{path}.py"]
        if part not in names:
            break
        found.append(f"{path}/__init__.py")
    return found


@cache
def _imported_by(file: str) -> list[str]:
    found: list[str] = []
    for dots, module, names in RELATIVE_IMPORT.findall(_read(file).decode()):
        parents = [*file.split("/")[: -len(dots)], *filter(None, module.split("."))]
        found += (reached := _files_of(parents))
        if not reached or reached[-1].endswith("__init__.py"):  # then the names may be modules
            found += [it for name in re.findall(r"\w+", names) for it in _files_of([*parents, name])]
    return found


@cache
def _names_in(folder: str) -> set[str]:
    return {entry.name for entry in os.scandir(PACKAGE / folder)}


@cache
def _read(file: str) -> bytes:
    return (PACKAGE / file).read_bytes().replace(b"\r\n", b"\n")


@cache
def _hash(file: str) -> str:
    return bytes_digest(_read(file))

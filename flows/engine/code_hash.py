"""The code that a step can reach, so that a change to it is never missed and no other change causes a re-run.

Files are named by their path within the package, such as `methods/mack.py`.
"""

import ast
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

from ...sql.database import Database
from ...store.folder import bytes_digest, digest
from ...tasks.step import Step

PACKAGE = Path(__file__).parent.parent.parent
PACKAGE_NAME = "bestimate"
RULE_DATA_SUFFIXES = (".toml", ".csv", ".json")
NUMERICAL_LIBRARIES = ("duckdb", "fastexcel", "numpy", "polars", "scipy")
# These check and store what every step gives.
RUNNER_FILES = (
    "flows/engine/row_conditions.py",
    "flows/engine/runner.py",
    "flows/engine/stored_tables.py",
    "schemas/checks.py",
)
# Every connection loads these macros, so any query can call them.
MACROS_FILE = "sql/macros.sql"
BETWEEN_DEFINITIONS = b"\n\n\n"


@dataclass(frozen=True)
class References:
    """The files of the package that one Python file names."""

    python_files: frozenset[str]
    sql_files: frozenset[str]


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in NUMERICAL_LIBRARIES}


@cache
def code_hash(step: Step[..., Any]) -> str:
    return digest({file: _file_hash(file) for file in files_behind(step)})


def files_behind(step: Step[..., Any]) -> set[str]:
    """The step's module, all that it imports, the rule data beside them, the SQL that they run, and the runner."""
    python_files = _imported_in_turn(step.function.__module__)
    files = {*python_files, *RUNNER_FILES}
    for folder in {file.rpartition("/")[0] for file in python_files} - {""}:
        files.update(f"{folder}/{name}" for name in _names_in(folder) if name.endswith(RULE_DATA_SUFFIXES))

    can_run_sql = Database in step.arguments.values()
    if can_run_sql:
        files.add(MACROS_FILE)
        for file in python_files:
            files.update(_references_of(file).sql_files)
    return files


def _imported_in_turn(module: str) -> set[str]:
    """A module's file, the files that it imports, the files that those import, and so on."""
    reached: set[str] = set()
    waiting = _files_run_by_importing(module.split(".")[1:])
    while waiting:
        file = waiting.pop()
        if file not in reached:
            reached.add(file)
            waiting.extend(_references_of(file).python_files)
    return reached


@cache
def _references_of(file: str) -> References:
    return references_in(_content(file), file)


def references_in(source: bytes, file: str) -> References:
    """What this source imports and which SQL it runs, if it stands at `file`."""
    python_files: set[str] = set()
    script_names: set[str] = set()
    for statement in _import_statements(_parsed_to_last_import(source)):
        for alias in statement.names:
            dotted_name = _within_package(statement, alias, file)
            python_files.update(_files_run_by_importing(dotted_name))
            if dotted_name[:1] == ["sql"] and dotted_name[-1] in ("database", "script"):
                script_names.update(("script", alias.asname or "script"))
    sql_files = _sql_files_run(ast.parse(source), script_names) if script_names else set()
    return References(frozenset(python_files), frozenset(sql_files))


def _parsed_to_last_import(source: bytes) -> ast.Module:
    """Parsing every file to its end would add a fifth to a small run, and no import follows the last such word."""
    end_of_statement = source.find(BETWEEN_DEFINITIONS, max(0, source.rfind(b"import")))
    if end_of_statement >= 0:
        with suppress(SyntaxError):  # the blank lines were inside a statement
            return ast.parse(source[:end_of_statement])
    return ast.parse(source)


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """At any depth, since a function may import what only it needs. No expression can hold an import."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, ()):
            if isinstance(statement, ast.Import | ast.ImportFrom):
                yield statement
            else:
                yield from _import_statements(statement)


def _within_package(statement: ast.Import | ast.ImportFrom, alias: ast.alias, file: str) -> list[str]:
    """The parts of an imported name below the package. There are none if the name is another library's."""
    parts = alias.name.split(".")
    if isinstance(statement, ast.ImportFrom):
        if statement.module:
            parts = [*statement.module.split("."), *parts]
        if statement.level:
            starting_folder = PurePosixPath(file).parts[: -statement.level]
            return [*starting_folder, *parts]
    if parts[0] == PACKAGE_NAME:
        return parts[1:]
    return []


def _files_run_by_importing(dotted_name: Sequence[str]) -> list[str]:
    """Each folder's `__init__.py` on the way, and the module. The name may go on to something inside the module."""
    files: list[str] = []
    for depth, part in enumerate(dotted_name):
        names_in_folder = _names_in("/".join(dotted_name[:depth]))
        path = "/".join(dotted_name[: depth + 1])
        if f"{part}.py" in names_in_folder:
            files.append(f"{path}.py")
            break
        if part not in names_in_folder:
            break
        files.append(f"{path}/__init__.py")
    return files


def _sql_files_run(tree: ast.Module, script_names: set[str]) -> set[str]:
    """The files that the calls of `script` name. A name that is only known at run time could be any file's."""
    sql_files: set[str] = set()
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called)) if called in script_names:
                match node.args:
                    case [ast.Constant(value=str(name)), *_]:
                        sql_files.add(f"sql/{name}.sql")
                    case _:
                        sql_files.update(f"sql/{name}" for name in _names_in("sql") if name.endswith(".sql"))
    return sql_files


@cache
def _names_in(folder: str) -> set[str]:
    return {path.name for path in (PACKAGE / folder).iterdir()}


@cache
def _content(file: str) -> bytes:
    """With the same line ends on every system, so that a store can move between them."""
    return (PACKAGE / file).read_bytes().replace(b"\r\n", b"\n")


@cache
def _file_hash(file: str) -> str:
    return bytes_digest(_content(file))

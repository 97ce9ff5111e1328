"""Putting values into SQL so that a user's text stays text."""

import glob
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path

# Nothing leaves the machine: DuckDB would otherwise fetch an extension that a query seems to need.
OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


class Sql(str):
    """Text that is SQL already. Any other value is quoted."""

    __slots__ = ()


def literal(value: object) -> Sql:
    match value:
        case Sql():
            return value
        case None:
            return Sql("null")
        case bool() | int() | Decimal():
            return Sql(f"({value})")
        case float():
            return Sql(f"'{value!r}'::double")
        case date():
            return Sql(f"date '{value}'")
        case str() | Path():
            return Sql("'" + str(value).replace("'", "''").replace("\0", "\ufffd") + "'")
        case Mapping():
            return Sql(f"map({literal(list(value))}, {literal(list(value.values()))})")
        case list() | tuple():
            return Sql(f"[{', '.join(map(literal, value))}]")
    raise TypeError(f"{type(value).__name__} has no form in SQL")


def identifier(name: str) -> Sql:
    return Sql('"' + name.replace('"', '""') + '"')


def joined(fragments: Iterable[str], separator: str = ", ") -> Sql:
    return Sql(separator.join(fragments))


def exact_path(path: Path) -> Sql:
    """DuckDB takes a path to read as a pattern, and a folder may well be named `Q4 [final]`."""
    return literal(glob.escape(str(path)))


def parquet(files: Iterable[Path], options: str = "") -> Sql:
    """A column that only some of the files have is null in the others."""
    paths = [exact_path(file) for file in files]
    arguments = ["hive_partitioning = false"]
    if len(paths) > 1:
        arguments.append("union_by_name = true")
    if options:
        arguments.append(options)
    return Sql(f"read_parquet([{joined(paths)}], {joined(arguments)})")

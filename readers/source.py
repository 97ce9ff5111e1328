"""A source as a step receives it: its keys, and the kept copies of the files that they name."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Protocol, TypeVar

import polars as pl

from ..errors import InputError
from ..params.files import FileKeys

K = TypeVar("K", bound=FileKeys, covariant=True)
LONGEST_SHOWN = 60  # letters of a cell in a message


@dataclass(frozen=True)
class KeptFile:
    """The store's copy of a user's file."""

    name: str  # as the user knows it
    path: Path


class Shelf(Protocol):
    """Keeps the tables that were made of one file, for later runs. `identity` is a value that JSON can hold."""

    def find(self, identity: object) -> Mapping[str, list[Path]] | None: ...

    def put(self, identity: object, tables: Mapping[str, list[Path]]) -> Mapping[str, list[Path]]:
        """Moves the Parquet files to the shelf, and says where they are now."""


@dataclass(frozen=True)
class Source(Generic[K]):
    """One source of the settings, such as the claims, with its files."""

    key: str  # where it stands in the settings, such as `sources.claims`
    keys: K
    files: tuple[KeptFile, ...]
    side_files: Mapping[str, KeptFile]  # the corrections and the ledger, by their path in the settings
    shelf: Shelf | None = None

    @property
    def name(self) -> str:
        return self.key.removeprefix("sources.").removeprefix("segments.")

    @property
    def has_single_amounts(self) -> bool:
        """Whether a row's amount is about what the row is worth. A year's annuity, or a triangle's cell, is not."""
        return self.key in ("sources.claims", "sources.case_reserves", "sources.policies")


def place(file: str, line: int | None = None, column: str | None = None) -> str:
    """A place for a message, such as `claims.csv, line 1,204, column "paid"`."""
    text = file
    if line:
        text += f", line {line:,}"
    if column:
        text += f', column "{column}"'
    return text


def refuse_any(rows: pl.DataFrame, complaint: str) -> None:
    """Refuses the first of these rows, if there is one. The rows have a `file` and a `line`."""
    if rows.height:
        raise InputError(f"{place(rows['file'][0], rows['line'][0])}: {complaint}")


def shown(value: str | None) -> str:
    """A cell in quotes, cut short, and with nothing in it that could upset a terminal."""
    cell = value or ""
    text = "".join(letter if letter.isprintable() else " " for letter in cell[:LONGEST_SHOWN]).strip()
    if len(cell) > LONGEST_SHOWN:
        text += "..."
    return f'"{text}"'

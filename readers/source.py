"""A source as a step receives it: its keys, and the kept copies of the files that they name."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import polars as pl

from ..errors import InputError
from ..params.sources import FileKeys

K = TypeVar("K", bound=FileKeys, covariant=True)


@dataclass(frozen=True)
class KeptFile:
    name: str  # as the user knows it
    path: Path


@dataclass(frozen=True)
class Source(Generic[K]):
    key: str  # where it stands in the settings, such as `sources.claims`
    keys: K
    files: tuple[KeptFile, ...]
    side_files: Mapping[str, KeptFile]

    @property
    def name(self) -> str:
        return self.key.removeprefix("sources.").removeprefix("segments.")


def place(file: str, line: int | None = None, column: str | None = None) -> str:
    """`claims.csv, line 1,204, column "paid"`."""
    return file + (f", line {line:,}" if line else "") + (f', column "{column}"' if column else "")


def refuse_any(rows: pl.DataFrame, complaint: str) -> None:
    """Names the first of these rows, if there is one. They have a `file` and a `line`."""
    if rows.height:
        raise InputError(f"{place(rows['file'][0], rows['line'][0])}: {complaint}")


def shown(value: str | None) -> str:
    """A cell in quotes, cut short, and with nothing in it that could upset a terminal."""
    text = "".join(letter if letter.isprintable() else " " for letter in (value or "")[:60])
    return f'"{text.strip()}{"..." * (len(value or "") > 60)}"'

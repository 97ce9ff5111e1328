"""What every file format gives: a header, and the rows below it as text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError
from ...sql.text import Sql
from .limits import MOST_COLUMNS

# How well a row would do as the header, from 0 to 1. At 1 it has all that is needed.
HeaderFit = Callable[[Sequence[str]], float]


@dataclass(frozen=True)
class Block:
    """CSV records in UTF-8, one to a line."""

    content: bytes
    separator: str
    width: int
    rows: int


@dataclass(frozen=True)
class Part:
    """Some consecutive rows. The query gives `line`, `misshapen` (a complaint, or null), and for each
    column i its text `c<i>` and `n<i>`: whether the file holds it as a number and not as text."""

    query: Sql
    lines: range
    block: Block | None = None
    temporary: Path | None = None  # where the query reads the block

    @contextmanager
    def readable(self) -> Iterator[None]:
        """The query can be run within this."""
        if self.block is None or self.temporary is None:
            yield
            return
        self.temporary.write_bytes(self.block.content)
        try:
            yield
        finally:
            self.temporary.unlink()


@dataclass(frozen=True)
class Header:
    cells: list[str]
    line: int
    fit: float
    above: list[list[str]]


@dataclass
class Grid:
    name: str
    header: Header
    parts: Callable[[], Iterator[Part]]
    opening: Callable[[], Part | None]  # the first rows, from which the formats are guessed
    detected: list[str] = field(default_factory=list)


def find_header(rows: Sequence[list[str]], fit: HeaderFit, name: str) -> Header:
    """The first row that has all that is needed, or else the one that comes nearest."""
    best = Header([], 1, -1.0, [])
    for index, cells in enumerate(rows):
        if len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{name}, line {index + 1}: there are {len(cells):,} columns, and the limit is "
                f"{MOST_COLUMNS:,}. Export only the columns that are needed."
            )
        score = fit(cells)
        # Among rows that match nothing, the fullest is the one to show in the refusal.
        score += (score < 1) * 1e-6 * sum(bool(cell.strip()) for cell in cells)
        if score > best.fit:
            best = Header(cells, index + 1, score, list(rows[:index]))
        if score >= 1:
            break
    return best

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
class CsvBlock:
    """CSV records in UTF-8, one to a line."""

    content: bytes
    separator: str
    width: int  # in fields
    rows: int


@dataclass(frozen=True)
class RowBatch:
    """Some consecutive rows of a file, as a query.

    The query gives `line` and `misshapen`, which is a complaint about the row's shape, or null. For each column i, it
    gives the text `c<i>`, and `n<i>`: whether the file holds the cell as a number and not as text.
    """

    query: Sql
    lines: range
    block: CsvBlock | None = None  # the same rows as they are written, if the file is CSV
    temporary: Path | None = None  # where the query reads the block

    @contextmanager
    def readable(self) -> Iterator[None]:
        """The query can be run within this context. A CSV block is on the disk only for so long."""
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
    """The row that names the columns."""

    cells: list[str]
    line: int
    fit: float  # as a HeaderFit gives it
    above: list[list[str]]  # the rows before the header


@dataclass
class Grid:
    """One file, or one sheet of a workbook, whatever its format."""

    name: str
    header: Header
    batches: Callable[[], Iterator[RowBatch]]  # all the rows below the header
    opening: Callable[[], RowBatch | None]  # the first rows, from which the formats are guessed
    detected: list[str] = field(default_factory=list)  # what was found out about the file, for a notice


def find_header(rows: Sequence[list[str]], fit: HeaderFit, name: str) -> Header:
    """The first row that has all that is needed, or else the row that comes nearest."""
    best = Header(cells=[], line=1, fit=-1.0, above=[])
    for index, cells in enumerate(rows):
        if len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{name}, line {index + 1}: there are {len(cells):,} columns, and the limit is "
                f"{MOST_COLUMNS:,}. Export only the columns that are needed."
            )
        score = fit(cells)
        if score < 1:
            # Among rows that match nothing, the fullest is the one to show in the refusal.
            filled_cells = sum(1 for cell in cells if cell.strip())
            score += 1e-6 * filled_cells
        if score > best.fit:
            best = Header(cells, line=index + 1, fit=score, above=list(rows[:index]))
        if score >= 1:
            break
    return best

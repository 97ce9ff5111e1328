"""What every file format gives: a header, and the rows below it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import polars as pl

from ...errors import InputError
from .limits import MOST_COLUMNS

# How well a row would do as the header, from 0. At 1 it has all that is needed, and above 1 it has more.
HeaderFit = Callable[[Sequence[str]], float]
MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class RowBatch:
    """Some consecutive rows of a file.

    `cells` reads at least the columns whose numbers it is given. Column i is named `c<i>`, and an empty cell is null.
    Cells are text, unless the file is Parquet. A workbook adds `n<i>`: whether the sheet holds the cell as a number.
    CSV adds `misshapen`, a complaint about a row's shape, if any row has one.
    """

    lines: range
    cells: Callable[[Iterable[int]], pl.DataFrame]


@dataclass(frozen=True)
class Header:
    """The row that names the columns, or the rows that do so together."""

    cells: list[str]
    line: int  # of its last row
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


def as_text(cells: pl.Series) -> pl.Series:
    """A column of any type as text, in which 5.0 is 5. A list or the like is no cell of a table, and has no text."""
    if cells.dtype == pl.String:
        return cells
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration):
        return cells.is_null().replace_strict({True: None, False: "(no text)"}, return_dtype=pl.String)
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text


def find_header(rows: Sequence[list[str]], fit: HeaderFit, name: str) -> Header:
    """The first row that has all that is needed, or else the row that comes nearest.

    The row after that one is part of the header too, if it names further columns.
    """
    best = Header(cells=[], line=1, fit=-1.0, above=[])
    for index, cells in enumerate(rows):
        if len(cells) > MOST_COLUMNS:
            if best.fit >= 1:
                break
            raise InputError(
                f"{name}, line {index + 1}: there are {len(cells):,} columns, and the limit is "
                f"{MOST_COLUMNS:,}. Export only the columns that are needed."
            )
        header = _header_ending(rows[: index + 1], fit)
        if header.fit > best.fit:
            best = header
        elif best.fit >= 1:
            break
    return best


def _header_ending(rows: Sequence[list[str]], fit: HeaderFit) -> Header:
    """The last of these rows as the header, joined with the rows just above it where that names more columns.

    A title that is merged down stands in its top row only. A title that is merged across a group of columns has the
    columns' own titles below it. So a column's title is its lowest filled cell.
    """
    cells = rows[-1]
    best = Header(cells, line=len(rows), fit=fit(cells), above=list(rows[:-1]))
    for height in range(2, min(MOST_HEADER_ROWS, len(rows)) + 1):
        pairs = zip_longest(cells, rows[-height], fillvalue="")
        cells = [lower if lower.strip() else upper for lower, upper in pairs]
        joined_fit = fit(cells)
        if joined_fit > best.fit:
            best = Header(cells, line=len(rows), fit=joined_fit, above=list(rows[:-height]))
    if best.fit >= 1:
        return best
    # Among rows that match nothing, the fullest is the one to show in the refusal.
    filled_cells = sum(1 for cell in rows[-1] if cell.strip())
    return replace(best, fit=best.fit + 1e-6 * filled_cells)

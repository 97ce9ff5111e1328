"""Reads CSV as people save it. The libraries' own detection is not used, since it guesses wrong in silence."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from ...errors import InputError, counted
from ...sql.database import Database
from ..source import KeptFile
from .csv_records import RecordSplitter, lines_of, unclosed_quote
from .grid import Grid, Header, HeaderFit, RowBatch, find_header
from .limits import LONGEST_ROW, MOST_CELLS, MOST_COLUMNS, MOST_EMPTY_LINES, MOST_TITLE_ROWS
from .text_lines import TextLines

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
BLOCK_BYTES = 8_000_000  # larger ones cost more in fresh memory than they save in files
OPENING_BYTES = 64_000
OPENING_ROWS = MOST_TITLE_ROWS + 200


@dataclass(frozen=True)
class _Dialect:
    """One way to read a file, and what the file's first rows look like when they are read so."""

    lines: TextLines
    separator: str
    header: Header
    below: list[list[str]]  # the first rows below the header, without the empty ones

    @cached_property
    def width(self) -> int:
        """The number of fields in a row. Some systems end every row but the header with a separator."""
        header_width = len(self.header.cells)
        widths: Counter[int] = Counter()
        for row in self.below:
            has_text_beyond_header = any(cell.strip() for cell in row[header_width:])
            widths[header_width if has_text_beyond_header else len(row)] += 1
        commonest_width = max(widths, key=lambda width: widths[width], default=0)
        return max(header_width, commonest_width)

    @property
    def drops_empty_ends(self) -> bool:
        """Whether short rows are this file's way of writing empty last cells, and not damage."""
        rows = [row for row in self.below if len(row) > 1]
        short_rows = sum(1 for row in rows if len(row) < self.width)
        are_common = short_rows >= max(2, len(self.below) / 20)
        no_row_ends_empty = all(row[-1] for row in rows)
        return are_common and no_row_ends_empty


def csv_grid(file: KeptFile, encoding: str | None, fit: HeaderFit, db: Database, ragged: bool) -> Grid:
    """`ragged` allows rows that stop short of the header's last column."""
    dialect = _find_dialect(file, encoding, fit)
    detected = _separator_remarks(dialect.separator)
    if not ragged and dialect.drops_empty_ends:
        ragged = True
        detected.append("short rows, whose missing last cells are taken as empty")

    def batch(records: bytes, lines: range) -> RowBatch:
        return RowBatch(lines, lambda columns: _cells(records, len(lines), dialect, ragged))

    def batches(size: int) -> Iterator[RowBatch]:
        for records, lines in _record_blocks(dialect, size):
            is_first_batch = lines.start <= dialect.header.line + 1
            if size == BLOCK_BYTES and not is_first_batch:
                db.on_progress(f"{file.name}, line {lines.start:,}", dialect.lines.bytes_read, file.path.stat().st_size)
            yield batch(records, lines)
        # The encoding is known only at the end, since the first letter beyond ASCII may stand anywhere.
        detected.extend(remark for remark in _encoding_remarks(dialect.lines) if remark not in detected)

    unnamed_columns = [""] * (dialect.width - len(dialect.header.cells))
    return Grid(
        name=file.name,
        header=replace(dialect.header, cells=dialect.header.cells + unnamed_columns),
        batches=lambda: batches(BLOCK_BYTES),
        opening=lambda: next(batches(OPENING_BYTES), None),
        detected=detected,
    )


def csv_cells(file: KeptFile, encoding: str | None, most_lines: int | None = None) -> tuple[pl.DataFrame, list[str]]:
    """Every line's cells as `Sheet` holds them, and what was found out about the file. No line is taken as a header."""
    lines = TextLines(file, encoding)
    separator = _commonest_separator(lines_of(_opening_lines(lines)))
    dialect = _Dialect(lines, separator, Header(cells=[], line=0, fit=0.0, above=[]), below=[])
    blocks = []
    for block, numbers in _record_blocks(dialect, BLOCK_BYTES):
        blocks.append(block)
        if most_lines is not None and numbers.stop > most_lines:
            break
    records = b"".join(blocks)

    fields = _field_counts(lines_of(records), separator)
    width = int(fields.to_numpy().max())
    if width > MOST_COLUMNS or width * len(fields) > MOST_CELLS:
        raise InputError(
            f"{file.name} has {counted(width, 'column')} and {counted(len(fields), 'line')}, which is more than a "
            "sheet may have. Export only the table that is needed."
        )
    dialect = replace(dialect, header=replace(dialect.header, cells=[""] * width))
    cells = _cells(records, len(fields), dialect, ragged=True).select(r"^c\d+$").fill_null("")
    return cells.with_columns(fields=fields), [*_separator_remarks(separator), *_encoding_remarks(lines)]


def _commonest_separator(lines: pl.Series) -> str:
    """Commas also stand in numbers, so any other separator wins if it splits at least half as many lines."""
    lines_split = {separator: int((_field_counts(lines, separator) > 1).sum()) for separator in SEPARATORS}
    by_commas = lines_split.pop(",")
    other = max(lines_split, key=lambda separator: lines_split[separator])
    if lines_split[other] >= max(1, by_commas / 2):
        return other
    return ","


def _field_counts(lines: pl.Series, separator: str) -> pl.Series:
    outside_quotes = lines.str.replace_all('"[^"]*"', "")
    return outside_quotes.str.count_matches(separator, literal=True) + 1


def _separator_remarks(separator: str) -> list[str]:
    return [] if separator == "," else [f"separated by {SEPARATORS[separator]}"]


def _encoding_remarks(lines: TextLines) -> list[str]:
    return [] if lines.found in (None, "utf-8") else [f"encoding {lines.found}"]


def _find_dialect(file: KeptFile, encoding: str | None, fit: HeaderFit) -> _Dialect:
    """The separator, and the code page if there is one, under which the header shows best."""
    candidates = []
    for code_page in CODE_PAGES:
        lines = TextLines(file, encoding, code_page)
        opening = _opening_lines(lines)
        for separator in SEPARATORS:
            if separator != "," and separator.encode() not in opening:
                continue
            rows = _split(opening, RecordSplitter(file.name, separator))
            header = find_header(rows[: MOST_TITLE_ROWS + 1], fit, file.name)
            below = [row for row in rows[header.line :] if "".join(row).strip()]
            candidates.append(_Dialect(lines, separator, header, below))
        is_in_a_code_page = lines.found == code_page and not encoding
        has_header = any(dialect.header.fit >= 1 for dialect in candidates)
        if has_header or not is_in_a_code_page:
            break
    return max(candidates, key=lambda dialect: (dialect.header.fit, len(dialect.header.cells)))


def _opening_lines(lines: TextLines) -> bytes:
    opening = b""
    for block in lines.blocks(OPENING_BYTES):
        opening += block
        if opening.count(b"\n") >= OPENING_ROWS or len(opening) > 2 * LONGEST_ROW:
            break
    if not opening.strip():
        raise InputError(f"{lines.file.name} is empty, or opens with too many empty lines. Export it again.")
    return b"".join(opening.splitlines(keepends=True)[:OPENING_ROWS])


def _split(opening: bytes, splitter: RecordSplitter) -> list[list[str]]:
    """The cells of each line. A line whose quote is never closed has none."""
    lines = splitter.one_to_a_line(opening, first_line=1).content.split(b"\n")[:-1]
    rows: list[list[str]] = []
    for line in lines:
        record = splitter.record_at(line)
        if record is None:
            rows.append([])
        else:
            rows.append([cell.decode(errors="replace") for cell in record.fields])
    return rows


def _record_blocks(dialect: _Dialect, size: int) -> Iterator[tuple[bytes, range]]:
    """The records below the header in blocks of about this many bytes, each block with its line numbers."""
    name = dialect.lines.file.name
    splitter = RecordSplitter(name, dialect.separator, dialect.width or None)
    first_data_line = dialect.header.line + 1
    first_line = 1
    unfinished = b""
    for text in dialect.lines.blocks(size):
        records = splitter.one_to_a_line(unfinished + text, first_line)
        unfinished = records.unfinished
        next_line = first_line + records.lines
        if len(unfinished) > LONGEST_ROW:
            raise unclosed_quote(name, next_line)
        if splitter.empty_lines > MOST_EMPTY_LINES:
            raise InputError(f"{name} has more empty lines than the limit of {MOST_EMPTY_LINES:,}. Remove them.")

        data_lines = range(max(first_line, first_data_line), next_line)
        if data_lines:
            lines_before_data = data_lines.start - first_line
            yield records.content.split(b"\n", lines_before_data)[-1], data_lines
        first_line = next_line
    if unfinished:
        raise unclosed_quote(name, first_line)


def _cells(records: bytes, rows: int, dialect: _Dialect, ragged: bool) -> pl.DataFrame:
    """The cells of a block of records, with a complaint beside each row that is too long or too short."""
    width = dialect.width
    has_quotes = b'"' in records
    read = partial(
        pl.read_csv,
        separator=dialect.separator,
        quote_char='"' if has_quotes else None,
        schema={f"c{index}": pl.String for index in range(width)},
        null_values="" if has_quotes else None,
    )
    with suppress(pl.exceptions.PolarsError):  # which a row that is too long raises
        cells = read(records, has_header=False)
        if cells.height == rows and not cells[:, -1].has_nulls():
            return cells
        # A row that is cut short looks like one with an empty last cell, but lacks its separators.
        separators = np.count_nonzero(np.frombuffer(records, np.uint8) == ord(dialect.separator))
        if has_quotes:
            within_cells = pl.all().str.count_matches(dialect.separator, literal=True).sum()
            separators -= sum(cells.select(within_cells).row(0))
        if cells.height == rows and separators == rows * (width - 1):
            return cells

    own_header = dialect.separator.join(f"c{index}" for index in range(width)).encode() + b"\n"
    cells = read(own_header + records, truncate_ragged_lines=True)
    if cells.height != rows:
        raise InputError(
            f"{dialect.lines.file.name}: {rows:,} lines gave {cells.height:,} rows, so some would be lost. "
            "Look for stray quotes or control characters."
        )
    fields = _field_counts(lines_of(records), dialect.separator)
    header_width = len(dialect.header.cells)
    of_header = f"the header's {counted(header_width, 'field')}"
    misshapen = (
        pl.when(fields > width)
        .then(pl.lit(f"has more than {of_header}; is a separator not in quotes?"))
        .when(fields < (0 if ragged else header_width))
        .then(pl.lit(f"has fewer than {of_header}"))
    )
    return cells.with_columns(misshapen=misshapen)
